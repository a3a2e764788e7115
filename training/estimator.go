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
	// LS is least squares, weighted by the noise. It ignores the prior, and
	// leaves at zero what the beams did not sound.
	LS EstimatorKind = "ls"
	// OMP is orthogonal matching pursuit over pairs of angles, for evenly spaced
	// lines of antennas. It ignores the prior, and has no prediction.
	OMP EstimatorKind = "omp"
)

// EstimatorKinds lists the estimators.
func EstimatorKinds() []EstimatorKind { return []EstimatorKind{LMMSE, LS, OMP} }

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

// NewEstimator returns an estimator for the beams, which must not change
// afterwards. The kind "" is [LMMSE].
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
	precoders := cmat.From(beams.Precoders)
	e := &Estimator{prior: prior, slots: precoders.Rows, chains: groups[0].Combiner.Cols}
	switch kind {
	case LS:
		e.algorithm, err = newLeastSquares(prior, precoders, groups)
	case OMP:
		e.algorithm, err = newPursuit(precoders, groups)
	default:
		e.algorithm, err = newBayesian(prior, precoders, groups)
	}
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
