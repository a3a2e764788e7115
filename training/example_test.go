package training_test

import (
	"context"
	"fmt"
	"log"
	"math"

	"hbtest/driver"
	"hbtest/training"
)

// Design the paper's training for 6-bit shifters, and predict its error.
func Example() {
	ctx := context.Background()
	prior, err := training.NewPrior(training.Exponential(32, 0.8, 0.7), training.Exponential(16, 0.8, 0.7))
	if err != nil {
		log.Fatal(err)
	}
	tx := driver.NewFrontend(driver.Array{Antennas: 32, Chains: 8, Network: driver.Full}, driver.IdealTable(6))
	rx := driver.NewFrontend(driver.Array{Antennas: 16, Chains: 8, Network: driver.Full}, driver.IdealTable(6))
	plan, err := training.Design(ctx, training.Paper, training.Problem{Prior: prior, Tx: tx, Rx: rx, Energy: 64})
	if err != nil {
		log.Fatal(err)
	}
	beams, err := plan.Realise(tx, rx, training.Noise{})
	if err != nil {
		log.Fatal(err)
	}
	estimator, err := training.NewEstimator(training.LMMSE, prior, beams)
	if err != nil {
		log.Fatal(err)
	}
	prediction, err := estimator.Predict(ctx)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%d slots, %.1f dB\n", plan.Slots(), 10*math.Log10(prediction.NMSE))
	// Output: 37 slots, -8.3 dB
}
