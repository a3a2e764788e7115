package lmmse

import (
	"cmp"
	"context"
	"math"

	"gonum.org/v1/gonum/stat"

	"hbtest/internal/cmat"
	"hbtest/internal/random"
)

// MSE is a mean squared error, summed over antenna pairs.
type MSE struct {
	Value float64
	// StdErr is the standard error of a sampled Value, and 0 for an exact one.
	StdErr float64
}

// MSE returns the error of the estimate for channels that follow the solver's
// covariance. It is exact unless that would take more than a second or two.
func (s *Solver) MSE(ctx context.Context) (MSE, error) {
	if err := ctx.Err(); err != nil {
		return MSE{}, err
	}
	thorough, err := s.thorough()
	if err != nil {
		return MSE{}, err
	}
	d, ok := thorough.method.(*direct)
	if !ok {
		return thorough.sample(ctx, s.covariance)
	}
	explained, err := d.explained(ctx)
	total := s.covariance.Trace()
	if err == nil && total-explained < 1e-11*total {
		// Rounding has swamped the difference.
		return thorough.sample(ctx, s.covariance)
	}
	return MSE{Value: total - explained}, err
}

// MismatchedMSE is [Solver.MSE] for channels that have another covariance and,
// unless it is empty, a transposed mean that the solver knows nothing of.
func (s *Solver) MismatchedMSE(ctx context.Context, truth *Covariance, mean cmat.Matrix) (MSE, error) {
	thorough, err := s.thorough()
	if err != nil {
		return MSE{}, err
	}
	n, m := truth.Tx.Rows, truth.Rx.Rows
	var mse MSE
	d, ok := thorough.method.(*direct)
	if sources := n*m + thorough.size(); ok && float64(sources)*(4*s.passCost()+float64(d.tail.size()*d.tail.size()+n*m*(n+m))) <= maxExactCost {
		// The estimate is linear, so independent sources add their errors.
		errs := make([]float64, sources)
		err = eachUntilError(ctx, sources, func(i int) (err error) {
			x := cmat.New(n, m)
			if i >= n*m {
				errs[i], err = thorough.squaredError(x, func(y []complex128) { y[i-n*m] = 1 })
				return err
			}
			x.Data[i] = 1
			errs[i], err = thorough.squaredError(truth.colour(x), func([]complex128) {})
			return err
		})
		mse.Value = sum(errs)
	} else {
		mse, err = thorough.sample(ctx, truth)
	}
	if err != nil || mean.Rows == 0 {
		return mse, err
	}
	bias, err := thorough.squaredError(mean, func([]complex128) {})
	mse.Value += bias
	return mse, err
}

// sample averages the error over draws that are always the same, until its
// standard error is 0.02 dB or the draws run out.
func (p *pooled) sample(ctx context.Context, truth *Covariance) (MSE, error) {
	const round, most, precision = 16, 64, 0.0046
	var errs []float64
	for {
		first := len(errs)
		errs = append(errs, make([]float64, round)...)
		err := eachUntilError(ctx, round, func(i int) (err error) {
			rng := random.Stream(0, "prediction", first+i)
			errs[first+i], err = p.squaredError(truth.Draw(rng), func(y []complex128) {
				for j := range y {
					y[j] = random.Normal(rng)
				}
			})
			return err
		})
		if err != nil {
			return MSE{}, err
		}
		mean, deviation := stat.MeanStdDev(errs, nil)
		if mse := (MSE{mean, deviation / math.Sqrt(float64(len(errs)))}); mse.StdErr <= precision*mean || len(errs) >= most {
			return mse, nil
		}
	}
}

// squaredError estimates the channel x under the whitened noise that setNoise writes.
func (p *pooled) squaredError(x cmat.Matrix, setNoise func(y []complex128)) (float64, error) {
	miss := cmat.New(x.Rows, x.Cols)
	err := p.with(func(y []complex128, work arena) error {
		setNoise(y)
		p.sense(y, x.Data, work)
		return p.solve(miss.Data, y, forSamples, work)
	})
	miss.AddScaled(-1, x)
	return miss.Power(), err
}

func eachUntilError(ctx context.Context, n int, job func(i int) error) error {
	jobs, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	cmat.Each(n, func(i int) {
		if jobs.Err() == nil {
			if err := job(i); err != nil {
				stop(err)
			}
		}
	})
	return cmp.Or(ctx.Err(), context.Cause(jobs))
}
