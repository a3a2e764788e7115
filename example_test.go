package hbtest_test

import (
	"context"
	"fmt"
	"log"

	"hbtest"
	"hbtest/driver/rig"
	"hbtest/sim"
)

func ExampleRun() {
	config, err := hbtest.Load("", "lab1", "training.method=digital", "training.trials=20")
	if err != nil {
		log.Fatal(err)
	}
	result, err := hbtest.Run(context.Background(), config, hbtest.Options{Seed: 1})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("simulated: %t, %d slots, predicted %.1f dB, measured under -7.5 dB: %t\n", result.Simulated, result.Slots, result.PredictedNMSE, result.NMSE < -7.5)
	// Output: simulated: true, 37 slots, predicted -8.3 dB, measured under -7.5 dB: true
}

func ExampleRun_faults() {
	config, err := rig.Build("bench", `
tx: {antennas: 4, chains: 2, bits: 6}
rx: {antennas: 4, chains: 2, bits: 6}
training: {trials: 3}`)
	if err != nil {
		log.Fatal(err)
	}
	config.Sim.Faults = []sim.Fault{{Kind: "overflow", Trial: 2}}
	result, err := hbtest.Run(context.Background(), config, hbtest.Options{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(result.Trials, "trials,", result.Retries, "retry")
	// Output: 3 trials, 1 retry
}

func ExampleDesign() {
	config, err := hbtest.Load("", "lab1", "training.method=digital", "training.energy=10dB")
	if err != nil {
		log.Fatal(err)
	}
	plan, result, err := hbtest.Design(context.Background(), config, hbtest.Options{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%d slots, %.2f dB\n", plan.Slots(), result.PredictedNMSE)
	// Output: 17 slots, -5.50 dB
}
