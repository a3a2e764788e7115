// Package radiotest puts radio and iiod drivers in front of their emulators, for
// tests. The test imports the drivers and emulators that it names. A device is
// written as for [boardtest.Config]: "type key: value, key: value".
package radiotest

import (
	"context"
	"math"
	"math/cmplx"
	"strings"
	"testing"

	"gopkg.in/yaml.v3"

	"hbtest/driver"
	"hbtest/internal/boardtest"
	"hbtest/internal/emulator"
)

// Bench is a set of devices on one Air. They are halted when the test ends.
type Bench struct {
	*Air
	Ports     map[string]*Port
	t         testing.TB
	devices   map[string]driver.Device
	emulators map[string]emulator.Emulator
}

// New returns an empty bench.
func New(t testing.TB) *Bench {
	return &Bench{new(Air), map[string]*Port{}, t, map[string]driver.Device{}, map[string]emulator.Emulator{}}
}

// Emulate starts a device's emulator.
func (b *Bench) Emulate(name, device string) *driver.Endpoint {
	b.t.Helper()
	kind, keys, _ := strings.Cut(device, " ")
	b.Ports[name] = &Port{Air: b.Air, states: map[int][2]float64{}}
	decode := func(into any) error { return yaml.Unmarshal([]byte("{"+keys+"}"), into) }
	started, err := emulator.Lookup(kind)(emulator.Setup{Name: name, Decode: decode, Needs: b.emulators, Port: b.Ports[name]})
	b.Must(err)
	b.emulators[name] = started
	b.t.Cleanup(func() { b.Must(started.Close()) })
	return new(started.Endpoint())
}

// Unplug stops a device's emulator.
func (b *Bench) Unplug(name string) { b.Must(b.emulators[name].Close()) }

// Address returns where a device's emulator listens.
func (b *Bench) Address(name string) string { return b.emulators[name].Endpoint().Address }

// Open opens a device's driver, without an emulator if the endpoint is nil.
func (b *Bench) Open(name, device string, endpoint *driver.Endpoint) (driver.Device, error) {
	b.t.Helper()
	config, err := boardtest.Config(device)
	b.Must(err)
	opened, err := config.Open(b.t.Context(), driver.Env{Name: name, Clock: b.Air, Devices: b.devices, Emulator: endpoint})
	if err == nil {
		b.devices[name] = opened
		b.t.Cleanup(func() { _ = opened.Halt(context.Background()) })
	}
	return opened, err
}

// Add starts a device's emulator, and opens its driver on it.
func (b *Bench) Add(name, device string) driver.Device {
	b.t.Helper()
	endpoint := b.Emulate(name, device)
	opened, err := b.Open(name, device, endpoint)
	b.Must(err)
	return opened
}

// Must ends the test on an error.
func (b *Bench) Must(err error) {
	if b.t.Helper(); err != nil {
		b.t.Fatal(err)
	}
}

// Tune tunes the receiver and then the transmitter, as a rig does.
func (b *Bench) Tune(transmitter, receiver driver.Device, tuning driver.Tuning) {
	b.t.Helper()
	_, err := receiver.(driver.Receiver).TuneReceiver(b.t.Context(), tuning)
	b.Must(err)
	_, err = transmitter.(driver.Transmitter).TuneTransmitter(b.t.Context(), tuning)
	b.Must(err)
}

// Near fails unless got is want, repeated if need be, to within the tolerance.
func (b *Bench) Near(got, want [][]complex64, tolerance float64) {
	b.t.Helper()
	for k, samples := range got {
		for n, sample := range samples {
			if wanted := want[k][n%len(want[k])]; cmplx.Abs(complex128(sample-wanted)) > tolerance {
				b.t.Fatalf("channel %d, sample %d is %v; want %v", k+1, n, sample, wanted)
			}
		}
	}
}

// Chirps returns a waveform that differs with the channel, the sample and the seed.
func Chirps(channels, length int, amplitude float64, seed int) [][]complex64 {
	waveform := Silence(channels, length)
	for k, samples := range waveform {
		for n := range samples {
			samples[n] = complex64(cmplx.Rect(amplitude, float64(seed+k)+math.Pi*float64((2*k+1)*n*n)/float64(length)))
		}
	}
	return waveform
}

// Silence returns a waveform of zeros.
func Silence(channels, length int) [][]complex64 {
	waveform := make([][]complex64, channels)
	for k := range waveform {
		waveform[k] = make([]complex64, length)
	}
	return waveform
}
