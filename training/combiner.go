package training

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"hbtest/driver"
	"hbtest/internal/cmat"
	"hbtest/internal/random"
)

// phaseFitter returns, as a row per chain, path factors of modulus 1 (0 where
// the network has no path) whose span is near that of the orthonormal rows of wanted.
type phaseFitter func(wanted cmat.Matrix, array driver.Array, rng *rand.Rand) cmat.Matrix

// hybrid is the paper's beamformer, with the given algorithm for the combiner.
func hybrid(fit phaseFitter) beamformer {
	return beamformer{transmit: precoders(true), receive: combiners(fit)}
}

// combiners returns a beamformer's receive step.
func combiners(fit phaseFitter) func(context.Context, Problem, cmat.Matrix, []int) []Setting {
	return func(ctx context.Context, p Problem, wanted cmat.Matrix, used []int) []Setting {
		s := newSteerer(p.Rx)
		halves := make([]Setting, len(used))
		if s.Network == driver.Switch {
			heard := make([]bool, s.Antennas)
			for i, block := range used {
				halves[i].Rx = s.join(spanningAntennas(blockOf(wanted, block, s.Chains), s.Chains, heard))
			}
			return halves
		}
		cmat.Each(len(used), func(i int) {
			halves[i].Rx = s.newSetting()
			if s.Network == driver.Direct || ctx.Err() != nil {
				return
			}
			// A path's factor is the conjugate of its element of W.
			factors := fit(blockOf(wanted, used[i], s.Chains).Conj(), s.Array, random.Stream(p.Seed, "combiner", used[i]))
			for chain := range s.Chains {
				s.steer(halves[i].Rx, chain, factors.Row(chain))
			}
		})
		shareEqual(halves, func(s *Setting) *driver.Setting { return &s.Rx })
		return halves
	}
}

// spanningAntennas picks count antennas, each telling the most about the wanted
// rows that the earlier picks did not. Antennas not yet heard come first, so
// that all blocks together cover the array.
func spanningAntennas(wanted cmat.Matrix, count int, heard []bool) []int {
	left := wanted.T()
	var picks []int
	for range count {
		best, most := 0, math.Inf(-1)
		for antenna := range left.Rows {
			score := cmat.Power(left.Row(antenna)) // at most 1
			if heard[antenna] {
				score -= 2
			}
			if score > most && !slices.Contains(picks, antenna) {
				best, most = antenna, score
			}
		}
		picks, heard[best] = append(picks, best), true
		told := slices.Clone(left.Row(best))
		if power := cmat.Power(told); power > 1e-20 {
			for antenna := range left.Rows {
				cmat.Axpy(left.Row(antenna), cmat.Times(-1/power, cmat.Dot(told, left.Row(antenna))), told)
			}
		}
	}
	return picks
}

// peAltMin is phase-extraction alternating minimisation (Yu et al., 2016). It
// alternates the semi-unitary mix of the wanted rows that is nearest to the
// factors with the phases of that mix.
func peAltMin(wanted cmat.Matrix, array driver.Array, rng *rand.Rand) cmat.Matrix {
	const maxSteps, tolerance = 200, 1e-6
	factors, adjoint := randomFactors(array, rng), wanted.H()
	mix := cmat.New(array.Chains, wanted.Rows)
	polar := cmat.NewPolarizer(mix.Rows, mix.Cols)
	var last float64
	for range maxSteps {
		cmat.MulTo(mix, factors, cmat.Plain, adjoint)
		overlap := polar.Replace(mix)
		cmat.MulTo(factors, mix, cmat.Plain, wanted)
		keepPhases(factors, array)
		if math.Abs(overlap-last) < tolerance*overlap {
			break
		}
		last = overlap
	}
	return factors
}

func randomFactors(array driver.Array, rng *rand.Rand) cmat.Matrix {
	factors := cmat.New(array.Chains, array.Antennas)
	for i := range factors.Data {
		factors.Data[i] = random.Normal(rng)
	}
	keepPhases(factors, array)
	return factors
}

// keepPhases sets each factor's modulus to 1, or to 0 where there is no path.
func keepPhases(factors cmat.Matrix, array driver.Array) {
	for chain := range factors.Rows {
		first, end := array.Reach(chain)
		row := factors.Row(chain)
		clear(row[:first])
		clear(row[end:])
		for antenna := first; antenna < end; antenna++ {
			row[antenna] = cmat.Unit(row[antenna])
		}
	}
}
