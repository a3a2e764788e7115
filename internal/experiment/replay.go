package experiment

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"iter"
	"slices"

	"hbtest/driver"
	"hbtest/internal/cmat"
	"hbtest/internal/link"
	"hbtest/internal/units"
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
	r := &replay{run: run{setup: setup, result: result, audience: observers}, recorded: recorded, factor: 1}
	if spec.Calibration == recorded.Calibration {
		result.Energy, result.SelfCheck = was.Energy, was.SelfCheck
	} else if err := r.recalibrate(); err != nil {
		return nil, err
	}
	return result, r.conduct(func() error {
		r.passWarnings()
		if err := setup.design(ctx, training.Noise(was.NoiseModel), result); err != nil {
			return err
		}
		return r.trials(ctx)
	})
}

// replay is the state of one call of [Replay].
type replay struct {
	run
	recorded Recorded
	// factor brings the stored channels to the estimate's units.
	factor complex128
	// believed holds the run's own tables and given the other calibration's, of tx
	// and rx, if those have to be fitted to each of the run's alignments.
	believed, given [2]*driver.Frontend
	// current is the setup for the alignment that holds; nil before the first trial.
	current *Setup
	// predicted is that alignment's NMSE, in dB.
	predicted *float64
}

func (r *replay) trials(ctx context.Context) error {
	trial := newTrial(r.setup, r.result)
	var predictions float64
	for err := range r.recorded.Trials(r.setup, trial) {
		if err = cmp.Or(err, ctx.Err()); err != nil {
			return err
		}
		if err := r.follow(ctx, trial.Link.Correction); err != nil {
			return err
		}
		if trial.Channel == nil {
			trial.Error, trial.Power, trial.SE, trial.PerfectSE = 0, 0, 0, 0
		} else if r.factor != 1 {
			cmat.From(trial.Channel).Scale(r.factor)
		}
		if err := trial.finish(r.current, r.result); err != nil {
			return err
		}
		if r.given[0] != nil && r.predicted != nil {
			predictions += units.Decibels(*r.predicted).Power()
			r.result.PredictedNMSE = finite(units.DB(predictions / float64(r.result.Trials)))
		}
		if err := r.audience.measured(trial, r.result); err != nil {
			return err
		}
	}
	return nil
}

// follow makes the estimator at the first trial, and again if the chains have been
// aligned anew through other tables than the replay's.
func (r *replay) follow(ctx context.Context, correction *link.Correction) error {
	first, refit := r.current == nil, r.given[0] != nil && correction != nil
	if !first && !refit {
		return nil
	}
	if r.current = r.setup; !first {
		r.current = new(*r.setup)
	}
	s := r.current
	if refit {
		var txErr, rxErr error
		s.Tx, txErr = r.refitted(correction, 0)
		s.Rx, rxErr = r.refitted(correction, 1)
		if err := cmp.Or(txErr, rxErr); err != nil {
			return err
		}
	}
	if err := s.realise(ctx, s.Noise, r.result); err != nil {
		return err
	}
	if r.predicted = r.result.PredictedNMSE; first {
		return r.audience.ready(s, nil, r.result)
	}
	return nil
}

// recalibrate says what another calibration changes in the result.
func (r *replay) recalibrate() (err error) {
	s, result := r.setup, r.result
	if s.Plan.Method.IsDigital() { // its beams pass no shifter
		return errors.New("a run with a digital method has no use for a calibration; leave out --calibration")
	}
	if result.Link != nil {
		result.Link = new(*result.Link)
		var unresolved []string
		if c := s.Calibration; c != nil {
			unresolved = []string{c.Tx.Unknown, c.Rx.Unknown}
		}
		result.Link.Recalibrate(s.Spec.Config, s.Calibration != nil, unresolved)
	}
	if result.Truth == TruthReference {
		result.Truth = ""
		s.warnings = append(s.warnings, "the run's reference sweep was solved with its own tables and keeps their errors, so this replay has no measured NMSE")
	}
	// Such a simulation's chains have no phases, and no gains were applied to them.
	if result.Truth == TruthSimulator && !result.TruthRescaled {
		result.TruthRescaled = true
		r.factor, err = s.unknownFactor()
		return err
	}
	spec := *s.Spec
	spec.Calibration = r.recorded.Calibration
	original, _, err := newSetup(&spec)
	if err == nil {
		r.believed, r.given = [2]*driver.Frontend{original.Tx, original.Rx}, [2]*driver.Frontend{s.Tx, s.Rx}
	}
	return err
}

// refitted returns the given tables of the transmit (0) or receive (1) end, with what
// the run's alignment has left in each chain. Their common phase and gain are
// arbitrary, and become those of the run's own tables.
func (r *replay) refitted(correction *link.Correction, side int) (*driver.Frontend, error) {
	believed, given := r.believed[side], r.given[side]
	left, err := correction.Refit(r.setup.Spec.Config, side == 0, believed, given)
	if err != nil {
		return nil, err
	}
	used, gains := [2][]complex128{correction.TxChains, correction.RxChains}[side], slices.Clone(left)
	for chain, gain := range used {
		gains[chain] *= gain
	}
	common := 1 / newGauge(believed, given).factor(used, gains)
	out := &driver.Frontend{Array: given.Array, Tables: make([]driver.Table, len(given.Tables))}
	for index, table := range given.Tables {
		out.Tables[index] = slices.Clone(table)
		cmat.Scale(common*left[index%given.Chains], out.Tables[index])
	}
	return out, nil
}
