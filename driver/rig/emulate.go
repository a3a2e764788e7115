package rig

import (
	"errors"
	"maps"
	"slices"
	"time"

	"hbtest/driver"
	"hbtest/internal/emulator"
	"hbtest/internal/strictyaml"
	"hbtest/internal/units"
	"hbtest/sim"
)

// Levels of a simulated rig that states none, in dB.
const (
	defaultPathGain units.Decibels = -60
	defaultNoise    units.Decibels = -110
)

// Emulation is a rig's physical model with an emulator for each of its devices.
type Emulation struct {
	World *sim.World
	// Endpoints holds each emulator, by its device's name.
	Endpoints map[string]driver.Endpoint

	running []emulator.Emulator
}

// Emulate starts the rig's emulators without opening its drivers, so that other
// programs can use them. Always [Emulation.Close] it.
func (c *Config) Emulate(options Options) (*Emulation, error) {
	wiring, err := c.Wiring()
	if err != nil {
		return nil, err
	}
	return c.emulate(wiring, options)
}

func (c *Config) emulate(wiring driver.Wiring, options Options) (*Emulation, error) {
	scene, err := c.scene(wiring, options)
	if err != nil {
		return nil, c.Explain(err)
	}
	config := c.Sim
	config.RoundTrips = c.roundTrips()
	if c.NoiseAfterCombiner != nil {
		orDefault(&config.NoiseAfterCombiner, *c.NoiseAfterCombiner)
	}
	world, err := sim.New(config, scene)
	if err != nil {
		return nil, c.Explain(within("sim", err))
	}
	e := &Emulation{World: world, Endpoints: map[string]driver.Endpoint{}}
	byName := map[string]emulator.Emulator{}
	for _, d := range c.devices {
		setup := emulator.Setup{
			Name: d.name, Port: emulator.PortOf(world, d.name), Needs: map[string]emulator.Emulator{},
			Decode: func(into any) error { return strictyaml.DecodeKnown(d.keys, "", into) },
		}
		start := emulator.Lookup(d.kind)
		for _, name := range d.needs() {
			if setup.Needs[name] = byName[name]; byName[name] == nil {
				start = nil
			}
		}
		if start == nil {
			continue
		}
		running, err := start(setup)
		if err != nil {
			return nil, errors.Join(c.Explain(within("devices."+d.name, err)), e.Close())
		}
		e.running = append(e.running, running)
		byName[d.name], e.Endpoints[d.name] = running, running.Endpoint()
	}
	return e, nil
}

// roundTrips gives a device that is reached through a host or a bus the round
// trip of that one, unless it states its own.
func (c *Config) roundTrips() map[string]time.Duration {
	times := map[string]time.Duration{}
	maps.Copy(times, c.Sim.RoundTrips)
	for _, d := range c.devices {
		if _, stated := times[d.name]; stated {
			continue
		}
		for _, name := range d.needs() {
			times[d.name] = max(times[d.name], times[name])
		}
	}
	return times
}

// Close stops the emulators.
func (e *Emulation) Close() error {
	var failures []error
	for _, running := range slices.Backward(e.running) {
		failures = append(failures, running.Close())
	}
	e.running = nil
	return errors.Join(failures...)
}

func (c *Config) scene(wiring driver.Wiring, options Options) (scene sim.Scene, err error) {
	scene = sim.Scene{
		Wiring: wiring, Seed: options.Seed, Opening: options.Opening, Snapshots: options.Snapshots,
		PathGain: firstStated(defaultPathGain, c.Sim.PathGain, c.PathGain),
		Noise:    firstStated(defaultNoise, c.Sim.Noise, c.Noise),
	}
	prior := options.Prior
	if prior == nil {
		if prior, _, err = c.LoadPrior(); err != nil {
			return scene, err
		}
	}
	scene.Draw = prior.Draw
	if scene.TxTable, err = c.trueTable(c.Sim.Tx.Table, wiring.Tx.Frontend); err != nil {
		return scene, within("sim.tx.table", err)
	}
	if scene.RxTable, err = c.trueTable(c.Sim.Rx.Table, wiring.Rx.Frontend); err != nil {
		return scene, within("sim.rx.table", err)
	}
	scene.KnownReceiver, scene.KnownSource, err = c.Wavefronts()
	return scene, err
}

func firstStated(fallback units.Decibels, levels ...*units.Decibels) float64 {
	for _, level := range levels {
		if level != nil {
			return float64(*level)
		}
	}
	return float64(fallback)
}

// trueTable reads the simulator's table for an end, or returns nil if it has none.
func (c *Config) trueTable(path string, nominal *driver.Frontend) (driver.Table, error) {
	if path == "" {
		return nil, nil
	}
	table, err := c.readTable(path)
	if err == nil && len(table) != nominal.Codes() {
		err = driver.BadSetting("", "%s has %d codes, but the end has %d; change its bits, or give the end this table too", path, len(table), nominal.Codes())
	}
	return table, err
}

// standIn returns a simulated device in place of one that has no emulator.
func standIn(world *sim.World, d device) driver.Device {
	if board, ok := d.config.(driver.BoardConfig); ok {
		return world.Board(d.name, board.Info())
	}
	return world.Radio(d.name)
}
