package training

import (
	"cmp"
	"context"
	"math"
	"slices"

	"hbtest/internal/random"
	"hbtest/internal/tune"
)

const (
	// fewerSettingsCost is the share of error, 0.1 dB, that may be traded for
	// fewer settings.
	fewerSettingsCost = 1.0232
	// descentWork, in multiplications, is for the descents of the best plan. Half
	// as much again is for those of all plans with fewer settings.
	descentWork = 2.5e9
)

// work returns the budget of the descents. A full covariance gets more, since
// only they can make use of it.
func (t *tuner) work() float64 {
	if t.Prior.covariance.IsKronecker() {
		return descentWork
	}
	return 3 * descentWork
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

// bestPolished returns the best that descents make of the starts. The first has
// the most to gain, and the others are tried if they lead or if steps are cheap.
func (t *tuner) bestPolished(ctx context.Context, starts ...draft) draft {
	const closeEnough = 1.005 // 0.02 dB
	best := noDraft
	for _, start := range starts {
		best = better(best, start)
	}
	if best.mse <= closeEnough*t.idealMSE() {
		return best
	}
	main, spare := tune.Effort{Work: t.work()}, tune.Effort{Work: t.work() / 5}
	best = noDraft
	for _, start := range starts {
		effort := &spare
		if start.mse < best.mse {
			effort = &main
		}
		best = better(best, t.polish(ctx, start, effort))
	}
	return best
}

// polish returns the draft after the searches that improve it.
func (t *tuner) polish(ctx context.Context, d draft, effort *tune.Effort) draft {
	for _, move := range t.model.Moves() {
		if d.mse <= effort.Goal || math.IsInf(d.mse, 1) {
			break
		}
		rng := random.Stream(t.Seed, "tuned polish", len(d.bursts), int(move))
		d = better(d, t.finish(ctx, t.model.Polish(ctx, d.bursts, move, effort, rng)))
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
	settings, work := least, t.work()/2
	if t.isProbed() && packed.mse > goal { // no descent will help it, or any with fewer settings
		least = max(least, len(packed.bursts)+1)
		settings = geometricMean(least, len(best.bursts))
	}
	tried := map[float64]bool{} // several caps can give the same start
	for try := min(maxTries, t.affordableTries(best)); try > 0 && least < len(best.bursts) && ctx.Err() == nil; try-- {
		starts := []draft{t.freshStart(ctx, packed, rx, settings, goal)}
		if !t.isProbed() {
			starts = append(starts, t.pruned(ctx, best, settings))
		}
		slices.SortStableFunc(starts, func(a, b draft) int { return cmp.Compare(a.mse, b.mse) })
		for _, d := range starts {
			if tried[d.mse] {
				continue
			}
			tried[d.mse] = true
			effort := tune.Effort{Work: work / 2, Goal: goal}
			d = t.polish(ctx, d, &effort)
			if work = work/2 + effort.Work; d.mse <= goal {
				best = d
				break
			}
		}
		if len(best.bursts) > settings {
			least = settings + 1
		}
		settings = geometricMean(least, len(best.bursts))
	}
	return best
}

// geometricMean splits a range of settings low, since the error falls quickly at first.
func geometricMean(a, b int) int { return int(math.Sqrt(float64(a) * float64(b))) }

// freshStart returns the best start of at most so many settings, or one that is
// within the goal.
func (t *tuner) freshStart(ctx context.Context, packed draft, rx *startBasis, settings int, goal float64) draft {
	if settings == len(packed.bursts) {
		return packed
	}
	d := t.start(ctx, t.tx[0], rx, settings, false)
	if d.mse > goal && settings < len(packed.bursts) && len(t.tx) > 1 {
		d = better(d, t.start(ctx, t.tx[1], rx, settings, true))
	}
	return d
}

// pruned returns the draft with only its settings of the most energy.
func (t *tuner) pruned(ctx context.Context, d draft, settings int) draft {
	bursts := slices.Clone(d.bursts)
	slices.SortStableFunc(bursts, func(a, b tune.Burst) int { return cmp.Compare(t.model.Sent(b), t.model.Sent(a)) })
	return t.finish(ctx, bursts[:settings])
}
