// Package link turns a rig's captures into measurements in the method's units: a
// channel of unit mean gain, and noise of variance 1 at an antenna.
package link

import (
	"context"
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"hbtest/driver"
	"hbtest/driver/rig"
	"hbtest/internal/sounding"
	"hbtest/internal/units"
	"hbtest/training"
)

// maxRounds bounds how often a trial is started over.
const maxRounds = 4

// Options are what a link needs beside its rig.
type Options struct {
	// Tx and Rx are the tables that are believed: calibrated, or else nominal.
	Tx, Rx *driver.Frontend
	// Calibrated says that the tables come from a calibration.
	Calibrated bool
	// Observe, if set, sees every capture that is accepted.
	Observe func(*sounding.Reading) error
	// Warn is told what casts doubt on the numbers.
	Warn func(string)
}

// Link is an open rig whose levels are known.
type Link struct {
	// PathGain and NoiseLevel are in dB: see the rig file's path_gain and noise.
	PathGain, NoiseLevel float64
	// Noise describes a slot's noise, for the design and the estimator.
	Noise training.Noise
	// TxChains and RxChains hold the gains that the chains are believed to have,
	// and that measurements are corrected for; nil where they are taken as 1.
	TxChains, RxChains []complex128

	rig     *rig.Rig
	options Options
	sounder *sounding.Sounder
	bursts  []sounding.Burst
	// perUnit is the amplitude of a measurement of 1, of the receiver's full scale.
	perUnit float64
}

// StatedNoise returns a slot's noise as far as the rig file tells it.
func StatedNoise(config *rig.Config, simulated bool) training.Noise {
	var after float64
	if config.NoiseAfterCombiner != nil {
		after = float64(*config.NoiseAfterCombiner)
	} else if simulated {
		after = float64(config.Sim.NoiseAfterCombiner)
	}
	noise := training.Noise{Antenna: 1 - after}
	if array := config.Rx.Array(); after > 0 {
		for range array.Chains {
			noise.Chains = append(noise.Chains, after*float64(array.AntennasPerChain()))
		}
	}
	return noise
}

// Open learns what the design needs to know of a rig. Nothing is transmitted.
func Open(_ context.Context, r *rig.Rig, options Options) (*Link, error) {
	l := &Link{rig: r, options: options, Noise: StatedNoise(r.Config, r.World != nil)}
	l.sounder = sounding.New(r.Rig, sounding.Levels{})
	l.sounder.Observe = options.Observe
	config := r.Config
	if r.World != nil {
		truth := r.World.Truth()
		l.PathGain, l.NoiseLevel = truth.PathGain, truth.Noise
	} else if config.PathGain == nil || config.Noise == nil {
		return nil, config.Explain(driver.BadSetting("path_gain", "state the rig's path_gain and noise"))
	}
	if config.PathGain != nil {
		l.PathGain = float64(*config.PathGain)
	}
	if config.Noise != nil {
		l.NoiseLevel = float64(*config.Noise)
	}
	return l, nil
}

// Prepare checks the whole rig against the plan, and only then transmits, to set
// the levels. The first trial must have begun.
func (l *Link) Prepare(ctx context.Context, plan *training.Plan) error {
	if !plan.Method.IsDigital() {
		tx, rx := make([]driver.Setting, len(plan.Settings)), make([]driver.Setting, len(plan.Settings))
		for i, setting := range plan.Settings {
			tx[i], rx[i] = setting.Tx, setting.Rx
		}
		if err := l.rig.Preload(ctx, tx, rx); err != nil {
			return err
		}
	}
	levels, err := l.chooseLevels(plan)
	if err != nil {
		return err
	}
	l.sounder.Levels = levels
	noise, gain := units.Decibels(l.NoiseLevel).Amplitude(), units.Decibels(levels.Gain).Amplitude()
	root := math.Sqrt(float64(levels.PilotLength()))
	l.perUnit = noise * gain / root
	l.sounder.NoisePower = 2 * noise * noise * gain * gain * float64(l.options.Rx.AntennasPerChain())
	perWeight := complex(noise/root/units.Decibels(l.PathGain-levels.Attenuation).Amplitude(), 0)

	l.bursts = make([]sounding.Burst, len(plan.Settings))
	for i, setting := range plan.Settings {
		burst := sounding.Burst{Tx: setting.Tx, Rx: setting.Rx}
		if setting.Ideal != nil {
			burst.IdealTx, burst.IdealRx = setting.Ideal.Tx, setting.Ideal.Rx
		}
		for _, weights := range setting.Weights {
			amplitudes := make([]complex128, len(weights))
			for chain, weight := range weights {
				amplitudes[chain] = weight * perWeight
			}
			burst.Slots = append(burst.Slots, amplitudes)
		}
		l.bursts[i] = burst
	}
	if _, err := l.sounder.Sound(ctx, sounding.Key{Purpose: "timing"}, l.bursts[0]); err != nil {
		return err
	}
	return l.sounder.Rest(ctx, 0, 0)
}

// Levels returns the levels that [Link.Prepare] chose.
func (l *Link) Levels() sounding.Levels { return l.sounder.Levels }

// Retries counts what had to be done again since the link was opened.
func (l *Link) Retries() sounding.Retries { return l.sounder.Retries }

// Measure runs the schedule once and fills dst, which is Q×Kr, with each slot's
// y. It leaves the transmitter muted unless it fails.
func (l *Link) Measure(ctx context.Context, dst *mat.CDense, trial int) (err error) {
	for round := range maxRounds {
		if round > 0 {
			l.sounder.Retries.Trials++
		}
		if err = l.measure(ctx, dst, trial, round); !errors.Is(err, driver.ErrStateLost) {
			break
		}
	}
	return err
}

func (l *Link) measure(ctx context.Context, dst *mat.CDense, trial, round int) error {
	slot, faded := 0, 0
	_, chains := dst.Dims()
	for setting, burst := range l.bursts {
		reading, err := l.sounder.Sound(ctx, sounding.Key{Purpose: sounding.Training, Trial: trial, Round: round, Setting: setting}, burst)
		if err != nil {
			return err
		}
		if reading.Faded {
			faded++
		}
		if 2*faded > len(l.bursts) {
			return &driver.DeviceError{Device: l.rig.Wiring().Rx.Radio, Err: fmt.Errorf("in %d of %d settings %w", faded, len(l.bursts), sounding.ErrSilent)}
		}
		for _, amplitudes := range reading.Slots {
			for chain, amplitude := range amplitudes[:chains] {
				dst.Set(slot, chain, amplitude*complex(1/l.perUnit, 0))
			}
			slot++
		}
	}
	return l.sounder.Rest(ctx, trial, round)
}
