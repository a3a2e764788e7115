// Package boardtest puts board and bus drivers in front of their emulators, for
// tests. The test imports the drivers and emulators that it names.
package boardtest

import (
	"context"
	"strings"
	"testing"

	"gopkg.in/yaml.v3"

	"hbtest/driver"
	"hbtest/internal/emulator"
	"hbtest/internal/spiwire"
)

// Bench is a set of devices, which are halted when the test ends.
type Bench struct {
	t         testing.TB
	Devices   map[string]driver.Device
	Emulators map[string]emulator.Emulator
	Ports     map[string]*Port
}

// New returns an empty bench.
func New(t testing.TB) *Bench {
	return &Bench{t, map[string]driver.Device{}, map[string]emulator.Emulator{}, map[string]*Port{}}
}

// Config decodes and validates a device written as "type key: value, key: value".
func Config(device string) (driver.Config, error) {
	name, keys, _ := strings.Cut(device, " ")
	kind, _ := driver.Lookup(name)
	config := kind.New()
	decoder := yaml.NewDecoder(strings.NewReader("{" + keys + "}"))
	decoder.KnownFields(true)
	if err := decoder.Decode(config); err != nil {
		return nil, err
	}
	return config, config.Validate()
}

// Emulate starts a device's emulator.
func (b *Bench) Emulate(name, device string) *driver.Endpoint {
	b.t.Helper()
	kind, keys, _ := strings.Cut(device, " ")
	b.Ports[name] = &Port{shifts: map[int]Shift{}}
	e, err := emulator.Lookup(kind)(emulator.Setup{Name: name, Needs: b.Emulators, Port: b.Ports[name],
		Decode: func(into any) error { return yaml.Unmarshal([]byte("{"+keys+"}"), into) }})
	if err != nil {
		b.t.Fatal(err)
	}
	b.Emulators[name] = e
	b.t.Cleanup(func() {
		if err := e.Close(); err != nil {
			b.t.Errorf("closing the emulator of %s: %v", name, err)
		}
	})
	endpoint := e.Endpoint()
	return &endpoint
}

// deadlines holds the keys with which each type bounds its waits.
var deadlines = map[string][]string{
	"spidev": {"timeout"}, "gpio-spi": {"timeout"}, "serprog": {"timeout", "startup"}, "command": {"timeout", "startup"},
}

// Patient gives a minute to each deadline that the device does not state, so
// that a busy machine does not pass for silent hardware.
func Patient(device string) string {
	kind, _, _ := strings.Cut(device, " ")
	for _, key := range deadlines[kind] {
		if !strings.Contains(device, key+":") {
			device += ", " + key + ": 1m"
		}
	}
	return device
}

// Open opens a [Patient] device's driver, on real hardware if the endpoint is nil.
func (b *Bench) Open(name, device string, endpoint *driver.Endpoint) (driver.Device, error) {
	config, err := Config(Patient(device))
	if err != nil {
		return nil, err
	}
	opened, err := config.Open(b.t.Context(), driver.Env{Name: name, Clock: driver.WallClock{}, Devices: b.Devices, Emulator: endpoint})
	if err != nil {
		return nil, err
	}
	b.Devices[name] = opened
	b.t.Cleanup(func() { _ = opened.Halt(context.Background()) })
	return opened, nil
}

// Add starts a device's emulator, and opens its driver on it.
func (b *Bench) Add(name, device string) driver.Device {
	b.t.Helper()
	opened, err := b.Open(name, device, b.Emulate(name, device))
	b.Must(err)
	return opened
}

// Board is Add for a board.
func (b *Bench) Board(name, device string) driver.Board {
	b.t.Helper()
	return b.Add(name, device).(driver.Board)
}

// Wire returns the wires of a bus's emulator.
func (b *Bench) Wire(bus string) *spiwire.Wire { return b.Emulators[bus].(spiwire.Carrier).Wire() }

// Tap starts recording a bus.
func (b *Bench) Tap(bus string) *Tap {
	tap := &Tap{wire: b.Wire(bus)}
	tap.wire.Attach(tap)
	return tap
}

// Must ends the test on an error.
func (b *Bench) Must(err error) {
	b.t.Helper()
	if err != nil {
		b.t.Fatal(err)
	}
}

// Set applies the states, and fails unless the board's emulator then has them.
func (b *Bench) Set(name string, states []driver.State) {
	b.t.Helper()
	b.Must(b.Try(name, states))
}

// Try is Set, but returns the driver's error.
func (b *Bench) Try(name string, states []driver.State) error {
	b.t.Helper()
	board := b.Devices[name].(driver.Board)
	if err := board.Apply(b.t.Context(), states); err != nil {
		return err
	}
	for channel, state := range states {
		got := b.Ports[name].Channel(channel)
		if state.Off && got.Amplitude == 0 {
			continue
		}
		if state.Off || got.Code != int(state.Phase) || got.Codes != board.Info().Codes || (got.Amplitude == 1) != (state.Gain == 0) {
			b.t.Fatalf("%s, channel %d: the emulator has %+v after %+v", name, channel+1, got, state)
		}
	}
	return nil
}

// Phases returns states with these codes.
func Phases(codes ...uint16) []driver.State {
	states := make([]driver.State, len(codes))
	for i, code := range codes {
		states[i].Phase = code
	}
	return states
}

// WantError fails unless err's text has each of the parts.
func WantError(t testing.TB, err error, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if err == nil || !strings.Contains(err.Error(), part) {
			t.Errorf("got error %v; want one with %q", err, part)
		}
	}
}
