package rig

import (
	"fmt"
	"slices"

	"hbtest/driver"
	"hbtest/internal/failure"
	"hbtest/training"
)

// validate checks what the tags cannot. It reads shifter tables, but no priors.
func (c *Config) validate() error {
	if !c.Simulated() && c.Frequency == 0 {
		return driver.BadSetting("frequency", "this key is missing; a rig with devices states its carrier, like frequency: 2.4 GHz")
	}
	if !c.Simulated() && c.Ceiling.Attenuation == nil {
		return driver.BadSetting("ceiling.attenuation", "this key is missing; a rig with devices states the least attenuation that is safe for it, like ceiling: {attenuation: 30dB}")
	}
	wiring, err := c.wiring()
	if err != nil {
		return err
	}
	for _, check := range []func() error{c.validateTraining, c.Prior.validate, c.validateLink} {
		if err := check(); err != nil {
			return err
		}
	}
	if err := c.Sim.Validate(wiring); err != nil {
		return within("sim", err)
	}
	return c.validateSimDevices(wiring)
}

// Wiring returns how the rig's devices are joined, with its nominal tables.
func (c *Config) Wiring() (driver.Wiring, error) {
	wiring, err := c.wiring()
	return wiring, c.Explain(err)
}

func (c *Config) wiring() (wiring driver.Wiring, err error) {
	wiring = driver.Wiring{Frequency: float64(c.Frequency), SampleRate: float64(c.SampleRate), Settling: c.Settling}
	wiring.Ceiling.Peak = c.Ceiling.Peak
	if c.Ceiling.Attenuation != nil {
		wiring.Ceiling.Attenuation = float64(*c.Ceiling.Attenuation)
	}
	txSpare, rxSpare := -1, -1
	if c.PhaseReference != nil {
		txSpare, rxSpare = c.PhaseReference.TxChannel, c.PhaseReference.RxChannel
	}
	if wiring.Tx, err = c.wire(&c.Tx, "tx", txSpare); err != nil {
		return wiring, within("tx", err)
	}
	if wiring.Rx, err = c.wire(&c.Rx, "rx", rxSpare); err != nil {
		return wiring, within("rx", err)
	}
	tx, rx := wiring.Tx.Mixer, wiring.Rx.Mixer
	if tx != nil && rx != nil && tx.Synthesizer != "" && tx.Synthesizer == rx.Synthesizer && tx.LO != rx.LO {
		return wiring, driver.BadSetting("rx.mixer", "both mixers use %s, but at different frequencies; give them the same LO", tx.Synthesizer)
	}
	return wiring, checkChannelsOnce(wiring)
}

func (c *Config) validateTraining() error {
	t := c.Training
	if !slices.Contains(training.Methods(), t.Method) {
		return driver.BadSetting("training.method", "%q is not a method; %s", t.Method, failure.Choices(string(t.Method), training.Methods()))
	}
	if !slices.Contains(training.EstimatorKinds(), t.Estimator) {
		return driver.BadSetting("training.estimator", "%q is not an estimator; %s", t.Estimator, failure.Choices(string(t.Estimator), training.EstimatorKinds()))
	}
	if most := min(c.Tx.Array().Chains, c.Rx.Array().Chains); c.Data.Streams > most {
		return driver.BadSetting("data.streams", "%d streams need as many chains at each end; use at most %d", c.Data.Streams, most)
	}
	return nil
}

// validateSimDevices checks the device names in the `sim` section.
func (c *Config) validateSimDevices(wiring driver.Wiring) error {
	names := []string{wiring.Tx.Radio}
	for _, elements := range [][]driver.Element{wiring.Tx.Elements, wiring.Rx.Elements} {
		if len(elements) > 0 {
			names = append(names, elements[0].Board)
		}
	}
	for _, d := range c.devices {
		names = append(names, d.name)
	}
	slices.Sort(names)
	names = slices.Compact(names)

	named := map[string]string{}
	for i, fault := range c.Sim.Faults {
		named[fmt.Sprintf("sim.faults.%d.device", i)] = fault.Device
	}
	for i, name := range c.Sim.IgnoresWrites {
		named[fmt.Sprintf("sim.ignores_writes.%d", i)] = name
	}
	for name := range c.Sim.RoundTrips {
		named["sim.round_trips."+name] = name
	}
	for key, name := range named {
		if name != "" && !slices.Contains(names, name) {
			return driver.BadSetting(key, "no device is named %q; %s", name, failure.Choices(name, names))
		}
	}
	return nil
}
