package tune

import (
	"context"
	"slices"

	"hbtest/driver"
	"hbtest/internal/cmat"
)

// trySingleStates changes one shifter or one switch at a time, and keeps each
// change that lowers the exact error. Only small rigs can afford that; for others
// it returns nil.
func (m *Model) trySingleStates(ctx context.Context, bursts []Burst, cost float64, effort *Effort) []Burst {
	const maxRounds, maxWork = 4, 4e8
	round := cost * float64(len(bursts)*(m.Tx.neighbourCount()+m.Rx.neighbourCount()))
	rounds := min(int(min(effort.Work/2, maxWork)/round), maxRounds)
	if rounds < 1 {
		return nil
	}
	bursts = slices.Clone(bursts)
	r := m.relax(bursts)
	least, _ := r.logMSE()
	// try leaves rows as the states make them.
	try := func(e *End, states *driver.Setting, rows cmat.Matrix) {
		for index := range *states {
			for _, next := range e.neighbours(*states, index) {
				rows.Copy(e.Rows(next))
				if value, _ := r.logMSE(); value < least-1e-6 {
					least, *states = value, next
					break
				}
			}
		}
		rows.Copy(e.Rows(*states))
	}
	for range rounds {
		before := least
		for i := 0; i < len(bursts) && ctx.Err() == nil; i++ {
			try(m.Rx, &bursts[i].Rx, r.rxOf(i))
			try(m.Tx, &bursts[i].Tx, r.txOf(i))
		}
		if effort.Work -= round; least == before {
			break
		}
	}
	return bursts
}

// neighbourCount bounds the neighbours of a setting, over all its paths.
func (e *End) neighbourCount() int {
	switch {
	case e.Network == driver.Switch:
		return len(e.Tables)
	case e.isCoarse():
		return min(e.Codes()-1, 2) * e.Chains * e.AntennasPerChain()
	}
	return 0
}

// neighbours returns the settings in which a coarse shifter is one code away, or
// in which a switch has moved to this path from another antenna.
func (e *End) neighbours(states driver.Setting, index int) []driver.Setting {
	antenna, chain := index/e.Chains, index%e.Chains
	if e.Network == driver.Switch {
		if slices.ContainsFunc(states[e.Index(antenna, 0):][:e.Chains], func(s driver.State) bool { return !s.Off }) {
			return nil
		}
		next := slices.Clone(states)
		for other := range e.Antennas {
			next[e.Index(other, chain)].Off = other != antenna
		}
		return []driver.Setting{next}
	}
	if !e.isCoarse() || e.paths[index].gain == 0 {
		return nil
	}
	var all []driver.Setting
	codes := len(e.Tables[index])
	for _, step := range []int{1, codes - 1}[:min(codes-1, 2)] {
		next := slices.Clone(states)
		next[index].Phase = uint16((int(next[index].Phase) + step) % codes)
		all = append(all, next)
	}
	return all
}
