package experiment

import (
	"context"
	"fmt"
	"iter"
	"math/cmplx"

	"hbtest/driver"
	"hbtest/driver/rig"
	"hbtest/internal/cmat"
	"hbtest/internal/link"
	"hbtest/training"
)

// Recorded is a finished or interrupted run, to be estimated again.
type Recorded struct {
	Dir    string
	Result *Result
	// Calibration is the file that the run used, or "none".
	Calibration string
	// From says where the measurements come from: "iq" or "measurements".
	From string
	// Trials fills the trial's record, measurements and channel before each yield.
	Trials func(*Setup, *Trial) iter.Seq[error]
}

// Replay estimates again from a run's data, with the spec's prior, calibration
// and estimator. No device is opened.
func Replay(ctx context.Context, spec Spec, recorded Recorded, observers ...Observer) (*Result, error) {
	setup, result, err := newSetup(&spec)
	if err != nil {
		return nil, err
	}
	was := recorded.Result
	result.ReplayOf, result.ReplayFrom = recorded.Dir, recorded.From
	result.Simulated, result.Truth, result.Devices, result.Channel = was.Simulated, was.Truth, was.Devices, was.Channel
	result.PathGain, result.Noise, result.Levels, result.Retries = was.PathGain, was.Noise, was.Levels, was.Retries
	result.Link = was.Link
	setup.warnings = append(standing(was), setup.warnings...)
	if !was.Complete {
		setup.warnings = append(setup.warnings, fmt.Sprintf("%s is not complete, so only its first %d trials are replayed", recorded.Dir, was.Trials))
	}
	result.TruthRescaled = was.TruthRescaled
	factor := complex(1, 0)
	if spec.Calibration == recorded.Calibration {
		result.Energy, result.SelfCheck = was.Energy, was.SelfCheck
	} else if factor, err = setup.recalibrate(recorded, result); err != nil {
		return nil, err
	}

	r := &run{setup: setup, result: result, audience: observers}
	return result, r.conduct(func() error {
		r.passWarnings()
		noise := training.Noise(was.NoiseModel)
		if err := setup.design(ctx, noise, result); err != nil {
			return err
		}
		if err := setup.realise(ctx, noise, result); err != nil {
			return err
		}
		if err := r.audience.ready(setup, nil, result); err != nil {
			return err
		}
		return r.replayTrials(ctx, recorded, factor)
	})
}

// replayTrials scores each estimate against its stored channel times factor.
func (r *run) replayTrials(ctx context.Context, recorded Recorded, factor complex128) error {
	trial := newTrial(r.setup, r.result)
	for err := range recorded.Trials(r.setup, trial) {
		if err == nil {
			err = ctx.Err()
		}
		if factor != 1 {
			cmat.From(trial.Channel).Scale(factor)
		}
		if err == nil {
			err = trial.finish(r.setup, r.result)
		}
		if err == nil {
			err = r.audience.measured(trial, r.result)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// recalibrate fits another calibration to the run's measurements, and returns the
// factor that the stored channels need. A calibration holds the chains' phases of
// its own day, and a common phase that is arbitrary.
func (s *Setup) recalibrate(recorded Recorded, result *Result) (complex128, error) {
	if result.Link != nil {
		report := *result.Link
		report.KnownUpTo = "H is known up to one complex factor; and the errors of the elements, which are not calibrated."
		if s.Calibration != nil {
			report.KnownUpTo = "H is known up to " + s.Calibration.KnownUpTo() + "."
		}
		result.Link = &report
	}
	// Such a simulation's chains have no phases, and were not aligned.
	if result.Truth == TruthSimulator && !result.TruthRescaled {
		result.TruthRescaled = true
		return s.unknownFactor()
	}
	spec := *s.Spec
	spec.Calibration = recorded.Calibration
	original, _, err := newSetup(&spec)
	if err != nil {
		return 0, err
	}
	aligned := func(end *rig.End) bool {
		by := link.AlignmentOf(spec.Config, end)
		return by != "" && by != rig.AlignFixed
	}
	txAligned, rxAligned := aligned(&spec.Config.Tx), aligned(&spec.Config.Rx)
	s.Tx, s.Rx = turned(s.Tx, original.Tx, txAligned), turned(s.Rx, original.Rx, rxAligned)
	if txAligned || rxAligned || result.Truth == TruthReference {
		s.warnings = append(s.warnings, "the run's chain alignment and reference were made with its own calibration, and keep that one's errors")
	}
	return 1, nil
}

// turned returns the tables, turned in phase to lie nearest to the target's: chain
// by chain, or all alike.
func turned(tables, target *driver.Frontend, byChain bool) *driver.Frontend {
	overlaps := newGauge(tables, target).overlap
	var common complex128
	for _, overlap := range overlaps {
		common += overlap
	}
	out := &driver.Frontend{Array: tables.Array, Tables: make([]driver.Table, len(tables.Tables))}
	for index, table := range tables.Tables {
		turn := cmplx.Rect(1, cmplx.Phase(common))
		if byChain {
			turn = cmplx.Rect(1, cmplx.Phase(overlaps[index%tables.Chains]))
		}
		for _, response := range table {
			out.Tables[index] = append(out.Tables[index], response*turn)
		}
	}
	return out
}
