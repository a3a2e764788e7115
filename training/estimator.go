package training

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"

	"gonum.org/v1/gonum/mat"

	"hbtest/internal/cmat"
	"hbtest/internal/lmmse"
)

// EstimatorKind names a way to estimate the channel.
type EstimatorKind string

// The estimators.
const (
	// LMMSE has the least mean squared error of all linear estimators.
	LMMSE EstimatorKind = "lmmse"
)

// EstimatorKinds lists the estimators.
func EstimatorKinds() []EstimatorKind { return []EstimatorKind{LMMSE} }

func (k EstimatorKind) check() error {
	if k != "" && !slices.Contains(EstimatorKinds(), k) {
		return fmt.Errorf("%q is not an estimator; use one of %v", k, EstimatorKinds())
	}
	return nil
}

// Estimator turns the measurements of one set of beams into channel estimates.
// It is safe for concurrent use.
type Estimator struct {
	prior         *Prior
	slots, chains int
	algorithm     algorithm
	transposed    sync.Pool // of *cmat.Matrix, N×M
}

// algorithm is one kind of estimator. Its channels are transposed, N×M.
type algorithm interface {
	Estimate(x, y cmat.Matrix) error
	Prepare()
	MSE(ctx context.Context) (lmmse.MSE, error)
}

// NewEstimator returns an estimator for the beams, which it copies. The kind ""
// is [LMMSE].
func NewEstimator(kind EstimatorKind, prior *Prior, beams *Beams) (*Estimator, error) {
	if prior == nil {
		return nil, errors.New("the estimator has no prior")
	}
	if err := kind.check(); err != nil {
		return nil, err
	}
	groups, err := beams.groups(prior.Dims())
	if err != nil {
		return nil, err
	}
	precoders := cmat.From(beams.Precoders).Clone()
	e := &Estimator{prior: prior, slots: precoders.Rows, chains: groups[0].Combiner.Cols}
	e.algorithm, err = newBayesian(prior, precoders, groups)
	if err != nil {
		return nil, err
	}
	return e, nil
}

// Estimate sets the M×N dst from the Q×Kr measurements y, a row per slot.
func (e *Estimator) Estimate(dst, y *mat.CDense) error {
	m, n := e.prior.Dims()
	if err := checkShape(dst, m, n); err != nil {
		return fmt.Errorf("the matrix for the estimate: %w", err)
	}
	if err := checkShape(y, e.slots, e.chains); err != nil {
		return fmt.Errorf("the matrix of measurements: %w", err)
	}
	if !isBounded(cmat.From(y)) {
		return errors.New("the measurements hold NaN, infinity or a value past 1e50")
	}
	x, ok := e.transposed.Get().(*cmat.Matrix)
	if !ok {
		x = new(cmat.New(n, m))
	}
	defer e.transposed.Put(x)
	if err := e.algorithm.Estimate(*x, cmat.From(y)); err != nil {
		return err
	}
	cmat.From(dst).CopyTranspose(*x)
	return nil
}

// Prepare does heavier set-up, which makes later estimates faster. It may
// change their last digits, so a run that must repeat calls it at a fixed point.
func (e *Estimator) Prepare() { e.algorithm.Prepare() }

// Prediction is the error to expect, as a mean over the prior's channels and the noise.
type Prediction struct {
	// NMSE is E‖Ĥ−H‖²/E‖H‖², linear. It is NaN if the estimator has no prediction.
	NMSE float64
	// StdErr is 0 if NMSE is exact. Where that would take more than a second or
	// two, NMSE is a mean over simulated trials, and this is its standard error.
	StdErr float64
}

// Predict returns the error to expect. It does not affect the estimates.
func (e *Estimator) Predict(ctx context.Context) (Prediction, error) {
	mse, err := e.algorithm.MSE(ctx)
	if err != nil {
		return Prediction{}, err
	}
	power := e.prior.power()
	return Prediction{NMSE: mse.Value / power, StdErr: mse.StdErr / power}, nil
}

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
