package training

import (
	"cmp"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"

	"hbtest/driver"
	"hbtest/internal/cmat"
)

// eigenbeams returns the eigenvectors, strongest first.
func eigenbeams(correlation cmat.Matrix, array driver.Array, _ int) (basis, error) {
	powers, vectors, err := cmat.Eigen(correlation)
	if err != nil {
		return basis{}, err
	}
	beams := vectors.T()
	for i := range powers {
		if powers[i] < 1e-14*powers[0] {
			powers[i] = 0
		}
	}
	// Among equal eigenvalues any basis will do. That of a white prior would be
	// single antennas, which suit switches but which shifters cannot form.
	for first, end := 0, 0; first < len(powers) && array.Network.HasShifters(); first = end {
		for end < len(powers) && powers[first]-powers[end] <= 1e-14*powers[0] {
			end++
		}
		if equals := beams.RowRange(first, end); equals.Rows > 1 {
			equals.Copy(cmat.Mul(fourier(equals.Rows, equals.Rows), equals))
		}
	}
	return basis{beams, powers}, nil
}

// fourier returns, as rows of unit norm, count beams of n antennas whose phase
// steps divide the circle evenly.
func fourier(count, n int) cmat.Matrix {
	roots := make([]complex128, count)
	for i := range roots {
		roots[i] = cmplx.Rect(1/math.Sqrt(float64(n)), 2*math.Pi*float64(i)/float64(count))
	}
	beams := cmat.New(count, n)
	for i := range count {
		for j := range n {
			beams.Set(i, j, roots[i*j%count])
		}
	}
	return beams
}

// sweepBeams returns the beams of a sweep: DFT beams, strongest first, or single
// antennas at a switch. Subarrays that listen at once all take the same DFT
// beam of their own size.
func sweepBeams(correlation cmat.Matrix, array driver.Array, perSlot int) (basis, error) {
	n := array.Antennas
	beams, bySubarray := fourier(n, n), array.Network == driver.Subarray && perSlot > 1
	if array.Network == driver.Switch {
		beams = cmat.Identity(n)
	} else if bySubarray {
		runBeams := fourier(n/array.Chains, n/array.Chains)
		beams.Zero()
		for i := range n {
			first, end := array.Reach(i % array.Chains)
			copy(beams.Row(i)[first:end], runBeams.Row(i/array.Chains))
		}
	}
	shaped := cmat.Mul(beams, correlation.Conj())
	powers, order := make([]float64, n), make([]int, n)
	for i := range n {
		powers[i], order[i] = max(real(cmat.Dot(beams.Row(i), shaped.Row(i))), 0), i
	}
	if bySubarray {
		return basis{beams, powers}, nil
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(powers[b], powers[a]) })
	sorted := basis{cmat.New(n, n), make([]float64, n)}
	for i, source := range order {
		copy(sorted.beams.Row(i), beams.Row(source))
		sorted.powers[i] = powers[source]
	}
	return sorted, nil
}

// ownPhases gives each chain the phases of one wanted row. Spare chains repeat them.
func ownPhases(wanted cmat.Matrix, array driver.Array, _ *rand.Rand) cmat.Matrix {
	factors := cmat.New(array.Chains, array.Antennas)
	for chain := range factors.Rows {
		copy(factors.Row(chain), wanted.Row(chain%wanted.Rows))
	}
	keepPhases(factors, array)
	return factors
}
