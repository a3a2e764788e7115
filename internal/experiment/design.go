package experiment

import (
	"cmp"
	"context"
	"time"

	"hbtest/calib"
	"hbtest/driver"
	"hbtest/internal/link"
	"hbtest/training"
)

// defaultStreams is the paper's number of data streams.
const defaultStreams = 4

// Setup is all that is fixed before the first trial. It is read-only.
type Setup struct {
	Spec  *Spec
	Prior *Prior
	// Tx and Rx are the tables that are believed.
	Tx, Rx *driver.Frontend
	// Calibration is where they come from; nil if they are nominal.
	Calibration *calib.Calibration
	Noise       training.Noise
	Plan        *training.Plan
	Beams       *training.Beams
	Estimator   *training.Estimator
	// Data is the link whose spectral efficiency is scored.
	Data training.Link

	// warnings arose in reading the inputs.
	warnings []string
}

// Design designs the training and predicts its error. It touches no hardware, so
// the noise is as the rig file states it.
func Design(ctx context.Context, spec Spec) (*Setup, *Result, error) {
	setup, result, err := newSetup(&spec)
	if err != nil {
		return nil, nil, err
	}
	noise := link.StatedNoise(spec.Config, spec.Simulated())
	if err := setup.design(ctx, noise, result); err != nil {
		return nil, nil, err
	}
	if err := setup.realise(ctx, noise, result); err != nil {
		return nil, nil, err
	}
	result.Complete, result.Warnings = true, append(result.Warnings, setup.warnings...)
	return setup, result, nil
}

// newSetup reads the spec's inputs.
func newSetup(spec *Spec) (*Setup, *Result, error) {
	wiring, err := spec.Config.Wiring()
	if err != nil {
		return nil, nil, err
	}
	setup := &Setup{Spec: spec, Tx: wiring.Tx.Frontend, Rx: wiring.Rx.Frontend}
	if err := setup.loadPrior(); err != nil {
		return nil, nil, err
	}
	if err := setup.checkShapes(); err != nil {
		return nil, nil, err
	}
	if err := setup.loadCalibration(spec.Simulated()); err != nil {
		return nil, nil, err
	}
	energy, err := setup.loadPlan()
	if err != nil {
		return nil, nil, err
	}
	return setup, newResult(setup, energy), nil
}

// Problem returns what the design is asked to solve.
func (s *Setup) Problem() training.Problem {
	t := s.Spec.Config.Training
	return training.Problem{
		Prior: s.Prior.Prior, Tx: s.Tx, Rx: s.Rx, Noise: s.Noise, Estimator: t.Estimator,
		Energy: float64(t.Energy) * (1 - link.ReferenceShare(s.Spec.Config)), Slots: t.Slots, Settings: t.Settings, Seed: s.Spec.Seed,
	}
}

func (s *Setup) design(ctx context.Context, noise training.Noise, result *Result) (err error) {
	s.Noise = noise
	if s.Plan == nil {
		started := time.Now()
		if s.Plan, err = training.Design(ctx, s.Spec.Config.Training.Method, s.Problem()); err != nil {
			return err
		}
		result.Seconds.Design = time.Since(started).Seconds()
	}
	result.Method, result.Slots, result.Settings = s.Plan.Method, s.Plan.Slots(), len(s.Plan.Settings)
	s.Data = s.dataLink()
	result.Eta = s.Data.DataShare(result.Slots)
	return s.Spec.Config.Explain(s.checkData())
}

func (s *Setup) checkData() error {
	if err := s.Data.Check(s.Prior.Dims()); err != nil {
		return &driver.SettingError{Key: "data", Err: err}
	}
	return nil
}

// dataLink applies the rig's `data` keys to the paper's link. Unless they say
// otherwise, the data beams are as constrained as the training beams.
func (s *Setup) dataLink() training.Link {
	config, data := s.Spec.Config, training.DefaultLink()
	keys := config.Data
	data.Streams = cmp.Or(keys.Streams, min(defaultStreams, s.Tx.Chains, s.Rx.Chains))
	data.Carrier = float64(cmp.Or(keys.Carrier, config.Frequency))
	data.Bandwidth = cmp.Or(float64(keys.Bandwidth), data.Bandwidth)
	if keys.Power != nil {
		data.Power = keys.Power.Power()
	}
	if keys.Speed != nil {
		data.Speed = float64(*keys.Speed)
	}
	if keys.Beams == "hybrid" || keys.Beams == "" && !s.Plan.Method.IsDigital() {
		data.Tx, data.Rx = s.Tx, s.Rx
	}
	return data
}

// realise works out the beams that the codes make, the estimator for them, and
// its predicted error.
func (s *Setup) realise(ctx context.Context, noise training.Noise, result *Result) (err error) {
	s.Noise, result.NoiseModel = noise, NoiseModel(noise)
	started := time.Now()
	if s.Beams, err = s.Plan.Realise(s.Tx, s.Rx, noise); err != nil {
		return err
	}
	result.Seconds.Design += time.Since(started).Seconds()

	started = time.Now()
	if s.Estimator, err = training.NewEstimator(result.Estimator, s.Prior.Prior, s.Beams); err != nil {
		return err
	}
	result.estimatorSetUp = time.Since(started)

	// A second estimator keeps the prediction's work from speeding up the first
	// estimate, whose time is reported.
	started = time.Now()
	predictor, err := training.NewEstimator(result.Estimator, s.Prior.Prior, s.Beams)
	if err != nil {
		return err
	}
	prediction, err := predictor.Predict(ctx)
	result.setPrediction(prediction)
	result.Seconds.Predict = time.Since(started).Seconds()
	return err
}
