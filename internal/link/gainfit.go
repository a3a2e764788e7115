package link

import (
	"fmt"
	"math"
	"math/cmplx"

	"hbtest/internal/cmat"
	"hbtest/internal/units"
)

// deadChain is the amplitude, of the chains' rms, under which one counts as dead.
const deadChain = 0.1

// gainFit is the chains' gains, with a mean power of 1 and the first one's phase 0.
type gainFit struct {
	gains []complex128
	// distinct says that they differ by more than the readings' scatter explains.
	distinct bool
	// spread is their standard error.
	spread units.Angle
}

// fitGains finds the factors u, one per chain, that bring each column of readings
// nearest to the model's span. That misfit is a quadratic form in u, so the best u
// is an eigenvector, and the gains are its inverses.
func fitGains(readings, model cmat.Matrix, chains int) (fit gainFit, err error) {
	span := cmat.Orthonormal(model)
	sizes := make([]float64, chains)
	for row := range readings.Rows {
		sizes[row%chains] += cmat.Power(readings.Row(row))
	}
	whole := readings.Power()
	for chain, size := range sizes {
		if !(size > deadChain*deadChain*whole/float64(chains)) {
			return fit, fmt.Errorf("chain %d passes next to nothing; run `hbtest check`", chain+1)
		}
		sizes[chain] = math.Sqrt(size)
	}
	form, parts := cmat.Identity(chains), cmat.New(readings.Rows, chains)
	for column := range readings.Cols {
		for row := range readings.Rows {
			parts.Set(row, row%chains, cmat.Times(1/sizes[row%chains], readings.At(row, column)))
		}
		form.AddScaled(-1, cmat.Gram(cmat.HMul(span, parts)))
	}
	values, vectors, err := cmat.Eigen(form)
	if err != nil {
		return fit, err
	}
	alike := make([]complex128, chains)
	for chain, u := range vectors.Col(chains - 1) {
		fit.gains = append(fit.gains, complex(sizes[chain], 0)/u)
		alike[chain] = complex(sizes[chain]/math.Sqrt(whole), 0)
	}
	cmat.Scale(cmplx.Conj(cmat.Unit(fit.gains[0]))*complex(math.Sqrt(float64(chains)/cmat.Power(fit.gains)), 0), fit.gains)
	for chain, gain := range fit.gains {
		if !(cmplx.Abs(gain) > deadChain) {
			return fit, fmt.Errorf("chain %d does not follow its settings as the others do; run `hbtest check`", chain+1)
		}
	}

	// An F test, whose bound noise passes less than once in 10⁴ times.
	const bound, negligible = 15, 1e-6
	best, freedom := max(values[chains-1], 0), float64((readings.Rows-span.Cols)*readings.Cols-chains+1)
	gained := real(cmat.Dot(alike, cmat.MulVec(form, cmat.Plain, alike))) - best
	fit.distinct = gained > negligible && gained/float64(chains-1) > bound*best/freedom
	fit.spread = units.Angle(math.Sqrt(best / freedom * float64(chains) / max(values[chains-2]-best, 1e-12) / 2))
	return fit, nil
}
