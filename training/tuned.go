package training

import (
	"cmp"
	"context"
	"math"
	"slices"

	"hbtest/driver"
	"hbtest/internal/cmat"
	"hbtest/internal/tune"
)

// tuner is the state of one design by the method Tuned.
type tuner struct {
	Problem
	model *tune.Model
	// tx and rx hold the bases that a plan can start from: the eigenvectors, and
	// then the network's own unless it is direct.
	tx, rx []*startBasis
	// peak is the largest squared weight of the paper's plan.
	peak float64
}

// draft is a plan with its predicted error, which is +Inf if it has none.
type draft struct {
	bursts []tune.Burst
	mse    float64
}

var noDraft = draft{mse: math.Inf(1)}

// better returns the draft of less error. A tie goes to the first.
func better(a, b draft) draft {
	if b.mse < a.mse*(1-1e-9) {
		return b
	}
	return a
}

func designTuned(ctx context.Context, p Problem) (*Plan, error) {
	t, paperPlan, err := newTuner(ctx, p)
	if err != nil {
		return nil, err
	}
	paper := draft{bursts: burstsOf(paperPlan)}
	for _, b := range paper.bursts {
		t.peak = max(t.peak, tune.Peak(b.Weights))
	}
	paper.mse = t.judge(ctx, paper.bursts)

	limit := cmp.Or(p.Settings, math.MaxInt)
	packed, rx := t.bestPacked(ctx, limit)
	best := t.bestPolished(ctx, t.start(ctx, t.tx[0], rx, limit, false), packed, paper)
	if math.IsInf(best.mse, 1) { // the estimator will say what is wrong
		return paperPlan, ctx.Err()
	}
	finalists := []draft{best}
	if p.Settings == 0 {
		// Stay clear of doubt where that is possible: to settle it takes long.
		floor := paper.mse
		if best.mse <= floor*t.doubt() {
			floor *= t.doubt()
		}
		finalists = []draft{t.fewestSettings(ctx, best, packed, rx, min(best.mse*fewerSettingsCost, floor)), best}
	}
	bursts := t.firstToMatch(ctx, paper, finalists)
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	return planOf(bursts), nil
}

// newTuner also returns the paper's plan, which shares its eigenvectors.
func newTuner(ctx context.Context, p Problem) (*tuner, *Plan, error) {
	energy := p.Energy
	if p.Estimator == LS { // it acts as LMMSE would with far less noise
		energy = max(energy, 1e3*float64(p.Tx.Antennas*p.Rx.Antennas))
	}
	t := &tuner{Problem: p, model: tune.NewModel(p.Prior.covariance, p.Tx, p.Rx, p.Noise.antenna(), p.Noise.Chains, energy)}
	var errs [2]error
	cmat.Each(2, func(end int) {
		if end == 0 {
			t.tx, errs[0] = startBases(t.model.Tx, p.Prior.tx(), false)
		} else {
			t.rx, errs[1] = startBases(t.model.Rx, p.Prior.rx(), true)
		}
	})
	if err := cmp.Or(errs[0], errs[1], ctx.Err()); err != nil {
		return nil, nil, err
	}
	known := func(correlation cmat.Matrix, array driver.Array, _ int) (basis, error) {
		if array == p.Tx.Array && cmat.Distance(correlation, p.Prior.tx()) == 0 {
			return basis{t.tx[0].beams.Clone(), t.tx[0].powers}, nil
		}
		return basis{t.rx[0].beams.Conj(), t.rx[0].powers}, nil
	}
	paper, err := recipe{known, waterFilled, hybrid(peAltMin)}.design(ctx, p)
	return t, paper, err
}

// finish keeps the bursts' weights in bounds, scales them to the energy, and
// judges the result. It takes over the slice, but not the weights.
func (t *tuner) finish(ctx context.Context, bursts []tune.Burst) draft {
	// A slot of next to no energy would only cost time.
	var faint, energy float64
	for _, b := range bursts {
		faint += 1e-6 * b.Weights.Power() / float64(len(bursts))
	}
	for i, b := range bursts {
		var kept []complex128
		for slot := range b.Weights.Rows {
			if cmat.Power(b.Weights.Row(slot)) > faint {
				kept = append(kept, b.Weights.Row(slot)...)
			}
		}
		bursts[i].Weights = cmat.Wrap(len(kept)/t.Tx.Chains, t.Tx.Chains, kept)
		energy += t.model.Sent(bursts[i])
	}
	if !(energy > 0) || math.IsInf(energy, 0) {
		return noDraft
	}
	bursts = slices.DeleteFunc(bursts, func(b tune.Burst) bool { return b.Weights.Rows == 0 })
	for _, b := range bursts {
		b.Weights.Scale(complex(math.Sqrt(t.Energy*withinBudget/energy), 0))
		if tune.Peak(b.Weights) > t.peak {
			tune.Flatten(b.Weights)
		}
		t.model.Tx.Bound(b.Tx, b.Weights)
	}
	return draft{bursts, t.judge(ctx, bursts)}
}

func burstsOf(plan *Plan) []tune.Burst {
	bursts := make([]tune.Burst, len(plan.Settings))
	for i, s := range plan.Settings {
		bursts[i] = tune.Burst{Tx: s.Tx, Rx: s.Rx, Weights: cmat.Wrap(len(s.Weights), len(s.Weights[0]), slices.Concat(s.Weights...))}
	}
	return bursts
}

func planOf(bursts []tune.Burst) *Plan {
	plan := &Plan{Settings: make([]Setting, len(bursts))}
	for i, b := range bursts {
		plan.Settings[i] = Setting{Tx: b.Tx, Rx: b.Rx, Weights: slices.Collect(slices.Chunk(b.Weights.Clone().Data, b.Weights.Cols))}
	}
	shareEqual(plan.Settings, func(s *Setting) *driver.Setting { return &s.Tx })
	shareEqual(plan.Settings, func(s *Setting) *driver.Setting { return &s.Rx })
	return plan
}
