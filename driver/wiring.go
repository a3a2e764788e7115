package driver

import (
	"context"
	"math"
	"time"
)

// Wiring says how named devices are joined into a rig.
type Wiring struct {
	Tx, Rx End
	// Frequency is the carrier on the air and SampleRate the radios', in Hz.
	Frequency, SampleRate float64
	Ceiling               Ceiling
	// Settling, if set, replaces the boards' own wait after a latch.
	Settling *time.Duration
}

// Ceiling bounds what a rig may transmit.
type Ceiling struct {
	// Attenuation is the least allowed, in dB.
	Attenuation float64
	// Peak is the largest allowed modulus of a sample, of full scale 1.
	Peak float64
}

// End is the wiring of the transmit or the receive end.
type End struct {
	// Frontend is nominal: what is known before any calibration.
	Frontend *Frontend
	// Radio names the device whose channels the chains are on.
	Radio string
	// Channels holds the radio's channel for each chain and then, if the rig has
	// a phase reference, the channel of that cable.
	Channels []int
	Elements []Element
	// Mixer is nil where the radio works at the carrier.
	Mixer *Mixer
	// Positions holds x, y and z of each antenna, in metres. Boresight is +z,
	// and positive angles lie toward +x.
	Positions [][3]float64
}

// Element ties one path to a board's channel.
type Element struct {
	Antenna, Chain int
	Board          string
	Channel        int
	// Step is the number of the board's codes per code of the end: above 1
	// where the rig uses fewer bits than the board has.
	Step int
}

// Mixer stands between an end's radio and its antennas.
type Mixer struct {
	// LO is in Hz. Above the carrier, it conjugates the signal.
	LO float64
	// Synthesizer names the device that makes the LO, if the rig controls it.
	Synthesizer string
}

// RadioFrequency returns the frequency at the radio's port for a carrier, in Hz.
func (e End) RadioFrequency(carrier float64) float64 {
	if e.Mixer == nil {
		return carrier
	}
	return math.Abs(carrier - e.Mixer.LO)
}

func (e End) conjugates(carrier float64) bool { return e.Mixer != nil && e.Mixer.LO > carrier }

// Path is a way from the transmitter to the receiver.
type Path string

// The paths. All but Air need a fixture, and serve calibration and alignment.
const (
	// Air runs from array to array.
	Air Path = "air"
	// KnownSource runs from the first transmit chain's radio port to one
	// antenna, at a known place before the receive array.
	KnownSource Path = "known-source"
	// KnownReceiver runs from one antenna, at a known place before the transmit
	// array, to the first receive chain's radio port.
	KnownReceiver Path = "known-receiver"
	// RxLoopback splits the first transmit chain equally among all receive
	// chains, past the shifters.
	RxLoopback Path = "rx-loopback"
	// TxLoopback combines all transmit chains equally into the first receive
	// chain, past the shifters.
	TxLoopback Path = "tx-loopback"
)

// Stage is what surrounds the devices: a simulator, or a lab's positioner and
// fixtures.
type Stage interface {
	// BeginTrial is answered by drawing the next channel, by moving a
	// positioner, or by nothing. Trials count from 0.
	BeginTrial(ctx context.Context, trial int) error
	// Route connects a path. The transmitter is muted meanwhile.
	Route(ctx context.Context, path Path) error
}
