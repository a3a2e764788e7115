package link

import (
	"cmp"
	"math/cmplx"

	"hbtest/internal/cmat"
	"hbtest/internal/random"
	"hbtest/training"
)

const (
	// checkEvery is how many settings share one check in a trial.
	checkEvery = 10
	// Over the trials, the checks go round at most this many settings and slots.
	maxTwins, maxTwinSlots = 64, 256
)

// selfCheck sends the twins of some settings, and weighs each difference from the
// training slot by the error that it would put into the estimate.
type selfCheck struct {
	schedule schedule
	twins    []twinSetting
	perTrial int
	// share turns the sum over one trial's checks into the whole plan's NMSE.
	share float64
	sums  CheckSums

	trial             int
	trained, readings cmat.Matrix
	difference        []complex128
}

// twinSetting is what the check knows of one setting and its twin.
type twinSetting struct {
	heard recast
	// combiner is W, and twinCombiner the twin's, brought back to the same chains.
	combiner, twinCombiner cmat.Matrix
	// firstSlot is the setting's in the plan.
	firstSlot int
	slots     []twinSlot
}

type twinSlot struct {
	precoder, twinPrecoder []complex128
	// exact says that the believed tables give the twin the very same beams.
	exact bool
	// cost is G, for which dᴴ·G·d is the squared error that d in y puts into Ĥ.
	cost cmat.Matrix
	// noise, variance and leftover are this slot's terms of [CheckSums].
	noise, variance, leftover float64
	// mean is y's under the prior, and whiten the inverse of its covariance, of
	// that rank; empty if the prior is not tested.
	mean   []complex128
	whiten cmat.Matrix
	rank   float64
}

func newSelfCheck(plan *training.Plan, options Options, noise training.Noise) (*selfCheck, error) {
	settings := len(plan.Settings)
	count := min(settings, maxTwins, max(maxTwinSlots*settings/plan.Slots(), 1))
	c := &selfCheck{twins: make([]twinSetting, count), perTrial: min((settings+checkEvery-1)/checkEvery, count)}
	c.share = float64(settings) / float64(c.perTrial*options.Tx.Antennas*options.Rx.Antennas)

	rng, first := random.Stream(0, "check"), newSchedule(plan).first
	originals, twins := &training.Plan{}, &training.Plan{}
	for i := range c.twins {
		index := (2*i + 1) * settings / (2 * count)
		other, heard := twin(plan.Settings[index], options.Tx, options.Rx, rng)
		originals.Settings, twins.Settings = append(originals.Settings, plan.Settings[index]), append(twins.Settings, other)
		c.twins[i] = twinSetting{heard: heard, firstSlot: first[index], slots: make([]twinSlot, len(other.Weights))}
	}
	beams, err := originals.Realise(options.Tx, options.Rx, noise)
	twinBeams, twinErr := twins.Realise(options.Tx, options.Rx, noise)
	if err := cmp.Or(err, twinErr); err != nil {
		return nil, err
	}
	c.schedule, c.readings = newSchedule(twins), cmat.New(twins.Slots(), options.Rx.Chains)
	c.difference = make([]complex128, options.Rx.Chains)
	model := newPriorModel(options)
	errs := make([]error, count)
	cmat.Each(count, func(i int) { errs[i] = c.twins[i].weigh(model, beams, twinBeams, c.schedule.first[i]) })
	return c, cmp.Or(errs...)
}

// chosen returns the i-th twin of this trial. They are spread over the plan, and
// move on from trial to trial.
func (c *selfCheck) chosen(i int) int { return (i*len(c.twins)/c.perTrial + c.trial) % len(c.twins) }

// compare returns the sums of the trial that was last measured.
func (c *selfCheck) compare(estimate cmat.Matrix) CheckSums {
	sums, d := CheckSums{Trials: 1, Gain: estimate.Power() / float64(estimate.Rows*estimate.Cols)}, c.difference
	for i := range c.perTrial {
		index := c.chosen(i)
		t := &c.twins[index]
		for s := range t.slots {
			slot, y, again := &t.slots[s], c.trained.Row(t.firstSlot+s), c.readings.Row(c.schedule.first[index]+s)
			for chain, turn := range t.heard.turns {
				d[chain] = again[t.heard.chain(chain)]*cmplx.Conj(turn) - y[chain]
			}
			if !slot.exact {
				addPredicted(d, -1, t.twinCombiner, estimate, slot.twinPrecoder)
				addPredicted(d, 1, t.combiner, estimate, slot.precoder)
			}
			sums.Slots++
			sums.Misfit += c.share * quadratic(slot.cost, d)
			sums.Noise += c.share * slot.noise
			sums.Variance += c.share * c.share * slot.variance
			sums.Leftover += c.share * slot.leftover
			if slot.rank > 0 {
				copy(d, y)
				cmat.Axpy(d, -1, slot.mean)
				sums.Surprise, sums.Values = sums.Surprise+quadratic(slot.whiten, d), sums.Values+slot.rank
			}
		}
	}
	return sums
}

// addPredicted adds sign·Wᴴ·H·v to dst.
func addPredicted(dst []complex128, sign float64, w, h cmat.Matrix, v []complex128) {
	for m := range h.Rows {
		var field complex128
		for n, gain := range h.Row(m) {
			field += gain * v[n]
		}
		for chain, factor := range w.Row(m) {
			dst[chain] += cmat.Times(sign, field) * cmplx.Conj(factor)
		}
	}
}

// quadratic returns xᴴ·a·x.
func quadratic(a cmat.Matrix, x []complex128) (sum float64) {
	for i, left := range x {
		var row complex128
		for j, right := range x {
			row += a.At(i, j) * right
		}
		sum += real(cmplx.Conj(left) * row)
	}
	return sum
}
