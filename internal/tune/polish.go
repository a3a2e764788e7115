package tune

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"hbtest/driver"
	"hbtest/internal/cmat"
)

// Effort bounds a descent.
type Effort struct {
	// Work is in multiplications. Polish takes off what it spends.
	Work float64
	// Goal, unless 0, is the only error of interest: the descent stops once it is
	// well past it, or cannot hope to reach it.
	Goal float64
}

// Move is a way to improve a plan.
type Move int

// A descent always moves the weights, and may move the phases of one end or both.
const (
	weightsOnly Move = iota
	txPhases
	allPhases
	singleStates
)

// Moves lists the moves that are worth trying, in turn.
func (m *Model) Moves() []Move {
	switch {
	case m.Rx.isCoarse() || m.Tx.isCoarse():
		return []Move{weightsOnly, txPhases, allPhases, singleStates}
	case m.Rx.Network == driver.Switch || m.Tx.Network == driver.Switch:
		return []Move{allPhases, singleStates, allPhases}
	}
	return []Move{allPhases}
}

// Polish descends on the exact error with free phases, and then goes back to real
// states one end at a time, so that what is still free makes up for the rounding.
// It returns nil if the effort allows too few steps. The result may be worse than
// the start where shifters are coarse.
func (m *Model) Polish(ctx context.Context, bursts []Burst, move Move, effort *Effort, rng *rand.Rand) []Burst {
	const fewestSteps, spanWork = 5, 1e8
	slots := 0
	for _, b := range bursts {
		slots += b.Weights.Rows
	}
	cost := m.cost(slots, len(bursts))
	if effort.Work < fewestSteps*cost {
		return nil
	}
	if move == singleStates {
		bursts, move = m.trySingleStates(ctx, bursts, cost, effort), weightsOnly
	}
	if bursts == nil {
		return nil
	}
	r := m.relax(bursts)
	descend := func(freeTx, freeRx bool, share float64) {
		steps := int(share * effort.Work / cost)
		if steps < 3 {
			return
		}
		used := 0
		r.descend(ctx, freeTx, freeRx, func(history []float64) bool {
			used = len(history)
			return effort.isDone(history, steps, cost)
		})
		effort.Work -= float64(used) * cost
	}
	polished := slices.Clone(bursts)
	round := func(e *End, rows, targets cmat.Matrix) driver.Setting {
		states := e.Span(ctx, targets, e.Round(rows), spanWork/float64(len(bursts)), rng)
		rows.Copy(e.Rows(states))
		return states
	}
	freeTx, freeRx := move >= txPhases && m.Tx.Network.HasShifters(), move == allPhases && m.Rx.Network.HasShifters()
	descend(freeTx, freeRx, 0.8)
	if freeRx {
		for i := range polished {
			polished[i].Rx = round(m.Rx, r.rxOf(i), cmat.Mul(m.Rx.inverseRoot(r.rxOf(i), 1), r.rxOf(i)))
		}
		if freeTx && !m.Rx.roundsFinely(cost) {
			descend(true, false, 0.5)
		}
	}
	if freeTx {
		for i := range polished {
			sent := cmat.Mul(r.slotsOf(r.weights, i), r.txOf(i))
			polished[i].Tx = round(m.Tx, r.txOf(i), sent)
			r.slotsOf(r.weights, i).Copy(m.Tx.regress(r.txOf(i), sent, 0.1))
		}
	}
	if (freeTx || freeRx) && !m.Tx.roundsFinely(cost) {
		descend(false, false, 1)
	}
	for i := range polished {
		polished[i].Weights = r.slotsOf(r.weights, i)
	}
	return polished
}

// roundsFinely reports whether the end rounds too finely to be worth more steps
// of the given cost.
func (e *End) roundsFinely(cost float64) bool { return e.Codes() >= 64 && cost > 1e7 }

// isDone decides from the logarithms of the error so far.
func (e *Effort) isDone(history []float64, steps int, cost float64) bool {
	const (
		maxSteps = 600
		margin   = 0.003 // 0.013 dB, for the rounding
	)
	// Cheap steps are given more time to find their way off a plateau.
	window, stalled := 4, 1.5e-4
	if cost < 2e7 {
		window, stalled = 12, 2e-5
	}
	steps = min(steps, maxSteps)
	used := len(history)
	now := history[used-1]
	if used >= steps || e.Goal > 0 && now < math.Log(e.Goal)-margin {
		return true
	}
	if used <= window {
		return false
	}
	pace := (history[used-1-window] - now) / float64(window)
	return pace < stalled || e.Goal > 0 && now-pace*float64(min(steps-used, 3*used)) > math.Log(e.Goal)+margin
}
