package link

import (
	"cmp"
	"reflect"

	"hbtest/driver/rig"
)

// AlignmentOf returns how the chains of c.Tx or c.Rx are aligned. A simulated end
// that does not say is fixed, unless the simulator gives its chains phases: then it
// takes the air if its chains share antennas, and else a loopback. It is "" for a
// single chain, and for an end that has no way.
func AlignmentOf(c *rig.Config, e *rig.End) rig.Alignment {
	switch array := e.Array(); {
	case array.Chains == 1:
		return ""
	case e.Alignment != "":
		return e.Alignment
	case !array.Connected(0, 1) && c.Sim.NoFixtures:
		return ""
	case !chainsTurn(c):
		return rig.AlignFixed
	case array.Connected(0, 1):
		return rig.AlignOverTheAir
	}
	return rig.AlignLoopback
}

// chainsTurn reports whether the `sim` section gives the chains phases of their own.
func chainsTurn(c *rig.Config) bool {
	sim := &c.Sim
	return sim.RandomChainPhases || sim.Retunes || sim.Drift != 0 || sim.Tx.ChainPhases != nil || sim.Rx.ChainPhases != nil
}

// ReferenceShare returns the share of the training energy that the phase
// reference takes; 0 for a rig without one.
func ReferenceShare(c *rig.Config) float64 {
	if c.PhaseReference == nil {
		return 0
	}
	return float64(cmp.Or(c.PhaseReference.Share, 0.05))
}

// elementsErr reports whether the `sim` section makes the tables differ from nominal.
func elementsErr(c *rig.Config) bool {
	s := c.Sim
	s.Tx.ChainDelays, s.Rx.ChainDelays, s.Tx.ChainPhases, s.Rx.ChainPhases = nil, nil, nil, nil
	return s.ElementPhaseError != 0 || s.ElementGainError != 0 || s.BitPhaseError != 0 || s.BitGainError != 0 ||
		!reflect.ValueOf(s.Tx).IsZero() || !reflect.ValueOf(s.Rx).IsZero()
}
