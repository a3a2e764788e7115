package training

import (
	"math"
	"math/rand/v2"

	"hbtest/driver"
	"hbtest/internal/cmat"
)

// moAltMin is alternating minimisation by manifold optimisation (Yu et al.,
// 2016). It minimises ‖wanted − mix·factors‖², in turn over the mix by least
// squares and over the phases by Riemannian conjugate gradients.
func moAltMin(wanted cmat.Matrix, array driver.Array, rng *rand.Rand) cmat.Matrix {
	const maxRounds, tolerance = 100, 1e-4
	factors := randomFactors(array, rng)
	last := math.Inf(1)
	for range maxRounds {
		gram := cmat.MulH(factors, factors)
		gram.AddDiagonal(1e-12 * gram.Trace())
		c, err := cmat.CholeskyInPlace(gram)
		if err != nil {
			break
		}
		var miss float64
		factors, miss = phaseDescent{wanted, c.Solve(cmat.MulH(factors, wanted)).H(), array}.run(factors)
		if last-miss < tolerance {
			break
		}
		last = miss
	}
	return factors
}

// phaseDescent minimises ‖wanted − mix·factors‖² over the factors' phases.
type phaseDescent struct {
	wanted, mix cmat.Matrix
	array       driver.Array
}

func (d phaseDescent) residual(factors cmat.Matrix) cmat.Matrix {
	residual := d.wanted.Clone()
	cmat.MulAdd(residual, -1, d.mix, cmat.Plain, factors)
	return residual
}

// run returns better factors and their squared error.
func (d phaseDescent) run(factors cmat.Matrix) (cmat.Matrix, float64) {
	const maxSteps, maxHalvings, enoughFall = 10, 20, 1e-4
	residual := d.residual(factors)
	direction, lastDownhill := cmat.New(factors.Rows, factors.Cols), cmat.Matrix{}
	for step := range maxSteps {
		downhill := cmat.HMul(d.mix, residual)
		keepTangent(downhill, factors)
		if step > 0 { // Polak-Ribière
			keepTangent(direction, factors)
			change := downhill.Power() - real(cmat.Dot(downhill.Data, lastDownhill.Data))
			direction.Scale(complex(max(change/lastDownhill.Power(), 0), 0))
		}
		direction.AddScaled(1, downhill)
		slope := real(cmat.Dot(direction.Data, downhill.Data))
		if !(slope > 1e-20) {
			break
		}
		// Backtrack from the step that would be best if the manifold were flat.
		length, miss := slope/cmat.Mul(d.mix, direction).Power(), residual.Power()
		for range maxHalvings {
			moved := factors.Clone()
			moved.AddScaled(complex(length, 0), direction)
			keepPhases(moved, d.array)
			if left := d.residual(moved); left.Power() <= miss-enoughFall*length*slope {
				factors, residual = moved, left
				break
			}
			length /= 2
		}
		lastDownhill = downhill
	}
	return factors, residual.Power()
}

// keepTangent leaves the part of each element of v that turns its factor.
func keepTangent(v, factors cmat.Matrix) {
	for i, f := range factors.Data {
		turn := complex(-imag(f), real(f))
		v.Data[i] = cmat.Times(real(v.Data[i])*real(turn)+imag(v.Data[i])*imag(turn), turn)
	}
}
