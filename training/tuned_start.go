package training

import (
	"context"
	"math"
	"slices"

	"hbtest/driver"
	"hbtest/internal/cmat"
	"hbtest/internal/random"
	"hbtest/internal/tune"
)

// spanWork, in multiplications, is for the search of one end's codes for one draft.
const spanWork = 2e8

// startBasis is a basis whose rows are path factors: at the receive end, the
// conjugates of the combiner's columns.
type startBasis struct {
	basis
	// factors holds the states' factors for a network's own basis.
	factors []cmat.Matrix
	// granted keeps the receive states, which all drafts share.
	granted []tune.Group
}

func startBases(end *tune.End, correlation cmat.Matrix, receives bool) ([]*startBasis, error) {
	eigen, err := eigenbeams(correlation, end.Array, 1)
	if err != nil {
		return nil, err
	}
	if receives {
		eigen.beams = eigen.beams.Conj()
	} else {
		correlation = correlation.Conj()
	}
	bases := []*startBasis{{basis: eigen}}
	if end.Network == driver.Direct || end.Antennas == 1 {
		return bases, nil
	}
	beams, powers, factors, err := end.Native(correlation, eigen.beams.Row(0))
	return append(bases, &startBasis{basis: basis{beams, powers}, factors: factors}), err
}

// start returns a draft of at most so many settings, which follows the bases as
// closely as the shifters allow. With packed, the settings are as full as can be.
func (t *tuner) start(ctx context.Context, tx, rx *startBasis, settings int, packed bool) draft {
	l := t.layOut(tx, rx, settings, packed)
	txWish := tune.Wish{Beams: tx.beams, Worth: make([]float64, t.Tx.Antennas), Factors: tx.factors}
	rxWish := tune.Wish{Beams: rx.beams, Worth: make([]float64, t.Rx.Antennas), Factors: rx.factors}
	groups, blocks := 0, 0
	for _, slot := range l.slots {
		groups, blocks = max(groups, l.groupOf(slot.beam)+1), max(blocks, slot.block+1)
		txWish.Worth[slot.beam] += slot.energy / t.Energy
		for k, power := range slot.rx {
			// This is the rise in error if a little of the beam is lost.
			left := slot.gain * power / (1 + slot.energy*slot.gain*power)
			rxWish.Worth[slot.block*t.Rx.Chains+k] += slot.energy * left * left
		}
	}
	if checkPlanSize(t.Tx, t.Rx, len(l.slots), 4*float64(groups*len(t.Tx.Tables))) != nil {
		return noDraft
	}
	beams := slices.Max(distinct(l.slots, func(c candidate) int { return c.beam })) + 1
	for group := range groups + 1 {
		txWish.Bounds = append(txWish.Bounds, min(l.firstOf(group), beams))
	}
	for block := range blocks + 1 {
		rxWish.Bounds = append(rxWish.Bounds, min(block*t.Rx.Chains, t.Rx.Antennas))
	}

	var sending []tune.Group
	cmat.Each(2, func(end int) {
		rng := random.Stream(t.Seed, "tuned start", end, groups)
		if end == 0 {
			sending = t.model.Tx.Grant(ctx, txWish, spanWork, rng)
		} else if len(rx.granted) < blocks {
			rx.granted = t.model.Rx.Grant(ctx, rxWish, spanWork, rng)
		}
	})
	if ctx.Err() != nil {
		return noDraft
	}
	var bursts []tune.Burst
	for _, slots := range l.bursts() {
		group := l.groupOf(slots[0].beam)
		weights := cmat.New(len(slots), t.Tx.Chains)
		for i, slot := range slots {
			cmat.Axpy(weights.Row(i), complex(math.Sqrt(slot.energy), 0), sending[group].Weights.Row(slot.beam-l.firstOf(group)))
		}
		bursts = append(bursts, tune.Burst{Tx: sending[group].States, Rx: rx.granted[slots[0].block].States, Weights: weights})
	}
	return t.finish(ctx, bursts)
}
