package check

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"hbtest/driver"
	"hbtest/driver/rig"
	"hbtest/internal/units"
)

// Options say how a rig is checked.
type Options struct {
	rig.Options
	// NoTransmit leaves out the tests over the air. The boards then stay as they
	// opened, with amplifiers pinched off.
	NoTransmit bool
	// Progress, if set, follows the test of the elements.
	Progress func(stage string, done, total int)
}

// Run checks a rig, and halts it on every way out. There is always a report. The
// error is that of a device that stopped the check, or else says what failed.
func Run(ctx context.Context, config *rig.Config, options Options) (*Report, error) {
	started := time.Now()
	r := &Report{Format: format, Rig: config.Name, Simulated: options.Simulate || config.Simulated(), Devices: []Device{}}
	err := config.Explain(r.check(ctx, config, options))
	if err != nil {
		r.stopped(err)
	} else {
		err = r.err()
	}
	r.Passed, r.Seconds = err == nil, time.Since(started).Seconds()
	return r, err
}

func (r *Report) check(ctx context.Context, config *rig.Config, options Options) (err error) {
	// Each device is tested as it opens, in case another keeps the rig from starting.
	options.Survey = func(name string, device driver.Device, err error) {
		if r.Devices = append(r.Devices, Device{Name: name, Type: config.DeviceType(name)}); err != nil {
			r.add(name, "opening", driver.Failed, "%v", withoutName(config.Explain(err)))
			return
		}
		r.Devices[len(r.Devices)-1].Identity = device.Identity()
		r.Simulated = r.Simulated || device.Identity().Emulated
		r.selfTest(ctx, name, device)
	}
	opened, err := config.Open(ctx, options.Options)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, opened.Halt(ctx)) }()
	// A tuned device has more to read back.
	r.Devices, r.Findings = nil, nil
	for _, d := range opened.Devices() {
		options.Survey(d.Name, d.Device, nil)
	}
	r.ranges(opened.Rig)
	if err := r.samples(ctx, opened.Rig); err != nil {
		return err
	}
	switch {
	case options.NoTransmit:
		r.skip(airTests, "nothing was transmitted")
	case r.Count(driver.Failed) > 0:
		r.skip(airTests, "a device has failed, so nothing was transmitted")
	default:
		return (&air{Report: r, rig: opened, progress: options.Progress}).test(ctx)
	}
	return ctx.Err()
}

func (r *Report) selfTest(ctx context.Context, name string, device driver.Device) {
	checker, ok := device.(driver.Checker)
	if !ok {
		r.add(name, "self-test", driver.Unverifiable, "its driver has none")
		return
	}
	for _, finding := range checker.Check(ctx) {
		r.Findings = append(r.Findings, Finding{Subject: name, Finding: finding})
	}
}

// ranges reports what the radios offer. Opening has refused what they do not.
func (r *Report) ranges(opened *driver.Rig) {
	w, attenuations, gains := opened.Wiring(), opened.Attenuations(), opened.Gains()
	tuning := func(end driver.End) string {
		return fmt.Sprintf("%v, sampled at %v", units.Frequency(end.RadioFrequency(w.Frequency)), units.Frequency(w.SampleRate))
	}
	r.add(w.Tx.Radio, "transmit range", driver.Passed, "%s; attenuation %g to %g dB under the ceiling", tuning(w.Tx), attenuations.Min, attenuations.Max)
	r.add(w.Rx.Radio, "receive range", driver.Passed, "%s; gain %g to %g dB", tuning(w.Rx), gains.Min, gains.Max)
}

// samples tests that the receiver streams, which needs no transmitter.
func (r *Report) samples(ctx context.Context, opened *driver.Rig) (err error) {
	const length, tries = 4096, 3
	rx := opened.Wiring().Rx
	samples := make([][]complex64, len(rx.Channels))
	for i := range samples {
		samples[i] = make([]complex64, length)
	}
	for range tries {
		if err = opened.Capture(ctx, samples, opened.Gains().Min); !errors.Is(err, driver.ErrOverflow) {
			break
		}
	}
	if err == nil {
		r.add(rx.Radio, "capture", driver.Passed, "%d samples arrived on each channel", length)
	}
	return err
}

func (r *Report) skip(tests []string, why string) {
	for _, test := range tests {
		r.add(OverTheAir, test, driver.Unverifiable, "%s", why)
	}
}

// stopped records an error that ended the check, unless it is among the findings.
func (r *Report) stopped(err error) {
	if slices.ContainsFunc(r.Findings, func(f Finding) bool { return f.Test == "opening" }) {
		r.skip(airTests, "a device did not open, so nothing was transmitted")
		return
	}
	subject := "rig " + r.Rig
	if device := new(driver.DeviceError); errors.As(err, &device) {
		subject = device.Device
	}
	if errors.Is(err, context.Canceled) {
		err = errors.New("interrupted")
	}
	r.add(subject, "finishing the check", driver.Failed, "%v", withoutName(err))
}

// withoutName drops a device's name from the front of its error.
func withoutName(err error) error {
	if device := new(driver.DeviceError); errors.As(err, &device) && device.Error() == err.Error() {
		return device.Err
	}
	return err
}
