package planfile

import (
	"context"
	"fmt"
	"slices"

	"hbtest/internal/cmat"
	"hbtest/internal/random"
	"hbtest/internal/tune"
	"hbtest/training"
)

const (
	// quantizeWork, in multiplications, is shared among the settings of one end.
	quantizeWork = 1e9
	// maxQuantized bounds the slots times the paths of both ends.
	maxQuantized = 1 << 24
)

// quantize returns the plan that comes nearest to a researcher's complex beams.
// Its random starts are fixed, so a folder always gives the same plan on one rig.
func (r *reader) quantize() (*training.Plan, error) {
	precoders, combiners := r.open(precodersFile, r.tx.Antennas), r.open(combinersFile, r.rx.Antennas, -r.rx.Chains)
	if most := maxQuantized / (len(r.tx.Tables) + len(r.rx.Tables)); r.err == nil && r.slots > most {
		return nil, fmt.Errorf("%s has %d slots, and at most %d are quantized for this rig; use fewer, or give codes", precoders.path, r.slots, most)
	}
	starts := r.settingStarts()
	ctx, tx, rx := context.Background(), tune.NewEnd(r.tx), tune.NewEnd(r.rx)
	work := quantizeWork / float64(len(starts)-1)
	plan := &training.Plan{Method: Imported}
	var states training.Setting
	var combiner []complex128
	for i := 0; i+1 < len(starts) && r.err == nil; i++ {
		first, end := starts[i], starts[i+1]
		wanted, fresh := cmat.New(end-first, r.tx.Antennas), false
		for slot := first; slot < end; slot++ {
			copy(wanted.Row(slot-first), r.row(precoders, slot))
			next := r.row(combiners, slot)
			switch {
			case r.err != nil:
				return nil, r.err
			case slices.Equal(next, combiner):
			case slot > first:
				return nil, fmt.Errorf("%s: rows %d and %d differ, but %s puts them in one setting, which has one combiner; mend either file", combiners.path, slot-1, slot, settingsFile)
			case cmat.Power(next) == 0:
				return nil, fmt.Errorf("%s: row %d is all zero, so it hears nothing; mend it", combiners.path, slot)
			default:
				combiner, fresh = next, true
			}
		}
		// Equal beams get equal states, since every search draws the same numbers.
		if fresh {
			factors := cmat.Wrap(r.rx.Antennas, len(combiner)/r.rx.Antennas, combiner).H()
			states.Rx = rx.Combine(ctx, factors, work, random.Stream(0, "imported combiner"))
		}
		sending, weights, ok := tx.Precode(ctx, wanted, work, random.Stream(0, "imported precoder"))
		if !ok {
			return nil, fmt.Errorf("%s: the transmit end (%v) can send nothing of a beam in the setting that begins at row %d; change it, or give it a setting of its own", precoders.path, r.tx.Array, first)
		}
		states.Tx = shared(sending, states.Tx)
		for slot := range weights.Rows {
			appendSlot(plan, states, weights.Row(slot), false)
		}
	}
	if r.err != nil {
		return nil, r.err
	}
	return plan, nil
}

// settingStarts returns the first slot of each setting, and then the number of
// slots. Without a list of settings, each slot has its own.
func (r *reader) settingStarts() []int {
	settingOf := func(slot int) complex128 { return complex(float64(slot), 0) }
	if r.has(settingsFile) {
		indices := r.open(settingsFile)
		settingOf = func(slot int) complex128 { return r.row(indices, slot)[0] }
	}
	starts := []int{0}
	for slot := 1; slot < r.slots; slot++ {
		if settingOf(slot) != settingOf(slot-1) {
			starts = append(starts, slot)
		}
	}
	return append(starts, r.slots)
}
