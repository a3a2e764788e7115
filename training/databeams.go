package training

import (
	"hbtest/driver"
	"hbtest/internal/cmat"
	"hbtest/internal/random"
)

// dataBeams returns a combiner and a precoder with an orthonormal column per
// stream: the strongest singular vectors of h, within what the analog networks
// can span. A nil end spans everything.
func dataBeams(h cmat.Matrix, streams int, tx, rx *driver.Frontend) (combiner, precoder cmat.Matrix, err error) {
	combiner, precoder, err = singularVectors(h, streams)
	if err != nil || precoder.Cols == 0 || tx == nil && rx == nil {
		return combiner, precoder, err
	}
	txSpan, rxSpan := cmat.Identity(h.Cols), cmat.Identity(h.Rows)
	if tx != nil {
		txSpan = cmat.Orthonormal(newSteerer(tx).span(precoder.T()).T())
	}
	if rx != nil {
		rxSpan = cmat.Orthonormal(newSteerer(rx).span(combiner.H()).H())
	}
	combiner, precoder, err = singularVectors(cmat.Mul(cmat.HMul(rxSpan, h), txSpan), streams)
	if err != nil {
		return combiner, precoder, err
	}
	return cmat.Mul(rxSpan, combiner), cmat.Mul(txSpan, precoder), nil
}

// singularVectors returns h's strongest left and right singular vectors: count
// of each, or fewer if its rank is lower.
func singularVectors(h cmat.Matrix, count int) (left, right cmat.Matrix, err error) {
	if h.Cols > h.Rows {
		right, left, err = singularVectors(h.H(), count)
		return left, right, err
	}
	powers, vectors, err := cmat.Eigen(cmat.Gram(h))
	if err != nil {
		return left, right, err
	}
	rank := 0
	for rank < min(count, len(powers)) && powers[rank] > 1e-12*powers[0] {
		rank++
	}
	right = vectors.ColRange(0, rank)
	return cmat.Orthonormal(cmat.Mul(h, right)), right, nil
}

// span returns the path factors, a row per chain, of a setting whose chains
// together come near to the orthonormal rows of wanted.
func (s *steerer) span(wanted cmat.Matrix) cmat.Matrix {
	states := s.newSetting()
	switch s.Network {
	case driver.Switch:
		states = s.join(spanningAntennas(wanted, s.Chains, make([]bool, s.Antennas)))
	case driver.Subarray:
		factors := peAltMin(wanted, s.Array, random.Stream(0, "data beams"))
		for chain := range s.Chains {
			s.steer(states, chain, factors.Row(chain))
		}
	case driver.Full:
		return s.spanFully(wanted)
	}
	return s.allFactors(states, s.Chains)
}

// spanFully gives each wanted row two chains while there are enough, and one
// otherwise. Chains that are left over take on what rounding has missed.
func (s *steerer) spanFully(wanted cmat.Matrix) cmat.Matrix {
	states, chain := s.newSetting(), 0
	for i := range wanted.Rows {
		if i < s.Chains-wanted.Rows {
			s.steerPair(states, chain, chain+1, wanted.Row(i))
			chain++
		} else {
			s.steer(states, chain, wanted.Row(i))
		}
		chain++
	}
	for chain < s.Chains {
		reached := cmat.Orthonormal(s.allFactors(states, chain).H())
		missed := wanted.Clone()
		cmat.MulAdd(missed, -1, cmat.Mul(wanted, reached), cmat.Plain, reached.H())
		for i := 0; i < missed.Rows && chain < s.Chains; i, chain = i+1, chain+1 {
			s.steer(states, chain, missed.Row(i))
		}
	}
	return s.allFactors(states, s.Chains)
}

// allFactors returns the factors of the first chains, a row each.
func (s *steerer) allFactors(states driver.Setting, chains int) cmat.Matrix {
	return cmat.Wrap(s.Antennas, s.Chains, s.Responses(nil, states)).ColRange(0, chains).T()
}
