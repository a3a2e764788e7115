package training

import (
	"cmp"
	"math"
	"slices"
	"sort"

	"gonum.org/v1/gonum/floats"
)

// layout shares the energy among pairs of a transmit beam and a receive block,
// as the paper does, and puts neighbouring transmit beams in groups. The slots of
// one group and one block share a setting.
type layout struct {
	slots []candidate
	// size is the mean number of beams in a group, in steps of 1/sizeSteps.
	size int
}

const sizeSteps = 4

func (l layout) firstOf(group int) int { return group * l.size / sizeSteps }
func (l layout) groupOf(beam int) int  { return ((beam+1)*sizeSteps - 1) / l.size }

// setting identifies the setting of a slot.
func (l layout) setting(c candidate) [2]int { return [2]int{c.block, l.groupOf(c.beam)} }

// bursts sorts the slots, and cuts them into those of each setting. Every other
// block runs backward, so that only one end changes at a time.
func (l layout) bursts() [][]candidate {
	slices.SortFunc(l.slots, func(a, b candidate) int {
		return cmp.Or(a.block-b.block, (l.groupOf(a.beam)-l.groupOf(b.beam))*(1-a.block%2*2), a.beam-b.beam)
	})
	var bursts [][]candidate
	for first, end := 0, 0; first < len(l.slots); first = end {
		for end < len(l.slots) && l.setting(l.slots[end]) == l.setting(l.slots[first]) {
			end++
		}
		bursts = append(bursts, l.slots[first:end])
	}
	return bursts
}

// explained returns the variance, over the noise, that ideal beams would explain.
func (c candidate) explained() float64 {
	var sum float64
	for _, rx := range c.rx {
		variance := c.gain * rx
		sum += variance * variance * c.energy / (1 + c.energy*variance)
	}
	return sum
}

// unexplained returns the share of all variance that ideal beams would leave.
func (l layout) unexplained(all []candidate) float64 {
	var total, explained float64
	for _, c := range all {
		total += c.gain * floats.Sum(c.rx)
	}
	for _, c := range l.slots {
		explained += c.explained()
	}
	return max(1-explained/total, 1e-15)
}

// share gives the energy to some of the candidates, within the cap on slots.
func (t *tuner) share(candidates []candidate) []candidate {
	candidates, limit := slices.Clone(candidates), cmp.Or(t.Slots, math.MaxInt)
	if t.Estimator != LS {
		return waterFilled(candidates, t.Energy, limit)
	}
	// Least squares keeps all the noise of what it sounds: K·Q²/E from Q slots.
	variance := func(c candidate) float64 { return c.gain * floats.Sum(c.rx) }
	slices.SortStableFunc(candidates, func(a, b candidate) int { return cmp.Compare(variance(b), variance(a)) })
	count := 1
	for count < min(len(candidates), limit) && variance(candidates[count]) > float64(t.Rx.Chains*(2*count+1))/t.Energy {
		count++
	}
	return equalShares(candidates[:count], t.Energy, count)
}

// layOut returns a layout of at most so many settings. Unless it is packed, its
// groups are the smallest that lose next to nothing with ideal beams: the fewer
// beams a state must span, the better it does.
func (t *tuner) layOut(tx, rx *startBasis, settings int, packed bool) layout {
	const negligible = 0.002 // of the error
	all := recipe{}.candidates(t.Problem, tx.basis, rx.basis)
	free := layout{t.share(all), sizeSteps * t.Tx.Chains}
	best := t.within(all, free, settings)
	if packed {
		return best
	}
	enough := best.unexplained(all) * (1 + negligible)
	sizes := free.size - sizeSteps
	free.size = sizeSteps + sort.Search(sizes, func(i int) bool {
		return t.within(all, layout{free.slots, sizeSteps + i}, settings).unexplained(all) <= enough
	})
	return t.within(all, free, settings)
}

// within keeps the settings of the layout that explain the most, and shares the
// energy again among all the slots that those could send.
func (t *tuner) within(all []candidate, l layout, settings int) layout {
	worth := map[[2]int]float64{}
	var keys [][2]int
	for _, slot := range l.slots {
		key := l.setting(slot)
		if _, seen := worth[key]; !seen {
			keys = append(keys, key)
		}
		worth[key] += slot.explained()
	}
	if len(keys) <= settings {
		return layout{slices.Clone(l.slots), l.size}
	}
	slices.SortStableFunc(keys, func(a, b [2]int) int { return cmp.Compare(worth[b], worth[a]) })
	for _, key := range keys[settings:] {
		delete(worth, key)
	}
	l.slots = t.share(slices.DeleteFunc(slices.Clone(all), func(c candidate) bool {
		_, kept := worth[l.setting(c)]
		return !kept
	}))
	return l
}

// fewestPossible returns the fewest settings, up to most, with which ideal beams
// would come within the goal or within the allowed cost.
func (t *tuner) fewestPossible(most int, goal float64) int {
	all := recipe{}.candidates(t.Problem, t.tx[0].basis, t.rx[0].basis)
	free := layout{t.share(all), sizeSteps * t.Tx.Chains}
	enough := goal / t.Prior.covariance.Trace()
	if t.idealMSE() == 0 {
		enough = free.unexplained(all) * fewerSettingsCost
	}
	return 1 + sort.Search(most-1, func(i int) bool { return t.within(all, free, i+1).unexplained(all) <= enough })
}

// idealMSE returns the error of water-filled eigenvectors, or 0 where a descent
// can do much better than they do, as when a short last block leaves chains idle.
func (t *tuner) idealMSE() float64 {
	all := recipe{}.candidates(t.Problem, t.tx[0].basis, t.rx[0].basis)
	free := layout{slots: t.share(all)}
	idle := slices.ContainsFunc(free.slots, func(c candidate) bool { return len(c.rx) < t.Rx.Chains || slices.Contains(c.rx, 0) })
	if idle || !t.Prior.covariance.IsKronecker() || t.Estimator == LS || len(free.slots) == t.Slots || len(t.Noise.Chains) > 0 {
		return 0
	}
	return free.unexplained(all) * t.Prior.covariance.Trace()
}
