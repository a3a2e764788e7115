package hbtest

import (
	"context"
	"math"

	"gonum.org/v1/gonum/mat"

	"hbtest/driver/rig"
	"hbtest/internal/experiment"
	"hbtest/internal/failure"
	"hbtest/internal/limits"
	"hbtest/internal/runfolder"
	"hbtest/training"
)

// ErrLimit is wrapped by the error of a run that broke one of its rig's limits.
var ErrLimit = failure.ErrCheckFailed

// Options are what the command line's flags add to a rig. The method, energy,
// caps and trials are the rig's `training` keys. The zero value is ready to use.
type Options struct {
	// Simulate puts emulators behind a rig that has devices.
	Simulate bool
	// Seed draws the design's starts, and simulated channels and noise. The
	// command line's default is 1.
	Seed uint64
	// Prior, if set, replaces the rig's. It should have unit mean gain.
	Prior *training.Prior
	// Channels, if any, are the simulator's: one M×N matrix per trial, as they are.
	Channels []*mat.CDense
	// Plan, if set, is run in place of a design.
	Plan *training.Plan
	// Calibration is a file, "none", or "" for the rig's own.
	Calibration string
	// Out, if set, is a new folder for the run's files.
	Out string
	// OnTrial, if set, is given each trial. Its error stops the run.
	OnTrial func(Trial) error
}

// Trial is one finished trial. Its matrices are reused by the next.
type Trial struct {
	// Index counts from 0.
	Index int
	// Estimate and Channel are M×N. Channel, the truth or reference, may be nil.
	Estimate, Channel *mat.CDense
	// Measurements is Q×Kr.
	Measurements *mat.CDense
}

// Result holds a run's figures.
type Result struct {
	Simulated               bool
	Slots, Settings, Trials int
	// PredictedNMSE and NMSE are in dB. One that does not exist is +Inf, so that
	// it passes no bound.
	PredictedNMSE, NMSE float64
	// SpectralEfficiency is in bit/s/Hz; 0 where there is no NMSE.
	SpectralEfficiency float64
	// Retries counts the captures and trials that were taken again.
	Retries int
	// Warnings say what casts doubt on the figures.
	Warnings []string
}

// Design designs a rig's training and predicts its error. It touches no hardware.
func Design(ctx context.Context, config *rig.Config, options Options) (*training.Plan, *Result, error) {
	spec, err := options.spec(config)
	if err != nil {
		return nil, nil, err
	}
	setup, result, err := experiment.Design(ctx, spec)
	if err != nil {
		return nil, nil, err
	}
	return setup.Plan, newResult(result), nil
}

// Run does what `hbtest run` does. The rig is muted and halted on every way out;
// to have that on Ctrl-C too, pass a context from [os/signal.NotifyContext].
// After a failure the result, if not nil, is that of the finished trials.
func Run(ctx context.Context, config *rig.Config, options Options) (*Result, error) {
	spec, err := options.spec(config)
	if err != nil {
		return nil, err
	}
	var observers []experiment.Observer
	if options.Out != "" {
		folder, err := runfolder.Create(options.Out, "")
		if err != nil {
			return nil, err
		}
		defer folder.Release()
		observers = append(observers, folder.Observer())
	}
	if options.OnTrial != nil {
		observers = append(observers, experiment.Observer{Measured: func(t *experiment.Trial, _ *experiment.Result) error {
			return options.OnTrial(Trial{t.Index, t.Estimate, t.Channel, t.Measurements})
		}})
	}
	result, err := experiment.Run(ctx, spec, observers...)
	if result == nil {
		return nil, err
	}
	if err == nil {
		err = limits.Err(result.Limits)
	}
	return newResult(result), err
}

func (o Options) spec(config *rig.Config) (spec experiment.Spec, err error) {
	const source = "given by a Go program"
	spec = experiment.Spec{Simulate: o.Simulate, Seed: o.Seed, Plan: o.Plan, Calibration: o.Calibration}
	if o.Prior != nil {
		spec.Prior = &experiment.Prior{Prior: o.Prior, Source: source, Scale: 1}
	}
	if len(o.Channels) > 0 {
		spec.Channels = &experiment.Channels{Snapshots: o.Channels, Source: source, Scale: 1}
	}
	spec.Config, err = config.With() // checks fields that were set from Go
	return spec, err
}

func newResult(r *experiment.Result) *Result {
	or := func(value *float64, missing float64) float64 {
		if value == nil {
			return missing
		}
		return *value
	}
	return &Result{
		Simulated: r.Simulated, Slots: r.Slots, Settings: r.Settings, Trials: r.Trials,
		PredictedNMSE: or(r.PredictedNMSE, math.Inf(1)), NMSE: or(r.NMSE, math.Inf(1)), SpectralEfficiency: or(r.SE, 0),
		Retries: r.Retries.Captures + r.Retries.Trials, Warnings: r.Warnings,
	}
}
