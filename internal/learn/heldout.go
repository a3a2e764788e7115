package learn

import (
	"context"
	"math"
	"math/rand/v2"

	"hbtest/internal/cmat"
	"hbtest/internal/random"
	"hbtest/training"
)

// HeldOut returns the NMSE, linear, that a choice gives on snapshots it has not
// seen. For each block it fits the prior to the others, designs the training by
// the method, and simulates it on the block. The problem's Prior is not used.
// The result is NaN if there is a single snapshot, or their noise hides it.
func (r *Result) HeldOut(ctx context.Context, c Choice, method training.Method, problem training.Problem) (float64, error) {
	// Snapshots are scaled so that the energy means what it does in a run.
	scale := 1 / math.Sqrt(r.all.gain(cmat.Matrix{}))
	powers := make([]float64, len(r.folds))
	squaredError, err := r.eachFold(func(i int, f fold) (float64, error) {
		trial, err := newTrial(ctx, f.train, c, method, problem)
		if err != nil {
			return 0, err
		}
		held := f.held.thinned(max(1<<15/f.held.pairs(), 4))
		powers[i] = (held.power(cmat.Matrix{}) - held.noise) * scale * scale * float64(held.pairs())
		return trial.meanError(ctx, held, scale, random.Stream(problem.Seed, "held-out", i))
	})
	var power float64
	for _, term := range powers {
		power += term
	}
	if err != nil || !(squaredError > 0 && power > 0) {
		return math.NaN(), err
	}
	return squaredError / power, nil
}

// trial is one design, ready to be simulated.
type trial struct {
	beams     *training.Beams
	estimator *training.Estimator
	// noiseRoots holds the square root of each slot's noise covariance.
	noiseRoots []cmat.Matrix
}

func newTrial(ctx context.Context, train *dataset, c Choice, method training.Method, problem training.Problem) (*trial, error) {
	prior, err := train.prior(ctx, c)
	if err != nil {
		return nil, err
	}
	problem.Prior, _ = prior.Normalized()
	plan, err := training.Design(ctx, method, problem)
	if err != nil {
		return nil, err
	}
	t := &trial{}
	if t.beams, err = plan.Realise(problem.Tx, problem.Rx, problem.Noise); err != nil {
		return nil, err
	}
	for _, noise := range t.beams.Noise {
		root, err := cmat.Sqrt(cmat.From(noise))
		if err != nil {
			return nil, err
		}
		t.noiseRoots = append(t.noiseRoots, root)
	}
	t.estimator, err = training.NewEstimator(problem.Estimator, problem.Prior, t.beams)
	return t, err
}

// meanError returns the mean of ‖Ĥ−H‖² over the snapshots, times scale.
func (t *trial) meanError(ctx context.Context, held *dataset, scale float64, rng *rand.Rand) (float64, error) {
	// A snapshot's own noise e adds to the error. The error is quadratic in the
	// snapshot, so adding ±e once more shows by how much, and that is taken off.
	terms := []struct{ sign, weight float64 }{{0, 1}}
	if held.noise > 0 {
		terms = []struct{ sign, weight float64 }{{0, 2}, {1, -0.5}, {-1, -0.5}}
	}
	m, n := held.dims()
	// Few snapshots are each trained on several times, with new noise.
	repeats := max(1<<12/(len(held.snapshots)*m*n), 1)
	var sum float64
	for i := range repeats * len(held.snapshots) {
		noise, extra := normal(len(t.noiseRoots), t.noiseRoots[0].Rows, rng), normal(m, n, rng)
		for _, term := range terms {
			h := held.snapshots[i/repeats].Clone()
			h.AddScaled(complex(term.sign*math.Sqrt(held.noise), 0), extra)
			h.Scale(complex(scale, 0))
			estimate := cmat.New(m, n)
			if err := t.estimator.Estimate(estimate.CDense(), t.measure(h, noise).CDense()); err != nil {
				return 0, err
			}
			sum += term.weight * math.Pow(cmat.Distance(estimate, h), 2)
		}
		if ctx.Err() != nil {
			return 0, ctx.Err()
		}
	}
	return sum / float64(repeats*len(held.snapshots)), nil
}

// measure returns a row of Wᴴ·H·v + noise for each slot, given white noise.
func (t *trial) measure(h, white cmat.Matrix) cmat.Matrix {
	arriving := cmat.Mul(cmat.From(t.beams.Precoders), h.T())
	y := cmat.New(white.Rows, white.Cols)
	for slot, combiner := range t.beams.Combiners {
		copy(y.Row(slot), cmat.MulVec(cmat.From(combiner), cmat.Adjoint, arriving.Row(slot)))
		cmat.Axpy(y.Row(slot), 1, cmat.MulVec(t.noiseRoots[slot], cmat.Plain, white.Row(slot)))
	}
	return y
}

func normal(rows, cols int, rng *rand.Rand) cmat.Matrix {
	x := cmat.New(rows, cols)
	for i := range x.Data {
		x.Data[i] = random.Normal(rng)
	}
	return x
}
