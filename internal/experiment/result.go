package experiment

import (
	"math"
	"time"

	"hbtest/calib"
	"hbtest/driver"
	"hbtest/driver/rig"
	"hbtest/internal/limits"
	"hbtest/internal/link"
	"hbtest/internal/sounding"
	"hbtest/internal/units"
	"hbtest/internal/version"
	"hbtest/training"
)

// Format is the version of result.json and of the run folder.
const Format = 1

// What an estimate can be scored against.
const (
	TruthSimulator = "simulator"
	TruthReference = "reference"
)

// Result is result.json. A figure that does not exist is nil.
type Result struct {
	Format    int                    `json:"format"`
	Rig       string                 `json:"rig"`
	Simulated bool                   `json:"simulated"`
	Method    training.Method        `json:"method"`
	Estimator training.EstimatorKind `json:"estimator"`
	// Energy is linear.
	Energy   float64 `json:"energy"`
	Slots    int     `json:"slots"`
	Settings int     `json:"settings"`
	// Trials counts those that are finished.
	Trials int `json:"trials"`

	PredictedNMSE *float64 `json:"predicted_nmse_db"`
	// PredictionError is the standard error of a prediction that was sampled.
	PredictionError *float64 `json:"predicted_nmse_std_error_db,omitempty"`
	NMSE            *float64 `json:"nmse_db"`
	// NMSEError is NMSE's standard error, if the trials are independent.
	NMSEError *float64 `json:"nmse_std_error_db"`
	// Truth says what NMSE and SE are measured against, if anything.
	Truth string `json:"truth,omitempty"`
	// TruthRescaled says that the simulator's channel was multiplied by the one
	// complex factor that the rig cannot know.
	TruthRescaled bool `json:"truth_rescaled,omitempty"`
	// SE is the spectral efficiency in bit/s/Hz, with Eta, the paper's model of
	// the time left for data. PerfectSE has perfect knowledge and no training.
	SE        *float64 `json:"se"`
	SEError   *float64 `json:"se_std_error"`
	PerfectSE *float64 `json:"se_perfect"`
	Eta       float64  `json:"eta"`
	PathGain  *float64 `json:"path_gain_db"`
	Noise     *float64 `json:"noise_db"`
	// SettingsPerSecond is by the rig's clock, which in simulation counts only the
	// modelled waits.
	SettingsPerSecond *float64 `json:"settings_per_second"`
	Seconds           Seconds  `json:"seconds"`
	Complete          bool     `json:"complete"`
	// Error says why a run is not complete, if it lived to say so.
	Error    string           `json:"error,omitempty"`
	Warnings []string         `json:"warnings"`
	Limits   []limits.Outcome `json:"limits,omitempty"`

	// SelfCheck is nil if it is switched off. Link is what the set-up found.
	SelfCheck *link.Verdict `json:"self_check"`
	Link      *link.Report  `json:"link,omitempty"`

	Calibration *Calibration     `json:"calibration"`
	NoiseModel  NoiseModel       `json:"noise_model"`
	Levels      *sounding.Levels `json:"levels,omitempty"`
	Retries     sounding.Retries `json:"retries"`

	// Frequency and SampleRate are in Hz.
	Frequency  float64 `json:"frequency_hz"`
	SampleRate float64 `json:"sample_rate_hz"`
	// Resumes counts how often the run was resumed. ReplayOf names the run that
	// this one estimates again, from its "iq" or its "measurements".
	Resumes    int       `json:"resumes,omitempty"`
	ReplayOf   string    `json:"replay_of,omitempty"`
	ReplayFrom string    `json:"replay_from,omitempty"`
	Seed       uint64    `json:"seed"`
	Started    time.Time `json:"started"`
	Version    string    `json:"version"`
	Prior      Source    `json:"prior"`
	Channel    *Source   `json:"channel,omitempty"`
	Devices    []Device  `json:"devices,omitempty"`

	estimatorSetUp time.Duration
	prepared       bool
	score          score
}

// Seconds says where the time went.
type Seconds struct {
	// Design ends with the realised beams.
	Design float64 `json:"design"`
	// Train is the mean time of one trial's captures.
	Train *float64 `json:"train"`
	// FirstEstimate includes the estimator's set-up. Filter is the work, after the
	// first trial, that speeds up the estimates of which NextEstimate is the mean.
	FirstEstimate *float64 `json:"first_estimate"`
	Filter        *float64 `json:"filter"`
	NextEstimate  *float64 `json:"next_estimate"`
	Predict       float64  `json:"predict"`
	Total         float64  `json:"total"`
}

// Source is an input, with the gain in dB that brought it to unit mean gain.
type Source struct {
	Source string  `json:"source"`
	Scale  float64 `json:"scale_db"`
}

// Calibration describes the one that was used.
type Calibration struct {
	Source   string    `json:"source"`
	Time     time.Time `json:"time"`
	Residual *float64  `json:"residual_db"`
}

// NoiseModel is a [training.Noise], as it is stored.
type NoiseModel struct {
	Antenna float64   `json:"antenna"`
	Chains  []float64 `json:"chains,omitempty"`
}

// Device is a device as it was found.
type Device struct {
	Name string `json:"name"`
	Type string `json:"type,omitempty"`
	driver.Identity
}

func newResult(setup *Setup, energy float64) *Result {
	spec := setup.Spec
	t := spec.Config.Training
	result := &Result{
		Format: Format, Rig: spec.Config.Name, Simulated: spec.Simulated(), Method: t.Method, Estimator: t.Estimator,
		Energy: energy, Warnings: []string{}, Seed: spec.Seed, Started: time.Now().UTC(), Version: version.String(),
		Frequency: float64(spec.Config.Frequency), SampleRate: float64(spec.Config.SampleRate),
		Prior: Source{setup.Prior.Source, 2 * units.DB(setup.Prior.Scale)},
	}
	if channels := spec.Channels; channels != nil {
		result.Channel = &Source{channels.Source, 2 * units.DB(channels.Scale)}
	} else if spec.DrawsFromGivenPrior() {
		result.Channel = &Source{Source: DrawnFromGivenPrior}
	}
	if setup.Plan != nil {
		result.Method = setup.Plan.Method
	}
	result.setCalibration(setup.Calibration)
	return result
}

func (r *Result) setCalibration(c *calib.Calibration) {
	if c != nil {
		r.Calibration = &Calibration{c.Path, c.Time, c.Residual()}
	}
}

// checkLimits holds the result against a rig's limits.
func (r *Result) checkLimits(bounds rig.Limits) {
	figures := limits.Figures{NMSE: r.NMSE, PredictedNMSE: r.PredictedNMSE, TrainingTime: r.Seconds.Train}
	if r.Complete {
		figures.Time = finite(r.Seconds.Total)
	}
	if r.Calibration != nil {
		figures.CalibrationResidual = r.Calibration.Residual
	}
	if r.SelfCheck != nil {
		figures.SelfCheck = r.SelfCheck.Cost
	}
	r.Limits = limits.Check(bounds, figures)
}

func (r *Result) setPrediction(p training.Prediction) {
	r.PredictedNMSE = finite(units.DB(p.NMSE))
	if p.StdErr > 0 {
		r.PredictionError = finite(dbPerNeper * p.StdErr / p.NMSE)
	}
}

// dbPerNeper turns a small relative error of a power into dB.
const dbPerNeper = 10 / math.Ln10

// finite returns a pointer to x, or nil if JSON cannot hold it.
func finite(x float64) *float64 {
	if math.IsNaN(x) || math.IsInf(x, 0) {
		return nil
	}
	return &x
}
