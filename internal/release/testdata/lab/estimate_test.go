package main

import (
	"testing"

	"hbtest"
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
