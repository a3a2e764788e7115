package training

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"hbtest/driver"
	"hbtest/internal/cmat"
	"hbtest/internal/random"
)

// recipe is a design in the paper's three steps. Each slot pairs one transmit
// beam with one block of consecutive receive beams, and has its own setting.
type recipe struct {
	// beams returns the beams that one end would like, given its correlation and
	// the number of them that a slot uses.
	beams func(correlation cmat.Matrix, array driver.Array, perSlot int) (basis, error)
	// share gives energy to at most limit of the candidates, and returns those.
	share func(candidates []candidate, energy float64, limit int) []candidate
	// former turns the wanted beams into settings.
	former beamformer
}

// basis holds orthonormal beams as rows, with the prior's power along each.
type basis struct {
	beams  cmat.Matrix
	powers []float64
}

// candidate is a slot that could be sent.
type candidate struct {
	beam, block int
	// The variance of the block's k-th number, over the noise, is gain·rx[k].
	gain   float64
	rx     []float64
	energy float64
}

// beamformer realises wanted beams at both ends.
type beamformer struct {
	ideal bool
	// transmit returns, for each row of wanted that is used, a Setting's transmit
	// half and the weights of one slot of unit energy.
	transmit func(ctx context.Context, p Problem, wanted cmat.Matrix, used []int) []Setting
	// receive returns the receive half for each block that is used.
	receive func(ctx context.Context, p Problem, wanted cmat.Matrix, used []int) []Setting
}

func (r recipe) design(ctx context.Context, p Problem) (*Plan, error) {
	var ends [2]basis
	var errs [2]error
	cmat.Each(2, func(end int) {
		if end == 0 {
			ends[0], errs[0] = r.beams(p.Prior.tx(), p.Tx.Array, 1)
		} else {
			ends[1], errs[1] = r.beams(p.Prior.rx(), p.Rx.Array, p.Rx.Chains)
		}
	})
	if err := cmp.Or(errs[0], errs[1], ctx.Err()); err != nil {
		return nil, err
	}
	tx, rx := ends[0], ends[1]
	// A beam's overall phase is arbitrary, but rounding depends on it: without
	// these turns, coarse shifters would make the beams alike.
	rng := random.Stream(p.Seed, "beam phases")
	for _, end := range ends {
		for i := range end.beams.Rows {
			cmat.Scale(random.Phasor(rng), end.beams.Row(i))
		}
	}

	slots := r.share(r.candidates(p, tx, rx), p.Energy*withinBudget, p.slotLimit())
	// In this order the receive end changes least often.
	slices.SortFunc(slots, func(a, b candidate) int { return cmp.Or(a.block-b.block, a.beam-b.beam) })
	beams := distinct(slots, func(c candidate) int { return c.beam })
	blocks := distinct(slots, func(c candidate) int { return c.block })
	pathBytes := 4.0
	if r.former.ideal {
		pathBytes = 16
	}
	if err := checkPlanSize(p.Tx, p.Rx, len(slots), pathBytes*float64(len(beams)*len(p.Tx.Tables)+len(blocks)*len(p.Rx.Tables))); err != nil {
		return nil, err
	}
	txHalves := r.former.transmit(ctx, p, tx.beams, beams)
	rxHalves := r.former.receive(ctx, p, rx.beams, blocks)
	if err := ctx.Err(); err != nil {
		return nil, err
	}

	plan := &Plan{Settings: make([]Setting, len(slots))}
	for i, slot := range slots {
		beam, _ := slices.BinarySearch(beams, slot.beam)
		block, _ := slices.BinarySearch(blocks, slot.block)
		txHalf, rxHalf := txHalves[beam], rxHalves[block]
		weights := slices.Clone(txHalf.Weights[0])
		cmat.Scale(complex(math.Sqrt(slot.energy), 0), weights)
		plan.Settings[i] = Setting{Tx: txHalf.Tx, Rx: rxHalf.Rx, Weights: [][]complex128{weights}}
		if r.former.ideal {
			plan.Settings[i].Ideal = &IdealBeams{Tx: txHalf.Ideal.Tx, Rx: rxHalf.Ideal.Rx}
		}
	}
	return plan, nil
}

// withinBudget keeps rounding from taking the energy spent past the budget.
const withinBudget = 1 - 1e-12

// slotLimit returns the cap on the slots of a plan with a setting for each.
func (p Problem) slotLimit() int {
	return min(cmp.Or(p.Slots, math.MaxInt), cmp.Or(p.Settings, math.MaxInt))
}

func (r recipe) candidates(p Problem, tx, rx basis) []candidate {
	columnPower := float64(p.Rx.Antennas)
	if !r.former.ideal {
		columnPower = meanOf(newSteerer(p.Rx).chainPowers)
	}
	c := p.Prior.covariance
	scale := c.Trace() / (c.Tx.Trace() * c.Rx.Trace()) / p.Noise.referred(columnPower)
	blocks := slices.Collect(slices.Chunk(rx.powers, p.Rx.Chains))
	candidates := make([]candidate, 0, len(tx.powers)*len(blocks))
	for beam, power := range tx.powers {
		for block, powers := range blocks {
			candidates = append(candidates, candidate{beam: beam, block: block, gain: scale * power, rx: powers})
		}
	}
	return candidates
}

func meanOf(values []float64) float64 { return floats.Sum(values) / float64(len(values)) }

// distinct returns the slots' different keys, in ascending order.
func distinct(slots []candidate, key func(candidate) int) []int {
	keys := make([]int, len(slots))
	for i, slot := range slots {
		keys[i] = key(slot)
	}
	slices.Sort(keys)
	return slices.Compact(keys)
}

// blockOf returns the rows of a block. The last may have fewer than chains.
func blockOf(beams cmat.Matrix, block, chains int) cmat.Matrix {
	return beams.RowRange(block*chains, min((block+1)*chains, beams.Rows))
}
