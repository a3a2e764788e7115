package rig_test

import (
	"testing"
	"time"

	"hbtest"
	"hbtest/driver/rig"
)

func TestABoardWaitsForTheRoundTripOfItsHost(t *testing.T) {
	for trips, want := range map[string]time.Duration{"{}": 0, "{kit: 7ms}": 7 * time.Millisecond, "{kit: 7ms, beam: 3ms}": 3 * time.Millisecond} {
		config, err := hbtest.Load("../../hardware.yaml", "phaser", "settling=0s", "sim.round_trips="+trips)
		if err != nil {
			t.Fatal(err)
		}
		r, err := config.Open(t.Context(), rig.Options{Simulate: true})
		if err != nil {
			t.Fatal(err)
		}
		tx, rx := config.Tx.Array().NewSetting(), config.Rx.Array().NewSetting()
		var before time.Time
		for phase := range uint16(2) { // the first also wakes the chips
			rx[0].Phase, before = phase, r.Clock().Now()
			if err := r.Apply(t.Context(), tx, rx); err != nil {
				t.Error(err)
			}
		}
		if took := r.Clock().Now().Sub(before); took != want {
			t.Errorf("with round trips of %s a setting took %v, want %v", trips, took, want)
		}
		if err := r.Halt(t.Context()); err != nil {
			t.Error(err)
		}
	}
}
