package training

import (
	"context"
	"math"
	"sync"

	"hbtest/internal/cmat"
	"hbtest/internal/lmmse"
	"hbtest/internal/random"
	"hbtest/internal/tune"
)

// probeElements is the size of all probes of one draft together.
const probeElements = 16384

// isProbed reports whether drafts are too large to be judged exactly.
func (t *tuner) isProbed() bool {
	const mostPairs = 1024
	return t.Tx.Antennas*t.Rx.Antennas > mostPairs && t.Prior.covariance.IsKronecker() && t.Estimator != LS
}

// doubt is the share of the paper's error that a draft must be under, for the
// prediction to agree that it is no worse.
func (t *tuner) doubt() float64 {
	if t.isProbed() {
		return 0.993 // 0.03 dB
	}
	return 1
}

// affordableTries bounds the number of drafts like this one that are judged.
func (t *tuner) affordableTries(d draft) int {
	const work = 1e10
	var measurements float64
	for _, b := range d.bursts {
		measurements += float64(b.Weights.Rows * t.Rx.Chains)
	}
	n, m := float64(t.Tx.Antennas), float64(t.Rx.Antennas)
	cost := 2 * measurements * n * m * max(measurements, n*m)
	if t.isProbed() {
		cost = 400 * max(n*m, probeElements) * (n + m)
	}
	return max(int(work/cost), 2)
}

// judge returns the squared error of the bursts, or +Inf.
func (t *tuner) judge(ctx context.Context, bursts []tune.Burst) float64 {
	if !t.isProbed() {
		return t.predict(ctx, bursts)
	}
	beams, err := planOf(bursts).Realise(t.Tx, t.Rx, t.Noise)
	if err != nil || ctx.Err() != nil {
		return math.Inf(1)
	}
	mse, err := t.probe(beams)
	if err != nil || !(mse > 0) {
		return t.predict(ctx, bursts)
	}
	return mse
}

// predict returns the squared error that the problem's estimator would report.
func (t *tuner) predict(ctx context.Context, bursts []tune.Burst) float64 {
	beams, err := planOf(bursts).Realise(t.Tx, t.Rx, t.Noise)
	if err != nil || ctx.Err() != nil {
		return math.Inf(1)
	}
	kind := t.Estimator
	if kind == OMP { // it has no prediction
		kind = LMMSE
	}
	estimator, err := NewEstimator(kind, t.Prior, beams)
	if err != nil {
		return math.Inf(1)
	}
	prediction, err := estimator.Predict(ctx)
	if err != nil || !(prediction.NMSE >= 0) {
		return math.Inf(1)
	}
	return prediction.NMSE * t.Prior.power()
}

// probe estimates the trace of the error's covariance E as a mean of zᴴ·E·z,
// where E·z is what the estimate misses of the noiseless channel C·z. Each z has
// a random phase on every pair of eigenvectors. E is nearly diagonal in that
// basis, so one z does the work of hundreds of random channels.
func (t *tuner) probe(beams *Beams) (float64, error) {
	m, n := t.Prior.Dims()
	groups, err := beams.groups(m, n)
	if err != nil {
		return 0, err
	}
	precoders := cmat.From(beams.Precoders)
	solver, err := lmmse.New(t.Prior.covariance, precoders, groups)
	if err != nil {
		return 0, err
	}
	count := (probeElements + m*n - 1) / (m * n)
	traces, errs := make([]float64, count), make([]error, count)
	cmat.Each(count, func(i int) {
		rng, phases := random.Stream(0, "tuned probe", i), cmat.New(n, m)
		for j := range phases.Data {
			phases.Data[j] = random.Phasor(rng)
		}
		z := cmat.HMul(t.tx[0].beams, cmat.Mul(phases, t.rx[0].beams.Conj()))
		x := t.Prior.covariance.Apply(z)
		arriving, y := cmat.Mul(precoders, x), cmat.New(precoders.Rows, t.Rx.Chains)
		for _, g := range groups {
			factors := g.Combiner.Conj()
			for _, slot := range g.Slots {
				cmat.MulTo(y.RowRange(slot, slot+1), arriving.RowRange(slot, slot+1), cmat.Plain, factors)
			}
		}
		estimate := cmat.New(n, m)
		errs[i] = solver.Estimate(estimate, y)
		x.AddScaled(-1, estimate)
		traces[i] = real(cmat.Dot(z.Data, x.Data))
	})
	for _, err := range errs {
		if err != nil {
			return 0, err
		}
	}
	return meanOf(traces), nil
}

// firstToMatch returns, put in order, the first of the drafts whose prediction is
// no worse than the paper's, or else the paper's own bursts. Where probes leave
// that in doubt, it makes the predictions.
func (t *tuner) firstToMatch(ctx context.Context, paper draft, drafts []draft) []tune.Burst {
	const rounding = 1 + 2e-9
	floor := sync.OnceValue(func() float64 { return t.predict(ctx, paper.bursts) })
	for _, d := range drafts {
		bursts := tune.Order(d.bursts)
		if d.mse <= paper.mse*t.doubt()*rounding || t.isProbed() && t.predict(ctx, bursts) <= floor()*rounding {
			return bursts
		}
	}
	return paper.bursts
}
