package experiment

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"hbtest/driver/rig"
	"hbtest/internal/calibrate"
	"hbtest/internal/failure"
	"hbtest/internal/link"
	"hbtest/training"
)

// run is the state of one call of [Run].
type run struct {
	setup    *Setup
	result   *Result
	audience audience
	rig      *rig.Rig
	link     *link.Link
	oracle   *oracle
	trial    *Trial
	// begun is the trial that the rig was last told to begin.
	begun int
}

// Run opens the rig, runs the trials, and halts the rig on every way out. After a
// failure or an interruption the result, if not nil, holds the finished trials.
// A limit that fails is no error here: see [Result.Limits].
func Run(ctx context.Context, spec Spec, observers ...Observer) (*Result, error) {
	setup, result, err := newSetup(&spec)
	if err == nil {
		err = spec.check(result.Method)
	}
	if err == nil && spec.Earlier != nil {
		result, err = spec.Earlier.restore()
	}
	if err != nil {
		return nil, err
	}
	r := &run{setup: setup, result: result, audience: observers}
	return result, r.conduct(func() error {
		if !spec.Continuous && result.Trials >= spec.Trials() {
			return nil
		}
		err := spec.Config.Explain(r.withRig(ctx))
		if spec.Continuous && result.Trials > 0 && failure.OnlyCancelled(err) {
			return nil // that is how such a run ends
		}
		return err
	})
}

// conduct does the work between telling the audience of its beginning and its end.
func (r *run) conduct(work func() error) error {
	result, started := r.result, time.Now()
	err := r.audience.began(r.setup, result)
	if err == nil {
		err = work()
	}
	if check := result.SelfCheck; check != nil && check.Warning != "" {
		r.warn(check.Warning)
	}
	if warning := r.gapWarning(); warning != "" {
		r.warn(warning)
	}
	result.Complete = err == nil
	if err != nil {
		result.Error = failure.Text(err)
	}
	result.Seconds.Total = r.earlierSeconds() + time.Since(started).Seconds()
	result.checkLimits(r.setup.Spec.Config.Limits)
	return r.audience.ended(result, err)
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
	if r.rig, err = r.config().Open(ctx, options); err != nil {
		return err
	}
	defer func() { err = errors.Join(err, r.rig.Halt(ctx)) }()
	if err := r.identify(); err != nil {
		return err
	}
	if err := r.prepare(ctx); err != nil {
		return err
	}
	started := time.Now()
	for index := r.result.Trials; index < spec.Trials() || spec.Continuous; index++ {
		if err := r.runTrial(ctx, index, started); err != nil {
			return fmt.Errorf("trial %d: %w", index+1, err)
		}
	}
	return nil
}

// identify notes the devices that were found, and holds them against the
// calibration and against a resumed run's.
func (r *run) identify() error {
	setup, result := r.setup, r.result
	var devices []Device
	for _, d := range r.rig.Devices() {
		devices = append(devices, Device{d.Name, r.rig.Config.DeviceType(d.Name), d.Device.Identity()})
	}
	if err := setup.Spec.Earlier.checkDevices(devices); err != nil {
		return err
	}
	result.Devices, result.Simulated = devices, r.rig.Simulated()
	if result.Simulated && !setup.Spec.Simulated() && setup.Calibration == nil {
		stale := len(setup.warnings)
		if err := setup.loadCalibration(true); err != nil {
			return err
		}
		if setup.Calibration != nil { // so it is no longer true that there is none
			setup.warnings = setup.warnings[stale:]
		}
		result.setCalibration(setup.Calibration)
	}
	r.passWarnings()
	r.warnOfChannels()
	if c := setup.Calibration; c != nil && r.rig.World != nil && c.Tx.Unknown+c.Rx.Unknown != "" {
		r.warn("the measured NMSE is against the true channel, so it includes what this calibration could not tell: H is known up to " + c.KnownUpTo())
	}
	if err := calibrate.CheckDevices(setup.Calibration, r.rig); err != nil {
		return err
	}
	if len(r.rig.StandIns) > 0 {
		r.warn("no emulator exists for " + strings.Join(r.rig.StandIns, ", ") + ", so the simulator stands in and their drivers are not exercised")
	}
	return r.audience.opened(r.rig)
}

func (r *run) prepare(ctx context.Context) (err error) {
	setup, result := r.setup, r.result
	options := link.Options{
		Tx: setup.Tx, Rx: setup.Rx, Prior: setup.Prior.Prior, Estimator: result.Estimator, Observe: r.audience.captured, Warn: r.warn,
		Outages: setup.Spec.Channels != nil,
	}
	if c := setup.Calibration; c != nil {
		options.Calibrated, options.Unresolved = true, []string{c.Tx.Unknown, c.Rx.Unknown}
	}
	if r.link, err = link.Open(ctx, r.rig, options); err != nil {
		return err
	}
	if err := r.audience.designing(func() error { return setup.design(ctx, r.link.Noise, result) }); err != nil {
		return err
	}
	r.begun = r.setUpTrial()
	if err := r.rig.BeginTrial(ctx, r.begun); err != nil {
		return err
	}
	if err := r.link.Prepare(ctx, setup.Plan); err != nil {
		return err
	}
	if err := r.restoreLink(); err != nil {
		return err
	}
	result.Link = r.linkReport()
	levels, noise := r.link.Levels(), r.link.Noise
	result.Levels, result.PathGain, result.Noise = &levels, finite(r.link.PathGain), finite(r.link.NoiseLevel)
	if setup.Spec.Earlier != nil {
		noise = training.Noise(result.NoiseModel) // the folder has one noise.npy
	}
	if err := setup.realise(ctx, noise, result); err != nil {
		return err
	}
	if r.rig.World != nil {
		r.oracle, result.Truth = newOracle(r.rig.World, r.link, setup), TruthSimulator
	} else if r.link.Reference() != nil {
		result.Truth = TruthReference
	}
	r.trial = newTrial(setup, result)
	return r.audience.ready(setup, r.link, result)
}

func (r *run) runTrial(ctx context.Context, index int, started time.Time) error {
	t := r.trial
	if index != r.begun {
		r.begun = index
		if err := r.rig.BeginTrial(ctx, index); err != nil {
			return err
		}
	}
	began := time.Now()
	err := r.link.Measure(ctx, t.Measurements, index)
	r.result.Retries = r.retries()
	if err != nil {
		return err
	}
	t.Record = Record{Index: index, Time: began.UTC()}
	t.Training, t.OnRig = r.link.TrainingTime()
	if r.oracle != nil {
		r.result.TruthRescaled = r.oracle.channel(t.Channel) || r.result.TruthRescaled
	} else if t.Channel != nil {
		t.Channel.Copy(r.link.Reference())
	}
	if err := t.finish(r.setup, r.result); err != nil {
		return err
	}
	t.Link = r.link.Finish(t.Estimate)
	r.result.Link, r.result.SelfCheck = r.linkReport(), r.link.Verdict(r.result.PredictedNMSE)
	r.result.Seconds.Total = r.earlierSeconds() + time.Since(started).Seconds()
	return r.audience.measured(t, r.result)
}

func (r *run) warn(warning string) { r.audience.warn(r.result, warning) }

func (r *run) passWarnings() {
	for _, warning := range r.setup.warnings {
		r.warn(warning)
	}
}
