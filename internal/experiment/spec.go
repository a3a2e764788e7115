// Package experiment is the loop that the command line, the dashboard and the
// library share: design, train, estimate, score. It tells [Observer]s as it goes.
package experiment

import (
	"context"
	"fmt"
	"iter"

	"hbtest/driver/rig"
	"hbtest/training"
)

// defaultTrials is used when neither the rig nor a channel file gives a number.
const defaultTrials = 10

// Spec says what to run. The method, energy, caps and trials are the rig's.
type Spec struct {
	Config *rig.Config
	// Simulate puts emulators behind a rig that has devices.
	Simulate bool
	Seed     uint64
	// Prior, if set, replaces the rig's.
	Prior *Prior
	// Channels, if set, are the simulator's channels, one per trial.
	Channels *Channels
	// Plan, or the one in PlanSource, is run in place of a design.
	Plan       *training.Plan
	PlanSource *PlanSource
	// Calibration is a file, "none", or "" for the rig's own.
	Calibration string
	// Earlier, if set, is the part of this run that is done already.
	Earlier *Earlier
	// Continuous runs trials until the context ends.
	Continuous bool
	// Prompt asks the operator to connect a fixture.
	Prompt func(ctx context.Context, request string) error
}

// Earlier is what an interrupted run has finished.
type Earlier struct {
	Result *Result
	// Trials yields the record of each of the result's trials.
	Trials iter.Seq2[Record, error]
}

// Simulated reports whether no hardware takes part.
func (s *Spec) Simulated() bool { return s.Simulate || s.Config.Simulated() }

// DrawnFromGivenPrior is said of the channels when [Spec.DrawsFromGivenPrior].
const DrawnFromGivenPrior = "drawn from that same prior, which flatters it; --set sim.keep_prior=true draws from the rig's"

// DrawsFromGivenPrior reports whether the simulator's channels follow Prior, in
// place of the rig's own.
func (s *Spec) DrawsFromGivenPrior() bool {
	return s.Simulated() && s.Prior != nil && s.Channels == nil && !s.Config.Sim.KeepPrior
}

// Trials returns the number of trials that are to be run; 0 for no end.
func (s *Spec) Trials() int {
	switch asked := s.Config.Training.Trials; {
	case s.Continuous:
		return 0
	case asked > 0 && s.Channels != nil:
		return min(asked, len(s.Channels.Snapshots))
	case asked > 0:
		return asked
	case s.Channels != nil:
		return len(s.Channels.Snapshots)
	}
	return defaultTrials
}

// check refuses what cannot be run, before any device is opened.
func (s *Spec) check(method training.Method) error {
	switch {
	case s.Simulated():
		return nil
	case s.Channels != nil:
		return fmt.Errorf("rig %s has real devices, whose channel cannot come from %s; add --sim", s.Config.Name, s.Channels.Source)
	case method.IsDigital():
		return fmt.Errorf("the method %s needs beams that no analog network can make; add --sim or choose another method", method)
	}
	return nil
}
