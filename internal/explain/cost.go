package explain

import (
	"context"
	"time"

	"hbtest/driver/rig"
	"hbtest/internal/experiment"
	"hbtest/sim"
	"hbtest/training"
)

// Cost is what one trial of a plan takes, by the emulators' clock.
type Cost struct {
	Time              time.Duration
	Bytes, RoundTrips int
}

// emulate runs the plan against the emulators, on a virtual clock and without
// faults or new alignments. It counts the second trial, since the first may
// load the boards' memory.
func emulate(ctx context.Context, spec experiment.Spec, plan *training.Plan) (*Cost, error) {
	config, err := spec.Config.With("training.trials=2", "realign_every=100", "sim.real_time=false", "sim.pace=0s", "sim.faults=[]")
	if err != nil {
		return nil, err
	}
	var world *sim.World
	var before, after sim.Usage
	watch := experiment.Observer{
		Opened: func(r *rig.Rig) error {
			world = r.World
			return nil
		},
		Measured: func(*experiment.Trial, *experiment.Result) error {
			before, after = after, world.Usage()
			return nil
		},
	}
	_, err = experiment.Run(ctx, experiment.Spec{Config: config, Simulate: true, Seed: spec.Seed, Prior: spec.Prior, Plan: plan, Calibration: "none"}, watch)
	if err != nil {
		return nil, err
	}
	return &Cost{after.Waited - before.Waited, after.Bytes - before.Bytes, after.RoundTrips - before.RoundTrips}, nil
}
