package learn

import (
	"context"
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"hbtest/driver/rig"
	"hbtest/internal/cmat"
	"hbtest/internal/experiment"
	"hbtest/internal/ndarray"
	"hbtest/internal/npy"
	"hbtest/internal/units"
	"hbtest/training"
)

// Sounding collects snapshots from a rig. It sweeps every pair of beams and
// solves by least squares, so that no prior colours the result.
type Sounding struct {
	// Spec gives the rig, the seed, the calibration and the prompt. The rig's training is not used.
	experiment.Spec
	// Energy is that of one snapshot; see [SoundingEnergy].
	Energy float64
	// Frequencies, in Hz, each get a fresh opening of the rig. Without any, the rig's own is used.
	Frequencies []float64
	// Trials is the number of snapshots at each frequency.
	Trials int
	// Before, if set, is called before each snapshot, with the transmitter muted.
	// Snapshots count from 0.
	Before func(ctx context.Context, opened *rig.Rig, snapshot int) error
	// After, if set, is told the number of snapshots so far.
	After func(count int)
	// Warn, if set, is given each warning once.
	Warn func(string)
}

// Snapshots are what a prior is learned from.
type Snapshots struct {
	Channels []*mat.CDense
	// Noise is the variance of the noise in each entry.
	Noise     float64
	Simulated bool
}

// SNR returns the ratio of the channel's gain to the noise; infinite without noise.
func (s *Snapshots) SNR() float64 {
	return newDataset(s.Channels, s.Noise).gain(cmat.Matrix{}) / s.Noise
}

// SoundingEnergy returns the energy at which ideal hardware gives each entry of a snapshot that SNR.
func SoundingEnergy(config *rig.Config, snr float64) float64 {
	rx := config.Rx.Array()
	return snr * float64(config.Tx.Antennas*((rx.Antennas+rx.Chains-1)/rx.Chains))
}

// Total returns the number of snapshots that are to be taken.
func (s *Sounding) Total() int { return s.Trials * max(len(s.Frequencies), 1) }

// Run takes the snapshots and saves each in the channel file at path as it comes.
// After a failure or an interruption, it returns those that it has with the error.
func (s *Sounding) Run(ctx context.Context, path string) (*Snapshots, error) {
	taken := &Snapshots{Simulated: s.Simulated()}
	specs, err := s.specs(ctx)
	if err != nil {
		return taken, err
	}
	c := collector{Sounding: s, taken: taken, path: path, warned: map[string]bool{}}
	for _, spec := range specs {
		if _, err = experiment.Run(ctx, spec, c.observer(ctx)); err != nil {
			if len(s.Frequencies) > 0 {
				err = fmt.Errorf("at %v: %w", spec.Config.Frequency, err)
			}
			break
		}
	}
	if c.file != nil {
		err = errors.Join(err, c.file.Close())
	}
	return taken, err
}

// specs returns a run for each frequency, all checked before any transmits.
func (s *Sounding) specs(ctx context.Context) ([]experiment.Spec, error) {
	m, n := s.Config.Rx.Antennas, s.Config.Tx.Antennas
	if _, err := ndarray.Count([]int{s.Trials, max(len(s.Frequencies), 1), m, n}); err != nil || s.Trials < 1 {
		return nil, fmt.Errorf("--trials: take 1 to %d snapshots of %d×%d in all", ndarray.MaxElements/(m*n), m, n)
	}
	white, err := training.NewPrior(cmat.Identity(n).CDense(), cmat.Identity(m).CDense())
	if err != nil {
		return nil, err
	}
	frequencies := s.Frequencies
	if len(frequencies) == 0 {
		frequencies = []float64{float64(s.Config.Frequency)}
	}
	specs := make([]experiment.Spec, len(frequencies))
	for i, frequency := range frequencies {
		config, err := s.Config.With(fmt.Sprintf("frequency=%.0f", frequency))
		if err != nil {
			return nil, fmt.Errorf("at %v: %w", units.Frequency(frequency), err)
		}
		keys := &config.Training
		keys.Estimator, keys.Energy, keys.Trials, keys.Slots, keys.Settings = training.LS, units.Energy(s.Energy), s.Trials, 0, 0
		config.Limits = rig.Limits{}
		// A simulator goes on drawing from the rig's prior, anew at each frequency.
		config.Sim.KeepPrior = true
		specs[i] = s.Spec
		specs[i].Config, specs[i].Seed = config, s.Seed+uint64(i)<<32
		specs[i].Prior = &experiment.Prior{Prior: white, Source: "white", Scale: 1}
	}
	method := s.method(ctx, specs[0])
	for _, spec := range specs {
		spec.Config.Training.Method = method
	}
	return specs, nil
}

// method is the DFT sweep, unless the shifters are so coarse that its beams
// coincide and another design sounds the channel better.
func (s *Sounding) method(ctx context.Context, spec experiment.Spec) training.Method {
	config := *spec.Config
	spec.Config = &config
	best, least := training.DFT, math.Inf(1)
	for _, method := range []training.Method{training.DFT, training.Equal, training.Tuned} {
		config.Training.Method = method
		// A fault shows again in the run.
		if _, result, err := experiment.Design(ctx, spec); err == nil && result.PredictedNMSE != nil && *result.PredictedNMSE < least {
			best, least = method, *result.PredictedNMSE
		}
		if least < units.DB(2*s.idealNoise()) {
			break
		}
	}
	return best
}

func (s *Sounding) idealNoise() float64 { return SoundingEnergy(s.Config, 1) / s.Energy }

// collector gathers the estimates of a sounding's runs.
type collector struct {
	*Sounding
	taken  *Snapshots
	path   string
	file   *npy.Appender[complex128]
	warned map[string]bool
}

func (c *collector) observer(ctx context.Context) experiment.Observer {
	var opened *rig.Rig
	before := func() error {
		if c.Before == nil {
			return nil
		}
		return c.Before(ctx, opened, len(c.taken.Channels))
	}
	return experiment.Observer{
		Opened: func(r *rig.Rig) error {
			opened, c.taken.Simulated = r, r.Simulated()
			return before()
		},
		Measured: func(trial *experiment.Trial, result *experiment.Result) error {
			if err := c.add(trial.Estimate, result); err != nil || result.Trials == c.Trials {
				return err
			}
			return before()
		},
		Warned: c.warn,
	}
}

func (c *collector) warn(warning string) {
	if c.Warn != nil && !c.warned[warning] {
		c.warned[warning] = true
		c.Warn(warning)
	}
}

func (c *collector) add(estimate *mat.CDense, result *experiment.Result) (err error) {
	if result.PredictedNMSE == nil {
		return errors.New("the noise of the sounding is unknown, so it cannot be taken out")
	}
	// The error of least squares, for a channel of unit gain, is the noise in each entry.
	noise := math.Pow(10, *result.PredictedNMSE/10)
	if noise > 10*c.idealNoise() {
		c.warn("the sounding is over 10 dB noisier than its energy should give: the rig lacks the power, or its beams miss part of the channel, which the prior then misses too")
	}
	snapshot := cmat.From(estimate).Clone()
	if c.file == nil {
		if c.file, err = npy.Create[complex128](c.path, []int{snapshot.Rows, snapshot.Cols}); err != nil {
			return err
		}
	}
	if err := errors.Join(c.file.Append(snapshot.Data), c.file.Sync()); err != nil {
		return err
	}
	c.taken.Channels = append(c.taken.Channels, snapshot.CDense())
	c.taken.Noise += (noise - c.taken.Noise) / float64(len(c.taken.Channels))
	if c.After != nil {
		c.After(len(c.taken.Channels))
	}
	return nil
}
