package main

import (
	"errors"
	"testing"

	"hbtest"
	"hbtest/driver"
	"hbtest/sim"
)

func TestOurRigReachesItsNMSE(t *testing.T) {
	config, err := hbtest.Load("", "lab1", "training.energy=30dB", "training.trials=20", "sim.element_phase_error=2deg")
	if err != nil {
		t.Fatal(err)
	}
	config.Sim.Faults = []sim.Fault{{Kind: "dropped-samples", Rate: 0.02}}
	result, err := hbtest.Run(t.Context(), config, hbtest.Options{Seed: 1})
	if err != nil {
		t.Fatal(err)
	}
	if result.NMSE > -14 {
		t.Errorf("NMSE is %.1f dB; %.1f dB was predicted", result.NMSE, result.PredictedNMSE)
	}
}

func TestALimitSetFromGoHolds(t *testing.T) {
	config, err := hbtest.Load("", "lab1", "training.trials=1")
	if err != nil {
		t.Fatal(err)
	}
	config.Limits.NMSE = new(driver.Decibels(-30))
	if _, err := hbtest.Run(t.Context(), config, hbtest.Options{}); !errors.Is(err, hbtest.ErrLimit) {
		t.Errorf("energy 64 cannot reach −30 dB, but the run gave %v", err)
	}
}
