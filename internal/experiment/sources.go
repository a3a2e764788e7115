package experiment

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"hbtest/driver/rig"
	"hbtest/internal/arrayfile"
	"hbtest/internal/calibrate"
	"hbtest/internal/cmat"
	"hbtest/internal/link"
	"hbtest/internal/planfile"
	"hbtest/internal/priorfile"
	"hbtest/training"
)

// Prior is a prior with where it came from.
type Prior struct {
	*training.Prior
	Source string
	// Scale is the factor on its amplitude that brought it to unit mean gain.
	Scale float64
}

// ReadPrior reads the prior in a folder, for a rig.
func ReadPrior(dir string, config *rig.Config) (*Prior, error) {
	prior, scale, err := priorfile.Read(dir, config.Rx.Antennas, config.Tx.Antennas)
	return &Prior{prior, dir, scale}, err
}

// Channels are the snapshots of a channel file, at unit mean gain.
type Channels struct {
	Snapshots []*mat.CDense
	Source    string
	Options   arrayfile.Options
	// Scale is the factor on their amplitude that brought them to unit mean gain.
	Scale float64
	// Warnings say what was dropped or guessed in reading them.
	Warnings []string
}

// ReadChannels reads a file of channels with m receive and n transmit antennas.
func ReadChannels(path string, m, n int, options arrayfile.Options) (*Channels, error) {
	read, err := arrayfile.ReadChannels(path, m, n, options)
	if err != nil {
		return nil, err
	}
	channels := &Channels{Snapshots: read.Snapshots, Source: path, Options: options, Scale: read.Scale, Warnings: read.Notes}
	if read.Dropped > 0 {
		channels.Warnings = append(channels.Warnings, fmt.Sprintf("%s: dropped %d snapshots that hold NaN", path, read.Dropped))
	}
	return channels, nil
}

// firstOrdinary is the first snapshot that is at most 10 dB under the mean gain.
// A file may start with a blocked user, on whom no levels can be set.
func (c *Channels) firstOrdinary() int {
	powers := make([]float64, len(c.Snapshots))
	for i, snapshot := range c.Snapshots {
		powers[i] = cmat.From(snapshot).Power()
	}
	least := stat.Mean(powers, nil) / 10
	return max(slices.IndexFunc(powers, func(power float64) bool { return power >= least }), 0)
}

// PlanSource is a folder whose plan is run in place of a design.
type PlanSource struct {
	Dir string `json:"dir"`
	// Rescale gives it the rig's energy in place of its own.
	Rescale bool `json:"rescale,omitempty"`
}

func (s *Setup) loadPrior() (err error) {
	if s.Prior = s.Spec.Prior; s.Prior == nil {
		s.Prior = &Prior{Source: s.Spec.Config.Prior.String()}
		s.Prior.Prior, s.Prior.Scale, err = s.Spec.Config.LoadPrior()
	}
	return err
}

// checkShapes holds a prior and channels that came from Go against the rig.
func (s *Setup) checkShapes() error {
	check := func(what string, m, n int) error {
		if m != s.Rx.Antennas || n != s.Tx.Antennas {
			return fmt.Errorf("%s is for %d×%d antennas (rx×tx), but the rig has %d×%d", what, m, n, s.Rx.Antennas, s.Tx.Antennas)
		}
		return nil
	}
	if s.Spec.Channels != nil {
		for _, snapshot := range s.Spec.Channels.Snapshots {
			m, n := snapshot.Dims()
			if err := check("a channel", m, n); err != nil {
				return err
			}
		}
	}
	m, n := s.Prior.Dims()
	return check("the prior", m, n)
}

// loadCalibration puts a calibration's tables, if there is one, in place of the
// nominal ones.
func (s *Setup) loadCalibration(simulated bool) error {
	if s.Spec.PlanSource == nil && s.Spec.Plan == nil && s.Spec.Config.Training.Method.IsDigital() {
		return nil // its beams pass no shifter
	}
	calibration, warnings, err := calibrate.Load(s.Spec.Config, simulated, s.Spec.Calibration)
	s.warnings = append(s.warnings, warnings...)
	if calibration != nil && err == nil {
		s.Calibration, s.Tx, s.Rx = calibration, calibration.Tx.Frontend, calibration.Rx.Frontend
	}
	return err
}

// loadPlan takes the plan that the spec brings, if any, and returns its energy.
func (s *Setup) loadPlan() (energy float64, err error) {
	energy = float64(s.Spec.Config.Training.Energy)
	source := s.Spec.PlanSource
	if s.Plan = s.Spec.Plan; source != nil {
		s.Plan, err = planfile.Read(source.Dir, s.Tx, s.Rx)
	}
	if s.Plan == nil || err != nil {
		return energy, err
	}
	beams, err := s.Plan.Realise(s.Tx, s.Rx, training.Noise{})
	if err != nil {
		return 0, err
	}
	var spent float64
	for _, v := range beams.Precoders.RawCMatrix().Data {
		spent += cmat.Abs2(v)
	}
	spent /= 1 - link.ReferenceShare(s.Spec.Config) // the phase reference's energy counts too
	switch {
	case source == nil:
		return spent, nil
	case spent == 0 || spent > training.MaxEnergy:
		return 0, fmt.Errorf("the plan in %s sends an energy of %g; give it weights that send more than 0 and at most %g", source.Dir, spent, float64(training.MaxEnergy))
	case !source.Rescale:
		return spent, nil
	}
	for _, setting := range s.Plan.Settings {
		for _, weights := range setting.Weights {
			for chain := range weights {
				weights[chain] *= complex(math.Sqrt(energy/spent), 0)
			}
		}
	}
	return energy, nil
}
