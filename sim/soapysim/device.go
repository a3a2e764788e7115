package soapysim

import (
	"errors"
	"fmt"
	"hash/crc32"
	"math"
	"slices"
	"strings"
	"sync"
	"time"

	"hbtest/driver"
	"hbtest/internal/emulator"
	"hbtest/internal/soapyapi"
)

func init() { emulator.Register("soapy", start) }

const channels = 2

var errGone = errors.New("the radio is not answering")

type setting struct {
	quantity soapyapi.Quantity
	port     soapyapi.Port
}

type selection struct {
	selector soapyapi.Selector
	port     soapyapi.Port
}

// radio is the library and its one device.
type radio struct {
	port emulator.Port
	keys struct {
		Args      string `yaml:"args"`
		TxAntenna string `yaml:"tx_antenna"`
		RxAntenna string `yaml:"rx_antenna"`
	}
	// epoch is when the model's shared time was 0. Pulses come on its seconds.
	epoch time.Time
	// powerUpSkew is what this radio's time starts ahead of the shared time.
	powerUpSkew time.Duration

	mu         sync.Mutex
	made, lost bool
	values     map[setting]float64
	selected   map[selection]string
	manual     [channels]bool
	skew       time.Duration
	nextSkew   time.Duration
	nextSkewAt time.Duration // the pulse at which it takes effect; 0 for none
	sending    emulator.Signal
}

func start(setup emulator.Setup) (emulator.Emulator, error) {
	r := &radio{port: setup.Port, epoch: setup.Port.Clock().Now().Truncate(24 * time.Hour)}
	r.powerUpSkew = time.Duration(crc32.ChecksumIEEE([]byte(setup.Name))%100_000) * time.Millisecond
	r.powerUp()
	return r, setup.Decode(&r.keys)
}

func (r *radio) powerUp() {
	r.values, r.selected, r.manual = map[setting]float64{}, map[selection]string{}, [channels]bool{}
	r.skew, r.nextSkewAt = r.powerUpSkew, 0
	r.play(emulator.Signal{})
}

func (r *radio) Endpoint() driver.Endpoint { return driver.Endpoint{InProcess: soapyapi.Library(r)} }

func (r *radio) Make(string) (soapyapi.Device, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.made {
		return nil, errors.New("the radio is claimed already")
	}
	r.made, r.lost = true, false
	return r, nil
}

// Close ends the device, and also the emulator.
func (r *radio) Close() error {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.made = false
	r.play(emulator.Signal{})
	return nil
}

// isBladeRF says that the rig names one. It then has that module's traps.
func (r *radio) isBladeRF() bool { return strings.Contains(r.keys.Args, "bladerf") }

// isLime is the same for a LimeSDR, of which only the transmit gain is modelled.
func (r *radio) isLime() bool { return strings.Contains(r.keys.Args, "driver=lime") }

func (r *radio) Keys() (driverKey, hardwareKey string) {
	switch {
	case r.isBladeRF():
		return "bladeRF", "simulated bladeRF"
	case r.isLime():
		return "FX3", "simulated LimeSDR-USB"
	}
	return "emulator", "simulated B210"
}

func (r *radio) Channels(soapyapi.Direction) int { return channels }

// control runs a request that needs the radio's answer.
func (r *radio) control(port soapyapi.Port, request func()) error {
	const packet = 32 // bytes, there and back
	r.port.Spend(emulator.Traffic{Bytes: packet, RoundTrips: 1})
	r.mu.Lock()
	defer r.mu.Unlock()
	switch {
	case r.lost || !r.made:
		return errGone
	case port.Channel < 0 || port.Channel >= channels:
		return fmt.Errorf("there is no channel %d", port.Channel)
	}
	request()
	return nil
}

func (r *radio) span(quantity soapyapi.Quantity, direction soapyapi.Direction) driver.Range {
	switch {
	case quantity == soapyapi.Frequency:
		return driver.Range{Min: 70e6, Max: 6e9}
	case quantity == soapyapi.SampleRate:
		return driver.Range{Min: 62.5e3, Max: 30.72e6}
	case quantity == soapyapi.Bandwidth:
		return driver.Range{Min: 200e3, Max: 56e6}
	case direction == soapyapi.TX && r.isBladeRF():
		return driver.Range{Min: -23.75, Max: 66, Step: 0.25}
	case direction == soapyapi.TX && r.isLime():
		return driver.Range{Min: -12, Max: 64}
	case direction == soapyapi.TX:
		return driver.Range{Max: 89.75, Step: 0.25}
	}
	return driver.Range{Max: 76, Step: 1}
}

// Ranges lists only the rates that the present master clock divides down to, as
// UHD does. The clock starts at 16 MHz, and follows the rate that is set.
func (r *radio) Ranges(quantity soapyapi.Quantity, port soapyapi.Port) (spans []driver.Range, err error) {
	limits := r.span(quantity, port.Direction)
	if quantity != soapyapi.SampleRate {
		return []driver.Range{limits}, nil
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	clock := 16e6
	if rate, set := r.values[setting{quantity, port}]; set {
		clock = rate * math.Floor(limits.Max/rate)
	}
	for divider := 128.0; divider >= 1; divider-- {
		spans = append(spans, driver.Range{Min: clock / divider, Max: clock / divider})
	}
	return spans, nil
}

// Set moves a value into range without a word, as UHD does.
func (r *radio) Set(quantity soapyapi.Quantity, port soapyapi.Port, value float64) error {
	return r.control(port, func() {
		limits := r.span(quantity, port.Direction)
		if quantity == soapyapi.Gain && r.isBladeRF() {
			value = math.Round(value) // whatever step it publishes
		}
		if value = max(limits.Min, min(limits.Max, value)); limits.Step > 0 {
			value = limits.Step * math.Round(value/limits.Step)
		}
		if quantity == soapyapi.Gain && port.Direction == soapyapi.TX && r.isLime() {
			value = limeGain(value)
		}
		if quantity == soapyapi.SampleRate && value != r.value(quantity, port) {
			r.skew, r.nextSkewAt = r.powerUpSkew, 0
		}
		r.values[setting{quantity, port}] = value
		if port.Direction == soapyapi.TX && !r.sending.Timed {
			r.play(r.sending)
		}
	})
}

func (r *radio) value(quantity soapyapi.Quantity, port soapyapi.Port) float64 {
	if quantity == soapyapi.Gain && port.Direction == soapyapi.RX && !r.manual[port.Channel] {
		return r.span(quantity, port.Direction).Max
	}
	if value, set := r.values[setting{quantity, port}]; set {
		return value
	}
	return r.span(quantity, port.Direction).Min
}

// Get costs no round trip: the host remembers what it set.
func (r *radio) Get(quantity soapyapi.Quantity, port soapyapi.Port) (float64, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.lost || port.Channel < 0 || port.Channel >= channels {
		return 0, errGone
	}
	return r.value(quantity, port), nil
}

func (r *radio) SetManualGain(channel int) (bool, error) {
	err := r.control(soapyapi.Port{Channel: channel}, func() { r.manual[channel] = true })
	return err == nil, err
}

// Choices include the antenna that the rig file names, which may be another radio's.
func (r *radio) Choices(selector soapyapi.Selector, port soapyapi.Port) []string {
	switch {
	case selector != soapyapi.Antenna:
		return []string{"internal", "external", "gpsdo", "mimo"}
	case port.Direction == soapyapi.TX:
		return []string{"TX/RX", r.keys.TxAntenna}
	}
	return []string{"RX2", "TX/RX", r.keys.RxAntenna}
}

func (r *radio) Select(selector soapyapi.Selector, port soapyapi.Port, name string) error {
	if !slices.Contains(r.Choices(selector, port), name) {
		return fmt.Errorf("there is no %s %s", selector, name)
	}
	return r.control(port, func() { r.selected[selection{selector, port}] = name })
}

func (r *radio) Selected(selector soapyapi.Selector, port soapyapi.Port) string {
	r.mu.Lock()
	defer r.mu.Unlock()
	if name, set := r.selected[selection{selector, port}]; set {
		return name
	}
	return r.Choices(selector, port)[0]
}

func (r *radio) Sensor(name string) string {
	if name == "ref_locked" {
		return "true"
	}
	return ""
}
