package training

import (
	"cmp"
	"context"
	"math"
	"slices"

	"hbtest/driver"
	"hbtest/internal/cmat"
	"hbtest/internal/random"
	"hbtest/internal/tune"
)

const (
	// fewerSettingsCost is the share of error, 0.1 dB, that may be traded for
	// fewer settings.
	fewerSettingsCost = 1.0232
	// descentWork, in multiplications, is for the descents of the best plan. As
	// much again is for those of all plans with fewer settings.
	descentWork = 4e9
)

var trace = func(string, ...any) {}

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
	trace("paper", paper)

	limit := cmp.Or(p.Settings, math.MaxInt)
	packed, rx := t.bestPacked(ctx, limit)
	trace("packed", packed)
	best := better(packed, t.start(ctx, t.tx[0], rx, limit, false))
	trace("spread", best)
	best = t.polish(ctx, better(best, paper), &tune.Effort{Work: t.work()})
	if p.Settings == 0 {
		best = t.fewestSettings(ctx, best, packed, rx, min(best.mse*fewerSettingsCost, paper.mse*t.doubt()))
	}
	best.bursts = tune.Order(best.bursts)
	if !t.surelyBeats(ctx, best, paper) {
		best.bursts = paper.bursts
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	return planOf(best.bursts), nil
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

// work returns the budget of the descents. A full covariance gets more, since
// only they can make use of it.
func (t *tuner) work() float64 {
	if t.Prior.covariance.IsKronecker() {
		return descentWork
	}
	return 2 * descentWork
}

// bestPacked returns the best plan whose settings are full of slots, and the
// receive basis that it came from.
func (t *tuner) bestPacked(ctx context.Context, settings int) (draft, *startBasis) {
	best, bestRx := noDraft, t.rx[0]
	for _, rx := range t.rx {
		if d := t.start(ctx, t.tx[0], rx, settings, true); d.mse < best.mse {
			best, bestRx = d, rx
		}
	}
	for _, tx := range t.tx[1:] {
		best = better(best, t.start(ctx, tx, bestRx, settings, true))
	}
	return best, bestRx
}

// polish returns the draft after the descents that improve it.
func (t *tuner) polish(ctx context.Context, d draft, effort *tune.Effort) draft {
	for _, freedom := range t.model.Freedoms() {
		if d.mse <= effort.Goal || math.IsInf(d.mse, 1) {
			break
		}
		rng := random.Stream(t.Seed, "tuned polish", len(d.bursts), int(freedom))
		p := t.finish(ctx, t.model.Polish(ctx, d.bursts, freedom, effort, rng))
		trace("polish", p, freedom, effort.Work)
		d = better(d, p)
	}
	return d
}

// fewestSettings bisects for the plan of fewest settings whose error is within goal.
func (t *tuner) fewestSettings(ctx context.Context, best, packed draft, rx *startBasis, goal float64) draft {
	const maxTries = 7
	goal = max(goal, best.mse) * (1 + 1e-9)
	if packed.mse <= goal && len(packed.bursts) < len(best.bursts) {
		best = packed
	}
	least := t.fewestPossible(len(best.bursts), goal)
	settings, work := least, t.work()
	for try := 0; try < min(maxTries, t.affordableTries(best)) && least < len(best.bursts) && ctx.Err() == nil; try++ {
		d := packed
		if settings != len(packed.bursts) {
			d = t.start(ctx, t.tx[0], rx, settings, false)
		}
		if d.mse > goal && settings < len(packed.bursts) && len(t.tx) > 1 {
			d = better(d, t.start(ctx, t.tx[1], rx, settings, true))
		}
		trace("try", d, settings)
		if d.mse > goal && len(packed.bursts) <= settings {
			d = better(d, packed)
		}
		effort := tune.Effort{Work: work / 2, Goal: goal}
		d = t.polish(ctx, d, &effort)
		work -= work/2 - effort.Work
		if d.mse <= goal {
			best = d
		} else {
			least = settings + 1
		}
		// The error falls quickly at first, so the answer is likelier to be low.
		settings = min(int(math.Sqrt(float64(least*len(best.bursts)))), least+least/2)
	}
	return best
}

// finish keeps the bursts' weights in bounds, scales them to the energy, and
// judges the result. It changes the weights in place.
func (t *tuner) finish(ctx context.Context, bursts []tune.Burst) draft {
	var energy float64
	for _, b := range bursts {
		energy += t.model.Tx.Bound(b.Tx, b.Weights)
	}
	if !(energy > 0) || math.IsInf(energy, 0) {
		return noDraft
	}
	// A slot of next to no energy would only cost time.
	faint := 1e-6 * energy / float64(len(bursts)) / t.model.Tx.Power()
	energy = 0
	for i := range bursts {
		b := &bursts[i]
		var kept []complex128
		for slot := range b.Weights.Rows {
			if cmat.Power(b.Weights.Row(slot)) > faint {
				kept = append(kept, b.Weights.Row(slot)...)
			}
		}
		b.Weights = cmat.Wrap(len(kept)/t.Tx.Chains, t.Tx.Chains, kept)
		energy += cmat.Mul(b.Weights, t.model.Tx.Rows(b.Tx)).Power()
	}
	bursts = slices.DeleteFunc(bursts, func(b tune.Burst) bool { return b.Weights.Rows == 0 })
	for _, b := range bursts {
		if b.Weights.Scale(complex(math.Sqrt(t.Energy*withinBudget/energy), 0)); tune.Peak(b.Weights) > t.peak {
			tune.Flatten(b.Weights)
		}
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
