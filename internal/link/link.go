// Package link turns a rig's captures into measurements in the method's units: a
// channel of unit mean gain, and noise of variance 1 at an antenna. It finds the
// levels, removes leakage, aligns the chains, and checks the result against itself.
//
// A [Prober] takes readings of any setting. A [Link] runs a plan: [Open], design
// with its noise, begin a trial, [Link.Prepare], and then for each trial
// [Link.Measure], estimate, and [Link.Finish].
package link

import (
	"context"
	"time"

	"hbtest/driver"
	"hbtest/driver/rig"
	"hbtest/internal/sounding"
	"hbtest/training"
)

// Options are what a link needs beside its rig.
type Options struct {
	// Tx and Rx are the tables that are believed: calibrated, or else nominal.
	Tx, Rx *driver.Frontend
	// Calibrated says that the tables come from a calibration.
	Calibrated bool
	// Unresolved lists what that calibration has left open, such as "a gain per
	// receive antenna". Empty entries are passed over.
	Unresolved []string
	// Prior and Estimator tell the self-check what a misfit costs. Without a
	// prior there is no self-check.
	Prior     *training.Prior
	Estimator training.EstimatorKind
	// Outages says that the channel itself may be silent for any number of trials,
	// as a file's blocked users are.
	Outages bool
	// Observe, if set, sees every capture that is accepted.
	Observe func(*sounding.Reading) error
	// Warn is told what casts doubt on the numbers, and may be told so again.
	Warn func(string)
}

// Link is an open rig whose levels are known.
type Link struct {
	// PathGain and NoiseLevel are in dB: see the rig file's path_gain and noise.
	// Those that are measured hold from [Link.Prepare] on.
	PathGain, NoiseLevel float64
	// Noise describes a slot's noise, for the design and the estimator.
	// [Link.Prepare] refines it if it is measured.
	Noise training.Noise
	// TxChains and RxChains hold the gains that the chains are believed to have,
	// and that measurements are corrected for. They are nil only where not even
	// a common factor is unknown.
	TxChains, RxChains []complex128

	options                 Options
	prober                  *Prober
	pathStated, noiseStated bool

	schedule   schedule
	budget     budget
	correction Correction
	// reference is the amplitude of the phase reference beside a training slot.
	reference float64
	// weakReference says that its noise matters.
	weakReference bool
	leakage       Leakage
	reachable     float64
	check         *selfCheck
	sweep         *referenceSweep

	// record is that of the trial under way.
	record Record
	// drift says when the chains are next aligned, and aligned when they last were.
	drift   Drift
	aligned time.Time
	// retunes is the sounder's count as of which the alignment is known to hold.
	retunes int
	// silent counts the trials in a row in which nothing was heard.
	silent int
	// changed says that no record holds the correction yet.
	changed bool
	// took and tookOnRig are what [Link.TrainingTime] returns.
	took, tookOnRig time.Duration
}

// Open learns what the design needs to know of a rig: its noise. Nothing is transmitted.
func Open(ctx context.Context, r *rig.Rig, options Options) (*Link, error) {
	p := newProber(r, ProbeOptions{Tx: options.Tx, Rx: options.Rx, Observe: options.Observe, Warn: options.Warn})
	options.Tx, options.Rx, options.Warn = p.options.Tx, p.options.Rx, p.options.Warn
	config := r.Config
	l := &Link{options: options, prober: p, Noise: StatedNoise(config, r.World != nil)}
	if r.World != nil && !config.MeasureLevels {
		truth := r.World.Truth()
		l.PathGain, l.NoiseLevel, l.pathStated, l.noiseStated = truth.PathGain, truth.Noise, true, true
	}
	if config.PathGain != nil {
		l.PathGain, l.pathStated = float64(*config.PathGain), true
	}
	if config.Noise != nil {
		l.NoiseLevel, l.noiseStated = float64(*config.Noise), true
	}
	if l.noiseStated {
		return l, nil
	}
	return l, p.stage(ctx, func() error {
		if err := p.findGain(ctx); err != nil {
			return err
		}
		return l.measureNoise(ctx)
	})
}

func (l *Link) measureNoise(ctx context.Context) (err error) {
	if l.noiseStated {
		l.Noise = StatedNoise(l.prober.rig.Config, l.prober.rig.World != nil)
	} else if l.Noise, l.NoiseLevel, err = l.prober.fitNoise(ctx); err != nil {
		return err
	}
	l.allowForRounding()
	return nil
}

// Levels returns the levels that [Link.Prepare] chose.
func (l *Link) Levels() sounding.Levels { return l.correction.Levels }

// Retries counts what had to be done again since the link was opened.
func (l *Link) Retries() sounding.Retries { return l.prober.Sounder.Retries }
