package training

import (
	"context"

	"hbtest/internal/cmat"
	"hbtest/internal/lmmse"
)

// bayesian is LMMSE about the prior's mean.
type bayesian struct {
	*lmmse.Solver
	mean, meanY cmat.Matrix
}

func newBayesian(prior *Prior, precoders cmat.Matrix, groups []lmmse.Group) (algorithm, error) {
	solver, err := lmmse.New(prior.covariance, precoders, groups)
	if err != nil || prior.mean.Rows == 0 {
		return solver, err
	}
	arriving, meanY := cmat.Mul(precoders, prior.mean), cmat.New(precoders.Rows, groups[0].Combiner.Cols)
	for _, g := range groups {
		factors := g.Combiner.Conj()
		for _, slot := range g.Slots {
			cmat.MulTo(meanY.RowRange(slot, slot+1), arriving.RowRange(slot, slot+1), cmat.Plain, factors)
		}
	}
	return bayesian{solver, prior.mean, meanY}, nil
}

func (b bayesian) Estimate(x, y cmat.Matrix) error {
	centred := y.Clone()
	centred.AddScaled(-1, b.meanY)
	err := b.Solver.Estimate(x, centred)
	x.AddScaled(1, b.mean)
	return err
}

// leastSquares is LMMSE under a white prior so wide that it has no say.
type leastSquares struct {
	*lmmse.Solver
	truth *Prior
}

func newLeastSquares(prior *Prior, precoders cmat.Matrix, groups []lmmse.Group) (algorithm, error) {
	// A direction that is sounded this many times more weakly than the best one
	// counts as not sounded.
	const dynamicRange = 1e10
	sensing, err := lmmse.NewSensing(precoders, groups)
	if err != nil {
		return nil, err
	}
	m, n := prior.Dims()
	wide := cmat.Identity(n)
	if gain := sensing.PeakGain(); gain > 0 {
		wide.Scale(complex(dynamicRange/gain, 0))
	}
	solver, err := lmmse.New(lmmse.NewCovariance(wide, cmat.Identity(m), cmat.Matrix{}), precoders, groups)
	return leastSquares{solver, prior}, err
}

func (l leastSquares) MSE(ctx context.Context) (lmmse.MSE, error) {
	return l.MismatchedMSE(ctx, l.truth.covariance, l.truth.mean)
}
