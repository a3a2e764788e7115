package calibrate

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"hbtest/calib"
	"hbtest/driver"
	"hbtest/driver/rig"
	"hbtest/internal/failure"
)

// Residuals, in dB.
const (
	// defaultLimit is an error of about 4° and 0.6 dB rms.
	defaultLimit = -20
	// poorResidual limits an estimate to about that NMSE, and draws a warning.
	poorResidual = -30
)

// Spec says what to calibrate, and how.
type Spec struct {
	Config *rig.Config
	// Simulate puts emulators behind a rig that has devices.
	Simulate bool
	// Seed draws the codes, and the simulator's channel and noise.
	Seed uint64
	// Prompt asks the operator to connect a fixture.
	Prompt func(ctx context.Context, request string) error
	// Settings, if not 0, is the most that are measured.
	Settings int
	// NoFixtures measures over the air, even where the rig has fixtures.
	NoFixtures bool
	// Tables were measured elsewhere, and are refined unless NoMeasure. Each is
	// PLACE=FILE, where PLACE is an end ("rx"), an antenna ("rx.5") or an element
	// ("rx.5.2"), and FILE may hold {antenna} and {chain}.
	Tables    []string
	NoMeasure bool
	// Out is the file to write, in place of the rig's own.
	Out string
	// Limit is the highest residual that passes, in dB. By default it is the rig's
	// limits.calibration_residual, or else −20.
	Limit *float64
	// Progress, if set, is told of each setting. total may grow within a stage.
	Progress func(stage string, done, total int)
	// Notify, if set, is told when opening has to wait for another run.
	Notify func(message string)
}

// Result is what a calibration gave.
type Result struct {
	Calibration *calib.Calibration
	// Nominal holds the rig file's tables, of tx and then of rx.
	Nominal [2]*driver.Frontend
	// Path is the calibration's file; empty unless it was saved.
	Path string
	// Settings counts those that were measured, without the few that found the levels.
	Settings int
	// Limit is the highest residual that passes, in dB.
	Limit   float64
	Elapsed time.Duration
	// Failures say why the calibration did not pass.
	Failures, Warnings []string
}

func (r *Result) warn(warning string) {
	if !slices.Contains(r.Warnings, warning) {
		r.Warnings = append(r.Warnings, warning)
	}
}

// Run calibrates a rig and saves the result. A calibration that does not pass is
// returned with an error that wraps [failure.ErrCheckFailed], and is not saved.
// The result may hold warnings after any other error too.
func Run(ctx context.Context, spec Spec) (*Result, error) {
	started, config := time.Now(), spec.Config
	c, err := blank(config, spec.Simulate || config.Simulated())
	if err != nil {
		return nil, err
	}
	r := &Result{Calibration: c, Nominal: [2]*driver.Frontend{c.Tx.Frontend, c.Rx.Frontend}, Limit: defaultLimit}
	if spec.Limit != nil {
		r.Limit = *spec.Limit
	} else if limit := config.Limits.CalibrationResidual; limit != nil {
		r.Limit = float64(*limit)
	}
	if err := importTables(c, spec.Tables, r.warn); err != nil {
		return nil, err
	}
	destination := func() string { return cmp.Or(spec.Out, ownFile(config, c.Simulated)) }
	if err := checkDestination(destination(), c); err != nil {
		return nil, err
	}
	if !spec.NoMeasure {
		if c.Simulated {
			c.SimErrors = simErrors(config)
		}
		err = config.Explain(r.measure(ctx, spec))
	} else if len(spec.Tables) == 0 {
		return nil, errors.New("--no-measure saves imported tables; add --table")
	}
	r.Elapsed = time.Since(started)
	if err != nil {
		return r, err
	}
	if r.judge(spec); r.Failures != nil {
		return r, fmt.Errorf("%w: the calibration was not saved: %s", failure.ErrCheckFailed, summarise(r.Failures))
	}
	// The devices may have turned out to be emulated.
	if err := checkDestination(destination(), c); err != nil {
		return r, err
	}
	return r, r.save(destination())
}

// measure replaces the calibration's tables, and halts the rig on every way out.
func (r *Result) measure(ctx context.Context, spec Spec) (err error) {
	c, config := r.Calibration, spec.Config
	s := &session{calibration: c, seed: spec.Seed, progress: spec.Progress, warn: r.warn}
	if !spec.NoFixtures {
		if s.fields[tx], s.fields[rx], err = config.Wavefronts(); err != nil {
			return err
		}
	}
	if err := s.plan(spec.Settings); err != nil {
		return err
	}
	if s.shares[tx].settings()+s.shares[rx].settings() == 0 {
		return fmt.Errorf("rig %s has nothing to calibrate: neither end has shifters or switches, nor a fixture that would show the gains of several antennas", config.Name)
	}
	opened, err := config.Open(ctx, rig.Options{Simulate: spec.Simulate, Prompt: spec.Prompt, Seed: spec.Seed, Opening: "calibrate", Notify: spec.Notify})
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, opened.Halt(ctx)) }()
	reconnects := s.shares[tx].fixtureLength > 0 || s.shares[rx].fixtureLength > 0 && !config.SourceInPlace || s.loopedBack(config) != nil
	if reconnects && opened.World == nil && spec.Prompt == nil && len(config.Route) == 0 {
		return driver.BadSetting("route", "someone must connect the fixtures; run hbtest in a terminal, name a program here that does it, or add --no-fixtures")
	}
	c.Simulated = opened.Simulated()
	for _, device := range opened.Devices() {
		findDevice(c, device.Name).Identity = device.Device.Identity()
	}
	for side, end := range ends(c) {
		if !canVary(end.Frontend) && end.Unknown != "" {
			end.Unknown = perAntenna(side)
		}
	}
	if len(opened.StandIns) > 0 {
		r.warn("no emulator exists for " + strings.Join(opened.StandIns, ", ") + ", so the simulator stands in and their drivers are not exercised")
	}
	err = s.run(ctx, opened)
	r.Settings = s.ends[tx].settings + s.ends[rx].settings
	return err
}

// judge lists what keeps the calibration from passing.
func (r *Result) judge(spec Spec) {
	if spec.NoMeasure && (spec.Limit != nil || spec.Config.Limits.CalibrationResidual != nil) {
		r.Failures = append(r.Failures, "imported tables have no residual to hold against the limit; leave out --no-measure or the limit")
	}
	for side, end := range ends(r.Calibration) {
		before := len(r.Failures)
		for _, fault := range end.Faults {
			if fault.Fatal {
				r.Failures = append(r.Failures, sideKeys[side]+" "+fault.String())
			}
		}
		switch fit := end.Fit; {
		case fit == nil || len(r.Failures) > before:
		case !(fit.Residual <= r.Limit):
			r.Failures = append(r.Failures, fmt.Sprintf("the %s residual of %.1f dB is above the limit of %g dB; %s", sideKeys[side], fit.Residual, r.Limit, remedy(fit, spec)))
		case fit.Residual > poorResidual:
			r.warn(fmt.Sprintf("the %s residual of %.1f dB will show in estimates at high energy; %s", sideKeys[side], fit.Residual, remedy(fit, spec)))
		}
	}
}

func remedy(fit *calib.Fit, spec Spec) string {
	const nearNoise = 5
	switch {
	case fit.Residual < fit.Noise+nearNoise:
		return "it is mostly noise, so bring the antennas closer or lower ceiling.attenuation"
	case spec.Settings > 0:
		return "allow more --settings"
	}
	return "keep the scene still, let the rig warm up, and check its settling time and that the radios share an LO"
}

// summarise gives the first few of a list.
func summarise(failures []string) string {
	const most = 4
	if len(failures) == 1 {
		return failures[0]
	}
	text := fmt.Sprintf("%d things are wrong\n  ", len(failures)) + strings.Join(failures[:min(len(failures), most)], "\n  ")
	if len(failures) > most {
		text += fmt.Sprintf("\n  and %d more", len(failures)-most)
	}
	return text
}
