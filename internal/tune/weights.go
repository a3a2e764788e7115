package tune

import (
	"math"
	"math/cmplx"

	"hbtest/driver"
	"hbtest/internal/cmat"
)

// MaxCancelling bounds the power that a slot's chains put out, over the power
// that is left once they have added up at the antennas. Beyond it the weights
// would waste the DACs' range and magnify the errors of the tables.
const MaxCancelling = 4

// inverseRoot returns L with Lᴴ·L = (rows·rowsᴴ + scale·ridge)⁻¹.
func (e *End) inverseRoot(rows cmat.Matrix, scale float64) cmat.Matrix {
	gram := cmat.MulH(rows, rows)
	for chain, ridge := range e.ridge {
		gram.Set(chain, chain, complex(real(gram.At(chain, chain))*(1+1e-12)+scale*ridge, 0))
	}
	factor, err := cmat.CholeskyInPlace(gram)
	if err != nil { // only if the tables underflow
		return cmat.New(e.Chains, e.Chains)
	}
	return factor.InverseRoot()
}

// regress returns the least-squares weights of each target, a row each.
func (e *End) regress(rows, targets cmat.Matrix, ridgeScale float64) cmat.Matrix {
	root := e.inverseRoot(rows, ridgeScale)
	return cmat.Mul(cmat.MulH(cmat.MulH(targets, rows), root), root)
}

// orthogonalWeights returns weights for beams that follow the targets and are
// orthonormal, but for the ridge.
func (e *End) orthogonalWeights(rows, targets cmat.Matrix) cmat.Matrix {
	root := e.inverseRoot(rows, 1)
	mixes := cmat.MulH(cmat.MulH(targets, rows), root)
	orthonormalize(mixes)
	return cmat.Mul(mixes, root)
}

// Bound changes the weights that pass [MaxCancelling] until they keep to it, at
// the same energy.
func (e *End) Bound(states driver.Setting, weights cmat.Matrix) {
	rows := e.Rows(states)
	beams := cmat.Mul(weights, rows)
	powers := make([]float64, e.Chains)
	for chain := range powers {
		powers[chain] = cmat.Power(rows.Row(chain))
	}
	for slot := range weights.Rows {
		own, wanted := weights.RowRange(slot, slot+1), beams.RowRange(slot, slot+1)
		energy := wanted.Power()
		for scale := 2.0; scale < 1e9; scale *= 2 {
			var spent float64
			for chain, weight := range own.Row(0) {
				if spent += cmat.Abs2(weight) * powers[chain]; powers[chain] == 0 {
					own.Set(0, chain, 0)
				}
			}
			if spent <= MaxCancelling*energy {
				break
			}
			own.Copy(e.regress(rows, wanted, scale))
			if sent := cmat.Mul(own, rows).Power(); sent > 0 {
				own.Scale(complex(math.Sqrt(energy/sent), 0))
			}
		}
	}
}

// Peak returns the largest squared modulus of the weights.
func Peak(weights cmat.Matrix) float64 {
	var peak float64
	for slot := range weights.Rows {
		for _, weight := range weights.Row(slot) {
			peak = max(peak, cmat.Abs2(weight))
		}
	}
	return peak
}

// Flatten mixes the slots of a burst if that lowers their peak. The mix is
// unitary, so it changes neither the energy nor what the burst tells.
func Flatten(weights cmat.Matrix) {
	n := weights.Rows
	mix := cmat.New(n, n)
	for i := range mix.Data {
		mix.Data[i] = cmplx.Rect(1/math.Sqrt(float64(n)), 2*math.Pi*float64(i/n*(i%n))/float64(n))
	}
	if mixed := cmat.Mul(mix, weights); Peak(mixed) < Peak(weights) {
		weights.Copy(mixed)
	}
}
