package tune

import (
	"cmp"
	"math"
	"math/cmplx"
	"slices"

	"hbtest/driver"
	"hbtest/internal/cmat"
)

// Native returns an orthonormal basis that the network forms exactly, Chains
// beams to a state, with the power along each beam and each state's factors.
// Eigenvectors suit a prior better, but at high energy it matters more that
// all directions are sounded evenly.
//
// The power along a row b is b·correlation·bᴴ, and leading is the strongest row.
func (e *End) Native(correlation cmat.Matrix, leading []complex128) (beams cmat.Matrix, powers []float64, factors []cmat.Matrix, err error) {
	plain := e.sweep(correlation, leading)
	shaped := product(plain, correlation, false)
	beams = cmat.New(e.Antennas, e.Antennas)
	for first := 0; first < e.Antennas; first += e.Chains {
		end := min(first+e.Chains, e.Antennas)
		own := plain.RowRange(first, end)
		gram := cmat.MulH(shaped.RowRange(first, end), own)
		gram.Hermitize()
		values, mixes, err := cmat.Eigen(gram)
		if err != nil {
			return cmat.Matrix{}, nil, nil, err
		}
		cmat.MulTo(beams.RowRange(first, end), mixes, cmat.Adjoint, own)
		for _, value := range values {
			powers = append(powers, max(value, 0))
		}
		factors = append(factors, plain.RowRange(end-e.Chains, end))
	}
	return beams, powers, factors, nil
}

// sweep returns single antennas for a switch, and otherwise the DFT beams of each
// run of antennas, turned so that the first has the leading beam's phases. The
// strongest come first, and row i suits chain i modulo Chains.
func (e *End) sweep(correlation cmat.Matrix, leading []complex128) cmat.Matrix {
	rows := cmat.New(e.Antennas, e.Antennas)
	if e.Network == driver.Switch {
		for i, antenna := range mostTelling(correlation) {
			rows.Set(i, antenna, 1)
		}
		return rows
	}
	size := e.AntennasPerChain()
	runs := e.Antennas / size
	for run := range runs {
		first, end := run*size, (run+1)*size
		beams := cmat.New(size, size)
		for i := range beams.Data {
			beams.Data[i] = cmat.Unit(leading[first+i%size]) * cmplx.Rect(1/math.Sqrt(float64(size)), 2*math.Pi*float64(i/size*(i%size)%size)/float64(size))
		}
		shaped := product(beams, correlation.Slice(first, end, first, end), false)
		powers, order := make([]float64, size), make([]int, size)
		for i := range size {
			powers[i], order[i] = real(cmat.Dot(beams.Row(i), shaped.Row(i))), i
		}
		slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(powers[b], powers[a]) })
		for rank, beam := range order {
			copy(rows.Row(rank*runs + run)[first:end], beams.Row(beam))
		}
	}
	return rows
}

// mostTelling orders the antennas so that each explains the most of what the
// earlier ones left unknown.
func mostTelling(correlation cmat.Matrix) []int {
	left, floor := correlation.Clone(), 1e-6*correlation.Trace()/float64(correlation.Rows)
	taken := make([]bool, left.Rows)
	var order []int
	for range left.Rows {
		best, most := 0, math.Inf(-1)
		for antenna := range left.Rows {
			if taken[antenna] {
				continue
			}
			if told := cmat.Power(left.Row(antenna)) / (math.Abs(real(left.At(antenna, antenna))) + floor); told > most {
				best, most = antenna, told
			}
		}
		order, taken[best] = append(order, best), true
		pivot := left.RowRange(best, best+1).Clone()
		cmat.MulAdd(left, -1/(math.Abs(real(pivot.At(0, best)))+floor), pivot, cmat.Adjoint, pivot)
	}
	return order
}
