package rig

import (
	"hbtest/driver"
	"hbtest/internal/units"
)

// Link holds the keys about levels and coherence. They stand directly in the rig.
type Link struct {
	PathGain           *units.Decibels `yaml:"path_gain" min:"-200" max:"20" doc:"Mean gain per antenna pair, from full scale at no attenuation to full scale at 0 dB of receive gain. Measured unless stated."`
	Noise              *units.Decibels `yaml:"noise" min:"-200" max:"0" doc:"A chain's noise per sample over its number of antennas, relative to full scale at 0 dB of receive gain. Measured unless stated."`
	NoiseAfterCombiner *units.Fraction `yaml:"noise_after_combiner" min:"0" max:"1" doc:"Share of the stated noise that arises after the combiner."`
	MeasureLevels      bool            `yaml:"measure_levels" doc:"Measure path gain and noise in simulation too, where they are otherwise known."`
	FreeRunning        *bool           `yaml:"free_running" doc:"Whether the two ends' oscillators run free. A rig with two radios must say."`
	PhaseReference     *PhaseReference `yaml:"phase_reference" doc:"A cable between spare radio channels, which free-running radios need."`
	SourceInPlace      bool            `yaml:"source_in_place" doc:"The rig's one transmit antenna is itself the known source, at rx.fixture, so that nothing need be connected."`
	RealignEvery       int             `yaml:"realign_every" min:"1" max:"1e9" doc:"Align the chains again after this many trials. By default as often as their drift asks, unless that would need the operator."`
	SelfCheck          *bool           `yaml:"self_check" doc:"Send check slots in each trial, and test them against the training slots. By default true."`
	ReferenceSweep     bool            `yaml:"reference_sweep" doc:"Sound the whole channel at high energy after each trial, to measure the NMSE where no truth exists."`
}

// PhaseReference is a cable from a spare transmit channel to a spare receive channel.
type PhaseReference struct {
	TxChannel int            `yaml:"tx_channel" min:"1" max:"256" doc:"The transmitter's channel, from 1. By default the one after the chains."`
	RxChannel int            `yaml:"rx_channel" min:"1" max:"256" doc:"The receiver's channel, from 1. By default the one after the chains."`
	Share     units.Fraction `yaml:"share" min:"0.0001" max:"0.5" doc:"Its share of the training energy. By default 5%."`
}

func (c *Config) validateLink() error {
	if c.SourceInPlace && (c.Tx.Antennas != 1 || c.fixture(&c.Rx) == nil) {
		return driver.BadSetting("source_in_place", "this needs a single transmit antenna, and rx.fixture to say where it stands; add that, or remove this key")
	}
	if c.FreeRunning == nil && c.Tx.Radio != c.Rx.Radio {
		return driver.BadSetting("free_running", "the ends use two radios; say false if they share an LO or a 10 MHz reference, and true if not")
	}
	if c.FreeRunning != nil && *c.FreeRunning && c.PhaseReference == nil {
		return driver.BadSetting("free_running", "the phase between captures cannot be recovered from the data; "+
			"give the radios a shared LO or reference, or cable a spare transmit channel through an attenuator to a spare receive channel and add phase_reference")
	}
	return nil
}
