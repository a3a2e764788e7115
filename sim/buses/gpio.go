package buses

import (
	"slices"
	"syscall"
	"time"

	"hbtest/driver"
	"hbtest/internal/emulator"
	"hbtest/internal/host"
)

// lineWrite is what setting a line costs on a Raspberry Pi 4.
const lineWrite = 1200 * time.Nanosecond

// A GPIO chip can be unplugged, or its expander can stop answering.
var gpioFaults = []emulator.Fault{emulator.Disconnect, emulator.Timeout}

// gpioBus decodes the edges on the bus's lines.
type gpioBus struct {
	carrier
	keys struct {
		Clock   string   `yaml:"clock"`
		DataOut string   `yaml:"data_out"`
		DataIn  string   `yaml:"data_in"`
		Selects []string `yaml:"selects"`
	}
	out, in        bool
	edges, clocked int
	selected       time.Time
}

func startGPIO(setup emulator.Setup) (emulator.Emulator, error) {
	b := &gpioBus{carrier: carrier{port: setup.Port}}
	if err := setup.Decode(&b.keys); err != nil {
		return nil, err
	}
	b.wire.Veto = b.fault
	b.wire.Sense = func(name string) bool { return name == b.keys.DataIn && b.in }
	b.wire.Attach(decoder{b})
	return b, nil
}

func (b *gpioBus) Endpoint() driver.Endpoint {
	return driver.Endpoint{InProcess: host.Kernel{GPIO: &b.wire}}
}

func (b *gpioBus) Close() error { return nil }

// fault strikes as a frame begins.
func (b *gpioBus) fault(name string, high bool) error {
	if high || !slices.Contains(b.keys.Selects, name) {
		return nil
	}
	switch b.port.Fault(gpioFaults...) {
	case emulator.Disconnect:
		return syscall.ENODEV
	case emulator.Timeout:
		return syscall.ETIMEDOUT
	}
	return nil
}

// decoder hangs on the wire like a chip, and turns line edges into SPI.
type decoder struct{ *gpioBus }

func (decoder) Select(int, bool) {}

func (decoder) Clock(bool) (out, driving bool) { return false, false }

func (d decoder) Line(name string, high bool) {
	d.edges++
	switch name {
	case d.keys.DataOut:
		d.out = high
	case d.keys.Clock:
		// Chips change their output at the fall, so a late sample misses it.
		if d.in = false; high {
			d.in = d.wire.Clock(d.out)
			d.clocked++
		}
	default:
		index := slices.Index(d.keys.Selects, name)
		if index < 0 {
			return
		}
		if d.wire.Select(index, !high); high {
			d.port.Spend(emulator.Traffic{Bytes: d.clocked / 8, Wire: time.Duration(d.edges) * lineWrite, Began: d.selected})
			d.edges, d.clocked, d.selected = 0, 0, time.Time{}
		} else {
			d.selected = time.Now()
		}
	}
}
