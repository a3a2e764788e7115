package sim

import (
	"fmt"
	"time"

	"hbtest/driver"
	"hbtest/internal/units"
)

// Config is the `sim` section of a rig file. The zero value is ideal hardware.
// Angles are in radians, levels in dB and frequencies in Hz.
type Config struct {
	HardwareSeed      uint64         `yaml:"hardware_seed" doc:"Draws the fixed errors; --seed draws channels and noise."`
	ElementPhaseError units.Angle    `yaml:"element_phase_error" min:"0" doc:"Fixed phase error of each shifter, rms."`
	ElementGainError  units.Decibels `yaml:"element_gain_error" min:"0" max:"20" doc:"Fixed gain error of each shifter, rms."`
	BitPhaseError     units.Angle    `yaml:"bit_phase_error" min:"0" doc:"Fixed phase error of each control bit of each shifter, rms."`
	BitGainError      units.Decibels `yaml:"bit_gain_error" min:"0" max:"10" doc:"Fixed gain error of each control bit of each shifter, rms."`
	Tx                EndConfig      `yaml:"tx" doc:"Flaws of the transmit end alone."`
	Rx                EndConfig      `yaml:"rx" doc:"Flaws of the receive end alone."`

	Static     bool  `yaml:"static" doc:"One drawn channel for all trials, as on a bench. A channel file still gives each trial its snapshot."`
	Coherence  int   `yaml:"coherence" min:"0" doc:"Let the channel move smoothly, to an independent one in this many trials."`
	Echo       *Echo `yaml:"echo" doc:"A second, independent and later path, which the narrowband model lacks."`
	NoFixtures bool  `yaml:"no_fixtures" doc:"Take away the known source and known receiver that a simulated rig has by default."`
	KeepPrior  bool  `yaml:"keep_prior" doc:"Draw channels from the rig file's prior even under --prior, to see what a wrong prior costs."`

	PathGain           *units.Decibels `yaml:"path_gain" min:"-200" max:"20" doc:"True path gain. By default the rig's stated one, or else -60dB."`
	Noise              *units.Decibels `yaml:"noise" min:"-200" max:"0" doc:"True noise level. By default the rig's stated one, or else -110dB."`
	NoiseAfterCombiner units.Fraction  `yaml:"noise_after_combiner" min:"0" max:"1" doc:"Share of a chain's noise that arises after the combiner."`
	Leakage            *units.Decibels `yaml:"leakage" min:"-200" max:"40" doc:"Transmit chain to receive chain, relative to the mean path through random codes."`

	DACBits     int             `yaml:"dac_bits" min:"0" max:"24" doc:"Bits of the transmit converter; 0 is unlimited."`
	ADCBits     int             `yaml:"adc_bits" min:"0" max:"24" doc:"Bits of the receive converter; 0 is unlimited."`
	DCOffset    *units.Decibels `yaml:"dc_offset" min:"-200" max:"-10" doc:"Offset of each receive chain, relative to full scale."`
	IQImbalance *units.Decibels `yaml:"iq_imbalance" min:"-200" max:"-10" doc:"Image of each receive chain, relative to the signal."`

	RandomChainPhases bool            `yaml:"random_chain_phases" doc:"Give every chain a new phase at each opening."`
	Retunes           bool            `yaml:"retunes" doc:"Give every chain a new phase when a radio without a driver reconnects. A resumed run then differs from an uninterrupted one."`
	Drift             units.Angle     `yaml:"drift" min:"0" doc:"Phase that each chain drifts by per trial, rms."`
	FrequencyOffset   units.Fraction  `yaml:"frequency_offset" min:"-0.0001" max:"0.0001" doc:"Offset between free-running radios, as in 2ppm. Each capture then has a phase of its own."`
	PhaseNoise        units.Frequency `yaml:"phase_noise" min:"0" max:"1e5" doc:"Joint linewidth of free-running radios."`
	ReferenceGain     *units.Decibels `yaml:"reference_gain" min:"-200" max:"80" doc:"The phase reference's cable, relative to the mean path through random codes. By default 30dB."`

	Delay    *time.Duration `yaml:"delay" doc:"From transmitter to receiver; it need not be whole samples. By default 23 samples."`
	Settling time.Duration  `yaml:"settling" doc:"How long the shifters keep their old state after a latch."`
	Untimed  bool           `yaml:"untimed" doc:"Radios with no timed start: a capture begins anywhere in a repeating waveform."`

	RealTime      bool                     `yaml:"real_time" doc:"Really wait for buses, settling and captures."`
	Pace          time.Duration            `yaml:"pace" doc:"Least real time per trial, so that there is something to watch."`
	RoundTrips    map[string]time.Duration `yaml:"round_trips" doc:"Time of one round trip to each named device."`
	IgnoresWrites []string                 `yaml:"ignores_writes" doc:"Boards that are unpowered or miswired."`
	Faults        []Fault                  `yaml:"faults" doc:"Faults to inject."`
}

// EndConfig holds the flaws of one end. Antennas and chains count from 1.
type EndConfig struct {
	Table         string           `yaml:"table" doc:"The shifters' true table, as CSV. By default the end's own."`
	ReversedPhase bool             `yaml:"reversed_phase" doc:"The phase runs the other way than the rig says."`
	Phases        []units.Angle    `yaml:"phases" doc:"A phase error for each antenna."`
	Gains         []units.Decibels `yaml:"gains" doc:"A gain error for each antenna."`
	ChainPhases   []units.Angle    `yaml:"chain_phases" doc:"A phase for each chain."`
	ChainDelays   []int            `yaml:"chain_delays" min:"0" max:"64" doc:"A further delay for each chain, in samples."`
	Dead          []Element        `yaml:"dead" doc:"Elements that pass nothing."`
	Stuck         []Element        `yaml:"stuck" doc:"Elements that stay in state 0."`
	Swapped       []Element        `yaml:"swapped" doc:"Elements that obey each other's codes: the first two, the next two, and so on."`
}

// Element names one path, counting from 1.
type Element struct {
	Antenna int `yaml:"antenna" required:"true" min:"1" doc:"The antenna, from 1."`
	Chain   int `yaml:"chain" min:"0" doc:"The chain, from 1. By default the first that reaches the antenna."`
}

// Echo is a late path.
type Echo struct {
	Delay time.Duration  `yaml:"delay" required:"true" doc:"After the main path."`
	Level units.Decibels `yaml:"level" min:"-200" max:"20" doc:"Relative to the main path."`
}

// index returns the element's place in a setting, or -1 if the end lacks it.
func (e Element) index(array driver.Array) int {
	for chain := range array.Chains {
		if (e.Chain == 0 || e.Chain == chain+1) && array.Connected(e.Antenna-1, chain) {
			return array.Index(e.Antenna-1, chain)
		}
	}
	return -1
}

// maxDelay bounds simulated delays, in samples.
const maxDelay = 2000

// Validate checks the section against the rig's wiring, and returns a
// [driver.SettingError] whose key is relative to the section.
func (c *Config) Validate(wiring driver.Wiring) error {
	if c.Static && c.Coherence > 0 {
		return driver.BadSetting("coherence", "a static channel does not move; remove static or coherence")
	}
	if c.Delay != nil && c.Delay.Seconds()*wiring.SampleRate > maxDelay {
		return driver.BadSetting("delay", "%v is more than %d samples; use a shorter one", *c.Delay, maxDelay)
	}
	if c.Echo != nil && c.Echo.Delay.Seconds()*wiring.SampleRate > maxDelay {
		return driver.BadSetting("echo.delay", "%v is more than %d samples; use a shorter one", c.Echo.Delay, maxDelay)
	}
	for i, fault := range c.Faults {
		if fault.Rate == 0 && fault.Trial == 0 {
			return driver.BadSetting(fmt.Sprintf("faults.%d", i), "the fault would never happen; give it a rate or a trial")
		}
	}
	if err := c.Tx.validate("tx.", wiring.Tx.Frontend.Array); err != nil {
		return err
	}
	return c.Rx.validate("rx.", wiring.Rx.Frontend.Array)
}

func (c *EndConfig) validate(prefix string, array driver.Array) error {
	for _, list := range []struct {
		key       string
		got, want int
	}{
		{"phases", len(c.Phases), array.Antennas}, {"gains", len(c.Gains), array.Antennas},
		{"chain_phases", len(c.ChainPhases), array.Chains}, {"chain_delays", len(c.ChainDelays), array.Chains},
	} {
		if list.got != 0 && list.got != list.want {
			return driver.BadSetting(prefix+list.key, "it has %d values, but the end (%v) needs %d", list.got, array, list.want)
		}
	}
	for kind, elements := range [][]Element{c.Dead, c.Stuck, c.Swapped} {
		for i, element := range elements {
			if element.index(array) < 0 {
				key := fmt.Sprintf("%s%s.%d", prefix, [...]string{"dead", "stuck", "swapped"}[kind], i)
				return driver.BadSetting(key, "the end (%v) has no such element; count from 1", array)
			}
		}
	}
	if len(c.Swapped)%2 != 0 {
		return driver.BadSetting(prefix+"swapped", "elements are swapped in pairs; list an even number")
	}
	return nil
}
