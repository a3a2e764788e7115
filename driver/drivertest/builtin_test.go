package drivertest_test

import (
	"context"
	"slices"
	"sync"
	"testing"
	"time"

	"hbtest/driver"
	"hbtest/driver/drivertest"
	"hbtest/driver/rig"
	_ "hbtest/internal/builtin"
	"hbtest/internal/emulator"
	"hbtest/internal/strictyaml"
)

// probe stands where the physical model would, and shows what a device does.
type probe struct {
	mu     sync.Mutex
	states map[int]driver.State
	onAir  bool
	fed    complex64
}

func locked[T any](p *probe, do func() T) T {
	p.mu.Lock()
	defer p.mu.Unlock()
	return do()
}

func (p *probe) Shift(channel, code, _ int, amplitude float64) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.states[channel] = driver.State{Phase: uint16(code), Off: amplitude == 0}
}

func (p *probe) Play(signal emulator.Signal) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.onAir = slices.ContainsFunc(slices.Concat(signal.Samples...), func(x complex64) bool { return x != 0 })
}

func (p *probe) Record(signal emulator.Signal) {
	fed := locked(p, func() complex64 { return p.fed })
	for _, samples := range signal.Samples {
		for n := range samples {
			samples[n] = fed
		}
	}
}

func (*probe) Oscillate(float64)                      {}
func (*probe) Fault(...emulator.Fault) emulator.Fault { return "" }
func (*probe) Spend(emulator.Traffic)                 {}
func (*probe) Clock() driver.Clock                    { return instant{} }

type instant struct{ driver.WallClock }

func (instant) Sleep(ctx context.Context, _ time.Duration) error { return ctx.Err() }

// openEmulated opens the devices in order behind their emulators, and returns the last.
func openEmulated(t *testing.T, devices string) (last driver.Device, p *probe) {
	root, err := strictyaml.Parse(devices)
	if err != nil {
		t.Fatal(err)
	}
	p = &probe{states: map[int]driver.State{}}
	emulators, opened := map[string]emulator.Emulator{}, map[string]driver.Device{}
	for name, keys := range strictyaml.Pairs(root) {
		kind, _ := driver.Lookup(strictyaml.Child(keys, "type").Value)
		decode := func(into any) error { return strictyaml.DecodeKnown(keys, "", into) }
		config := kind.New()
		if err := decode(config); err != nil || config.Validate() != nil {
			t.Fatal(err, config.Validate())
		}
		running, err := emulator.Lookup(kind.Name)(emulator.Setup{Name: name.Value, Decode: decode, Needs: emulators, Port: p})
		if err != nil {
			t.Fatal(err)
		}
		endpoint := running.Endpoint()
		device, err := config.Open(t.Context(), driver.Env{Name: name.Value, Clock: instant{}, Devices: opened, Emulator: &endpoint})
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { _, _ = device.Halt(context.Background()), running.Close() })
		emulators[name.Value], opened[name.Value], last = running, device, device
	}
	return last, p
}

func TestEveryBoardConforms(t *testing.T) {
	const (
		spidev  = "bus: {type: spidev, device: /dev/spidev0.0}\n"
		gpio    = "bus: {type: gpio-spi, clock: GPIO21, data_out: GPIO20, data_in: GPIO19, selects: [GPIO16]}\n"
		serprog = "bus: {type: serprog, address: '127.0.0.1:1'}\n"
		adar    = "board: {type: adar1000, bus: bus, chips: [{address: 0}, {address: 1}], "
	)
	for name, devices := range map[string]string{
		"adar1000 rx":  spidev + adar + "direction: rx, no_external_pa: true}",
		"adar1000 tx":  serprog + adar + "direction: tx, pa: {pinch_off: -1.75V, working: -1.1V, limit: -2V}}",
		"adar1000-iio": "kit: {type: cn0566, address: '127.0.0.1:1'}\nboard: {type: adar1000-iio, host: kit, chips: [BEAM0, BEAM1], direction: rx, no_external_pa: true}",
		"pe44820":      serprog + "board: {type: pe44820, bus: bus, addresses: [0, 5, 15]}",
		"maps-010164":  gpio + "board: {type: shift-register, bus: bus, preset: maps-010164, channels: 5}",
		"hmc649a":      spidev + "board: {type: shift-register, bus: bus, preset: hmc649a, channels: 3}",
		"switch":       spidev + "board: {type: shift-register, bus: bus, preset: switch, channels: 10}",
		"command":      "board: {type: command, command: [never-run], channels: 4, codes: 44}",
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			var seen *probe
			var channels int
			drivertest.Board(t, drivertest.BoardTest{
				Open: func(t *testing.T) driver.Board {
					device, p := openEmulated(t, devices)
					seen, channels = p, device.(driver.Board).Info().Channels
					return device.(driver.Board)
				},
				Latched: func() (states []driver.State) {
					for channel := range channels {
						states = append(states, locked(seen, func() driver.State { return seen.states[channel] }))
					}
					return states
				},
			})
		})
	}
}

var tuning = driver.Tuning{Channels: []int{0}, Frequency: 2.4e9, SampleRate: 4e6}

func TestEveryRadioConforms(t *testing.T) {
	for name, c := range map[string]struct {
		devices  string
		channels []int
	}{
		"pluto":    {"radio: {type: ad936x, model: pluto, address: '127.0.0.1:1'}", []int{0}},
		"2r2t":     {"radio: {type: ad936x, model: pluto-2r2t, address: '127.0.0.1:1'}", []int{1, 0}},
		"fmcomms5": {"radio: {type: ad936x, model: fmcomms5, address: '127.0.0.1:1'}", []int{0, 1, 2, 3}},
		"soapy":    {"radio: {type: soapy, args: driver=none}", []int{0, 1}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			var seen *probe
			open := func(t *testing.T) (device driver.Device) {
				device, seen = openEmulated(t, c.devices)
				return device
			}
			tuning := tuning
			tuning.Channels = c.channels
			drivertest.Transmitter(t, drivertest.TransmitterTest{
				Open: func(t *testing.T) driver.Transmitter { return open(t).(driver.Transmitter) }, Tuning: tuning, Attenuation: 30,
				OnAir: func() bool { return locked(seen, func() bool { return seen.onAir }) },
			})
			drivertest.Receiver(t, drivertest.ReceiverTest{
				Open: func(t *testing.T) driver.Receiver { return open(t).(driver.Receiver) }, Tuning: tuning,
				Feed: func(sample complex64) { locked(seen, func() bool { seen.fed = sample; return true }) },
			})
		})
	}
}

func TestTheSimulatorConforms(t *testing.T) {
	var opened *rig.Rig
	open := func(t *testing.T, name string) driver.Device {
		file, err := rig.Parse("sim", ".", "rigs: {sim: {tx: &e {antennas: 2, chains: 1, bits: 3}, rx: *e}}")
		if err != nil {
			t.Fatal(err)
		}
		config, err := file.Rig("")
		if err == nil {
			opened, err = config.Open(t.Context(), rig.Options{})
		}
		if err != nil {
			t.Fatal(err)
		}
		devices := opened.Devices()
		return devices[slices.IndexFunc(devices, func(d driver.NamedDevice) bool { return d.Name == name })].Device
	}
	drivertest.Board(t, drivertest.BoardTest{Open: func(t *testing.T) driver.Board { return open(t, "rx-board").(driver.Board) }})
	drivertest.Transmitter(t, drivertest.TransmitterTest{
		Open: func(t *testing.T) driver.Transmitter { return open(t, "radio").(driver.Transmitter) }, Tuning: tuning, Attenuation: 30,
		OnAir: func() bool { return opened.World.Transmitting() },
	})
	drivertest.Receiver(t, drivertest.ReceiverTest{Open: func(t *testing.T) driver.Receiver { return open(t, "radio").(driver.Receiver) }, Tuning: tuning})
}
