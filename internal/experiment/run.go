package experiment

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"gonum.org/v1/gonum/mat"

	"hbtest/driver/rig"
	"hbtest/internal/link"
	"hbtest/internal/sounding"
)

// run is the state of one call of [Run].
type run struct {
	setup     *Setup
	result    *Result
	observers []Observer
	rig       *rig.Rig
	link      *link.Link
	oracle    *oracle
	trial     Trial
}

// Run opens the rig, runs the trials, and halts the rig on every way out. After a
// failure or an interruption the result, if not nil, holds the finished trials.
func Run(ctx context.Context, spec Spec, observers ...Observer) (*Result, error) {
	if err := spec.check(); err != nil {
		return nil, err
	}
	setup, result, err := newSetup(&spec)
	if err != nil {
		return nil, err
	}
	r := &run{setup: setup, result: result, observers: observers}
	err = spec.Config.Explain(r.withRig(ctx))
	result.Complete = err == nil
	if err != nil {
		result.Error = err.Error()
	}
	result.Seconds.Total = time.Since(result.Started).Seconds()
	for _, observer := range observers {
		if observer.Ended != nil {
			err = errors.Join(err, observer.Ended(result))
		}
	}
	return result, err
}

func (r *run) withRig(ctx context.Context) (err error) {
	spec := r.setup.Spec
	options := rig.Options{Simulate: spec.Simulate, Prompt: spec.Prompt, Seed: spec.Seed, Opening: "run", Notify: r.warn}
	if !spec.Config.Sim.KeepPrior {
		options.Prior = r.setup.Prior.Prior
	}
	if spec.Channels != nil {
		options.Snapshots = spec.Channels.Snapshots
	}
	if r.rig, err = spec.Config.Open(ctx, options); err != nil {
		return err
	}
	defer func() { err = errors.Join(err, r.rig.Halt(ctx)) }()
	if err := r.prepare(ctx); err != nil {
		return err
	}
	for index := 0; index < spec.Trials() || spec.Continuous; index++ {
		if err := r.runTrial(ctx, index); err != nil {
			return fmt.Errorf("trial %d: %w", index+1, err)
		}
	}
	return nil
}

func (r *run) prepare(ctx context.Context) (err error) {
	r.noteDevices()
	if err := tell(r.observers, func(o Observer) error { return call1(o.Opened, r.rig) }); err != nil {
		return err
	}
	setup, result := r.setup, r.result
	if r.link, err = link.Open(ctx, r.rig, link.Options{Tx: setup.Tx, Rx: setup.Rx, Observe: r.captured, Warn: r.warn}); err != nil {
		return err
	}
	if err := setup.design(ctx, r.link.Noise, result); err != nil {
		return err
	}
	if err := r.rig.BeginTrial(ctx, 0); err != nil {
		return err
	}
	if err := r.link.Prepare(ctx, setup.Plan); err != nil {
		return err
	}
	levels := r.link.Levels()
	result.Levels, result.PathGain, result.Noise = &levels, finite(r.link.PathGain), finite(r.link.NoiseLevel)
	if err := setup.realise(ctx, r.link.Noise, result); err != nil {
		return err
	}

	m, n := setup.Prior.Dims()
	r.trial = Trial{Measurements: mat.NewCDense(result.Slots, setup.Rx.Chains, nil), Estimate: mat.NewCDense(m, n, nil)}
	if r.rig.World != nil {
		r.oracle, r.trial.Channel = newOracle(r.rig.World, r.link, setup), mat.NewCDense(m, n, nil)
	}
	return tell(r.observers, func(o Observer) error {
		if o.Ready == nil {
			return nil
		}
		return o.Ready(setup, r.link, result)
	})
}

func (r *run) noteDevices() {
	r.result.Simulated = r.rig.Simulated()
	for _, d := range r.rig.Devices() {
		r.result.Devices = append(r.result.Devices, Device{d.Name, r.rig.Config.DeviceType(d.Name), d.Device.Identity()})
	}
	if len(r.rig.StandIns) > 0 {
		r.warn("no emulator exists for " + strings.Join(r.rig.StandIns, ", ") + ", so the simulator stands in and their drivers are not exercised")
	}
}

func (r *run) runTrial(ctx context.Context, index int) error {
	t, estimator := &r.trial, r.setup.Estimator
	if index > 0 { // the first began for the set-up
		if err := r.rig.BeginTrial(ctx, index); err != nil {
			return err
		}
	}
	if index == 1 {
		started := time.Now()
		estimator.Prepare()
		r.result.Seconds.Filter = finite(time.Since(started).Seconds())
	}
	t.Index, t.Time = index, time.Now()
	err := r.link.Measure(ctx, t.Measurements, index)
	r.result.Retries = r.link.Retries()
	if err != nil {
		return err
	}
	t.Training = time.Since(t.Time)
	if err := estimator.Estimate(t.Estimate, t.Measurements); err != nil {
		return err
	}
	t.Estimating = time.Since(t.Time) - t.Training
	if r.oracle != nil {
		r.oracle.channel(t.Channel)
		if err := t.compare(r.setup.Data); err != nil {
			return err
		}
	}
	r.result.add(t)
	return tell(r.observers, func(o Observer) error {
		if o.Measured == nil {
			return nil
		}
		return o.Measured(t, r.result)
	})
}

func (r *run) captured(reading *sounding.Reading) error {
	return tell(r.observers, func(o Observer) error { return call1(o.Captured, reading) })
}

func (r *run) warn(warning string) {
	if slices.Contains(r.result.Warnings, warning) {
		return
	}
	r.result.Warnings = append(r.result.Warnings, warning)
	for _, observer := range r.observers {
		if observer.Warned != nil {
			observer.Warned(warning)
		}
	}
}

func call1[T any](hook func(T) error, argument T) error {
	if hook == nil {
		return nil
	}
	return hook(argument)
}
