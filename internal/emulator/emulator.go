// Package emulator joins device emulators to the simulator's physical model.
//
// An emulator speaks one device's wire protocol and tells a [Port] what the
// hardware would do. It is written from the device's documents and shares no
// encoding code with the driver.
package emulator

import (
	"time"

	"hbtest/driver"
)

// Emulator stands in for one device of a rig file.
type Emulator interface {
	// Endpoint is handed to the device's driver.
	Endpoint() driver.Endpoint
	// Close stops serving, and waits for the emulator's goroutines.
	Close() error
}

// Setup is what an emulator is started with.
type Setup struct {
	// Name is the device's name in the rig file.
	Name string
	// Decode fills a struct with yaml tags from the device's keys, and ignores
	// keys that the struct lacks.
	Decode func(into any) error
	// Needs holds the running emulators of the devices that this one uses, so
	// that a chip can attach itself to its bus.
	Needs map[string]Emulator
	Port  Port
}

// Start starts an emulator. It listens on loopback only.
type Start func(Setup) (Emulator, error)

var starts = map[string]Start{}

// Register gives a device type its emulator. Call it from an init function.
func Register(deviceType string, start Start) { starts[deviceType] = start }

// Lookup returns the emulator of a device type, or nil.
func Lookup(deviceType string) Start { return starts[deviceType] }

// PortOf returns a device's view of a *sim.World. Package sim sets it, so that
// [Port] stays out of what that package promises.
var PortOf func(world driver.Stage, device string) Port

// Port is one device's view of the physical model. It is safe for concurrent
// use. Channels are the device's own; the model knows the wiring.
type Port interface {
	// Shift sets what a board's channel does to the signal: its phase code, out
	// of the board's codes, and its amplitude, 1 at full gain and 0 when off.
	// Until then a channel is in code 0 at full gain.
	Shift(channel, code, codes int, amplitude float64)
	// Oscillate sets the frequency of a synthesizer's LO at the mixer, in Hz;
	// 0 when it is off.
	Oscillate(hertz float64)
	// Play puts a signal on the air in place of this radio's last one.
	// The model copies the samples. A Signal without samples is silence.
	Play(Signal)
	// Record fills the signal's samples with what this radio hears.
	Record(Signal)
	// Fault returns the first of the given faults that is due on this device,
	// or "". A fault that it returns counts as injected.
	Fault(kinds ...Fault) Fault
	// Spend accounts for traffic on the device's link, and waits for it when
	// the simulation runs in real time.
	Spend(Traffic)
	// Clock is the model's clock.
	Clock() driver.Clock
}

// Signal is a block of samples at a radio's ports, at full scale 1.
type Signal struct {
	// Samples holds one slice per radio channel; nil for an unused channel.
	Samples [][]complex64
	// Gain is per radio channel, in dB. On transmit it is minus the attenuation.
	Gain []float64
	// Frequency and SampleRate are what the radio is tuned to, in Hz.
	Frequency, SampleRate float64
	// Timed says that the first sample is at Start on the radios' shared clock,
	// and that a transmitted signal is sent once. Otherwise a transmitted signal
	// repeats, and a capture starts anywhere in it.
	Timed bool
	Start time.Duration
}

// Traffic is what one exchange with a device costs.
type Traffic struct {
	Bytes int
	// RoundTrips counts the times that the host had to wait for an answer.
	// The rig's `sim` section says how long one takes.
	RoundTrips int
	// Wire is time on top of that, such as bits at the SPI clock.
	Wire time.Duration
	// Began, if set, is when the request arrived, in real time. The emulator's own
	// work since then is part of the wait, as a device's would be.
	Began time.Time
}

// Fault is a kind of failure that can be injected.
type Fault string

// Faults that an emulator acts out, once each time that [Port.Fault] returns one.
const (
	Timeout      Fault = "timeout"       // the request gets no answer
	Disconnect   Fault = "disconnect"    // the link closes; a new connection works
	ShortReply   Fault = "short-reply"   // the answer stops halfway
	GarbledReply Fault = "garbled-reply" // the answer's framing is corrupt
	Overflow     Fault = "overflow"      // samples are lost, and the radio flags it
	BoardReset   Fault = "board-reset"   // the board returns to its power-up state
)

// Faults that the model acts out in [Port.Record].
const (
	DroppedSamples Fault = "dropped-samples" // samples are lost, with no flag
	StaleSamples   Fault = "stale-samples"   // an earlier capture is delivered
	Clipping       Fault = "clipping"        // the converter is overdriven
	Interference   Fault = "interference"    // another transmitter's burst
)
