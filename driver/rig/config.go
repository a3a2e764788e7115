package rig

import (
	"time"

	"gopkg.in/yaml.v3"

	"hbtest/driver"
	"hbtest/internal/units"
	"hbtest/sim"
	"hbtest/training"
)

// Config is one rig of a rig file. Frequencies are in Hz, angles in radians,
// levels in dB and lengths in metres. [Config.With] changes values by their keys,
// with units, and checks the result.
type Config struct {
	// Name is the rig's key in its file.
	Name string `yaml:"-"`

	Description string          `yaml:"description" doc:"One line about the rig."`
	Frequency   units.Frequency `yaml:"frequency" min:"1e6" max:"1e12" doc:"The carrier on the air. A rig with devices must state it; otherwise 2 GHz."`
	SampleRate  units.Frequency `yaml:"sample_rate" min:"1e3" max:"1e10" doc:"The radios' sample rate. By default 4 MHz."`
	Tx          End             `yaml:"tx" required:"true" doc:"The transmit end."`
	Rx          End             `yaml:"rx" required:"true" doc:"The receive end."`
	Prior       Prior           `yaml:"prior" doc:"What is known of the channel. By default nothing: a white prior."`
	Training    Training        `yaml:"training" doc:"Defaults for the flags of the same names."`
	Data        Data            `yaml:"data" doc:"The data link whose spectral efficiency is reported."`
	Link        `yaml:",inline"`
	Calibration Calibration `yaml:"calibration" doc:"Where calibrations are kept, and which one is used."`
	Limits      Limits      `yaml:"limits" doc:"Bounds that make a run exit with status 1."`

	Ceiling     Ceiling        `yaml:"ceiling" doc:"Bounds on what is transmitted. A rig with devices must state them."`
	Settling    *time.Duration `yaml:"settling" doc:"The wait after each latch, in place of the boards' own."`
	Wait        time.Duration  `yaml:"wait" doc:"How long to wait for devices that another run holds. By default not at all."`
	BeforeTrial []string       `yaml:"before_trial" doc:"A program and its arguments, run before each trial with the trial's number added, to move a positioner."`
	Route       []string       `yaml:"route" doc:"A program and its arguments that connect a fixture, with the path's name added. Without it the operator is asked."`

	Sim sim.Config `yaml:"sim" doc:"The simulator's flaws. By default the hardware is ideal apart from its phase steps."`

	// devices is in the order of opening: each after those that it needs.
	devices []device
	origin  origin
}

// document is a rig as it stands in a file.
type document struct {
	Config  `yaml:",inline"`
	Devices *yaml.Node `yaml:"devices" doc:"The buses, boards, radios and synthesizers, by name. Without any, the rig is simulated."`
}

// Prior says what is known of the channel: either Rho and Theta, or files.
type Prior struct {
	Rho   float64     `yaml:"rho" min:"0" max:"1" doc:"Correlation of neighbouring antennas at both ends."`
	Theta units.Angle `yaml:"theta" doc:"Phase of that correlation."`
	Tx    string      `yaml:"tx" doc:"File with St, N×N."`
	Rx    string      `yaml:"rx" doc:"File with Sr, M×M."`
	Full  string      `yaml:"full" doc:"File with the MN×MN covariance of H's stacked columns."`
	Mean  string      `yaml:"mean" doc:"File with H's mean, M×N."`
	Dir   string      `yaml:"dir" doc:"Folder that hbtest learn wrote."`
}

// Training holds what a run does unless flags say otherwise.
type Training struct {
	Method    training.Method        `yaml:"method" doc:"How the beams are designed. By default tuned."`
	Estimator training.EstimatorKind `yaml:"estimator" doc:"How the channel is estimated. By default lmmse."`
	Energy    units.Energy           `yaml:"energy" doc:"Total training energy over the noise: 64 is linear, 18dB is not. By default 64."`
	Slots     int                    `yaml:"slots" min:"1" max:"1e7" doc:"Most slots to send."`
	Settings  int                    `yaml:"settings" min:"1" max:"1e7" doc:"Most board updates."`
	Trials    int                    `yaml:"trials" min:"1" max:"1e9" doc:"Trials per run. By default 10, or every snapshot of a channel file."`
}

// Data describes the link that would use the estimate.
type Data struct {
	Streams   int             `yaml:"streams" min:"1" max:"64" doc:"Data streams. By default 4, or as many as the chains allow."`
	Power     *units.Decibels `yaml:"power" min:"-60" max:"100" doc:"Data power over the noise, split equally among the streams. By default 10dB."`
	Beams     string          `yaml:"beams" oneof:"hybrid,digital" doc:"Data beams through the analog networks, or unconstrained. By default as the method's training beams."`
	Speed     *units.Speed    `yaml:"speed" min:"0" max:"1e4" doc:"Speed that sets the coherence time. By default 50km/h."`
	Carrier   units.Frequency `yaml:"carrier" min:"1e6" max:"1e12" doc:"Carrier that sets the coherence time. By default the rig's frequency."`
	Bandwidth units.Frequency `yaml:"bandwidth" min:"1" max:"1e11" doc:"Slots per second in the paper's overhead model. By default 1.5 MHz."`
}

// Ceiling bounds what is transmitted.
type Ceiling struct {
	Attenuation *units.Decibels `yaml:"attenuation" min:"0" max:"200" doc:"The least attenuation below the radio's full power."`
	Peak        float64         `yaml:"peak" min:"0.001" max:"1" doc:"The largest sample, of full scale 1. By default 0.5."`
}

// Simulated reports whether the rig names no devices.
func (c *Config) Simulated() bool { return len(c.devices) == 0 }

// setDefaults fills in what depends on no other key.
func (c *Config) setDefaults() {
	orDefault(&c.SampleRate, 4e6)
	orDefault(&c.Ceiling.Peak, 0.5)
	orDefault(&c.Training.Method, training.Tuned)
	orDefault(&c.Training.Estimator, training.LMMSE)
	orDefault(&c.Training.Energy, 64)
	orDefault(&c.Tx.Network, driver.Full)
	orDefault(&c.Rx.Network, driver.Full)
	if c.Simulated() {
		orDefault(&c.Frequency, 2e9)
	}
}

func orDefault[T comparable](value *T, fallback T) {
	var zero T
	if *value == zero {
		*value = fallback
	}
}
