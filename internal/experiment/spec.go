// Package experiment is the loop that the command line, the dashboard and the
// library share: design, train, estimate, score. It tells [Observer]s as it goes.
package experiment

import (
	"context"
	"fmt"

	"gonum.org/v1/gonum/mat"

	"hbtest/driver/rig"
	"hbtest/internal/link"
	"hbtest/internal/sounding"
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
	// Plan, if set, is run in place of a design.
	Plan *training.Plan
	// Continuous runs trials until the context ends.
	Continuous bool
	// Prompt asks the operator to connect a fixture.
	Prompt func(ctx context.Context, request string) error
}

// Prior is a prior with where it came from.
type Prior struct {
	*training.Prior
	Source string
	// Scale is the factor on its amplitude that brought it to unit mean gain.
	Scale float64
}

// Channels are the snapshots of a channel file, at unit mean gain.
type Channels struct {
	Snapshots []*mat.CDense
	Source    string
	// Scale is the factor on their amplitude that brought them to unit mean gain.
	Scale float64
}

// Simulated reports whether no hardware takes part.
func (s *Spec) Simulated() bool { return s.Simulate || s.Config.Simulated() }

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
func (s *Spec) check() error {
	switch method := s.Config.Training.Method; {
	case s.Simulated():
		return nil
	case s.Channels != nil:
		return fmt.Errorf("rig %s has real devices, whose channel cannot come from %s; add --sim", s.Config.Name, s.Channels.Source)
	case s.Plan == nil && method.IsDigital():
		return fmt.Errorf("the method %s needs beams that no analog network can make; add --sim or choose another method", method)
	}
	return nil
}

// prior returns the prior that the design and the estimator use.
func (s *Spec) prior() (*Prior, error) {
	if s.Prior != nil {
		return s.Prior, nil
	}
	prior, scale, err := s.Config.LoadPrior()
	return &Prior{prior, s.Config.Prior.String(), scale}, err
}

// Observer is told how a run goes, on the run's goroutine: it should be quick,
// and copy what it keeps. Any field may be nil. An error stops the run.
type Observer struct {
	// Opened is called once the devices are open, before anything is transmitted.
	Opened func(*rig.Rig) error
	// Ready is called before the first trial.
	Ready func(*Setup, *link.Link, *Result) error
	// Captured sees every accepted capture, those of the set-up too. The
	// transmitter may be on.
	Captured func(*sounding.Reading) error
	// Measured is called after each trial, with the result so far.
	Measured func(*Trial, *Result) error
	// Warned is given each warning once.
	Warned func(string)
	// Ended is called once the rig is halted, however the run ended.
	Ended func(*Result) error
}

// tell calls each observer in turn, up to the first error.
func tell(observers []Observer, call func(Observer) error) error {
	for _, observer := range observers {
		if err := call(observer); err != nil {
			return err
		}
	}
	return nil
}
