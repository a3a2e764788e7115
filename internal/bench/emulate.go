package bench

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"gopkg.in/yaml.v3"

	"hbtest/driver/rig"
	"hbtest/internal/strictyaml"
)

// Served is an emulated device that other programs can reach.
type Served struct {
	Name     string `json:"name"`
	Protocol string `json:"protocol"`
	// Address is host:port, or a terminal's path.
	Address string `json:"address"`
}

// Emulation is a rig's running emulators. Always Close it.
type Emulation struct {
	Header
	Devices []Served `json:"devices"`
	// Unserved names the devices that stand on a kernel interface, a library or a
	// program, which another process cannot share.
	Unserved []string `json:"not_served"`
	// Changes point the rig at the emulators, as values for --set. There are none
	// if a device is unserved, since that one would stay real.
	Changes []string `json:"set"`

	config  *rig.Config
	running *rig.Emulation
}

// Emulate starts the rig's emulators.
func (t Target) Emulate() (*Emulation, error) {
	config := t.Config
	if config.Simulated() {
		return nil, fmt.Errorf("rig %s names no devices, so there is nothing to serve; try --rig sband", config.Name)
	}
	devices, err := deviceKeys(config)
	if err != nil {
		return nil, err
	}
	running, err := config.Emulate(t.Options)
	if err != nil {
		return nil, err
	}
	e := &Emulation{Header: Header{Format: format, Rig: config.Name, Simulated: true}, Unserved: []string{}, config: config, running: running}
	for name, keys := range strictyaml.Pairs(devices) {
		endpoint, emulated := running.Endpoints[name.Value]
		switch {
		case endpoint.Protocol != "" && strictyaml.Child(keys, "host") == nil:
			e.serve(Served{name.Value, endpoint.Protocol, endpoint.Address}, keys)
		case !emulated || endpoint.InProcess != nil || usesGPIO(keys):
			e.Unserved = append(e.Unserved, name.Value)
		}
	}
	if e.Devices == nil {
		_ = running.Close() // nothing has used it
		return nil, fmt.Errorf("no device of rig %s speaks iiod or serprog, so none can be served; use --sim with the other commands", config.Name)
	}
	if e.leaveTheLab(); len(e.Unserved) > 0 {
		e.Changes = []string{}
	}
	return e, nil
}

func deviceKeys(config *rig.Config) (*yaml.Node, error) {
	text, err := config.YAML()
	if err != nil {
		return nil, err
	}
	root, err := strictyaml.Parse(string(text))
	if err != nil {
		return nil, err
	}
	return strictyaml.Child(strictyaml.Child(strictyaml.Child(root, "rigs"), config.Name), "devices"), nil
}

// usesGPIO reports whether a board names a line of the host beside its bus.
func usesGPIO(keys *yaml.Node) bool {
	for _, key := range []string{"latch", "load", "select_line"} {
		if strictyaml.Child(keys, key) != nil {
			return true
		}
	}
	return slices.ContainsFunc(keys.Content, usesGPIO)
}

func (e *Emulation) serve(device Served, keys *yaml.Node) {
	e.Devices = append(e.Devices, device)
	key, other := "address", "port"
	if strings.HasPrefix(device.Address, "/") {
		key, other = other, key
	}
	prefix, value := "devices."+device.Name+".", device.Address
	if strings.ContainsAny(value, " #") {
		value = strconv.Quote(value)
	}
	if e.Changes = append(e.Changes, prefix+key+"="+value); strictyaml.Child(keys, other) != nil {
		e.Changes = append(e.Changes, prefix+other+"=null")
	}
}

// leaveTheLab keeps a client from moving the real positioner, and from asking
// for a fixture, which it could not connect to the emulators.
func (e *Emulation) leaveTheLab() {
	add := func(needed bool, change string) {
		if needed {
			e.Changes = append(e.Changes, change)
		}
	}
	needsFixture := func(end rig.End) bool {
		return end.Alignment == rig.AlignLoopback || end.Alignment == rig.AlignKnownSource
	}
	add(e.config.BeforeTrial != nil, "before_trial=null")
	add(e.config.Route != nil, "route=null")
	add(needsFixture(e.config.Tx), "tx.alignment=fixed")
	add(needsFixture(e.config.Rx), "rx.alignment=fixed")
}

// RigFile returns a rig file whose devices are the emulators.
func (e *Emulation) RigFile() ([]byte, error) {
	if len(e.Unserved) > 0 {
		return nil, fmt.Errorf("a rig file would mix emulators with real devices: %s", e.WhyUnserved())
	}
	config, err := e.config.With(e.Changes...)
	if err != nil {
		return nil, err
	}
	text, err := config.YAML()
	return append([]byte("# SIMULATED: these devices exist while `hbtest emulate` runs.\n"), text...), err
}

// WhyUnserved words [Emulation.Unserved] with the way out.
func (e *Emulation) WhyUnserved() string {
	return "only iiod and serprog can be served, and not " + strings.Join(e.Unserved, ", ") +
		"; use --sim with the other commands, or replace a bus, like --set 'devices.NAME={type: serprog, port: NAME}'"
}

// Watch tells when the emulated transmitter goes on and off, until ctx ends. It
// passes over the short gaps between the waveforms of a run.
func (e *Emulation) Watch(ctx context.Context, changed func(on bool)) {
	const period, gap = 2 * time.Millisecond, 100 * time.Millisecond
	ticker := time.NewTicker(period)
	defer ticker.Stop()
	var told bool
	var lastOn time.Time
	for ctx.Err() == nil {
		select {
		case <-ctx.Done():
		case <-ticker.C:
		}
		on := e.running.World.Transmitting()
		if on {
			lastOn = time.Now()
		}
		if on != told && (on || ctx.Err() != nil || time.Since(lastOn) > gap) {
			told = on
			changed(on)
		}
	}
}

// Close stops the emulators.
func (e *Emulation) Close() error { return e.running.Close() }
