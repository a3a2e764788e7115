package driver

import (
	"context"
	"time"
)

// Device is anything that a rig file names. One goroutine uses it at a time.
//
// Every method that takes a context returns soon after the context ends, and
// also keeps a deadline of its own, so that silent hardware cannot hang a run.
type Device interface {
	// Identity says what was found on opening.
	Identity() Identity
	// Halt leaves the device inert and releases it. It tries every step even
	// if one fails, reconnects if it must to mute, and may be called twice.
	Halt(ctx context.Context) error
}

// Identity is recorded with each run and each calibration.
type Identity struct {
	Model   string `json:"model"`
	Serial  string `json:"serial,omitempty"`
	Version string `json:"version,omitempty"`
	// Emulated says that the device declares itself an emulator, as those of
	// `hbtest emulate` do. Results are then marked as simulated.
	Emulated bool `json:"emulated,omitempty"`
}

// Board is a set of phase shifters or switches.
type Board interface {
	Device
	// Info describes the board. It does not change.
	Info() BoardInfo
	// Apply sets every channel, one state each, and returns once the states
	// have been latched. It need write only those that changed since the last
	// call that succeeded. A state that the board lacks is [ErrUnsupported].
	Apply(ctx context.Context, states []State) error
}

// BoardInfo describes a [Board].
type BoardInfo struct {
	Channels int
	// Codes is the number of phase codes; 1 for a plain switch.
	Codes int
	// GainSteps is the largest [State.Gain]; 0 without gain control.
	GainSteps    int
	CanSwitchOff bool
	// Settling is the wait between a latch and a valid signal.
	Settling time.Duration
	// End is "tx" or "rx" for a board that passes signals one way only.
	End string
}

// Tuning is what one end asks of its radio.
type Tuning struct {
	// Channels are the radio's channels, in the order of the sample slices.
	Channels []int
	// Frequency is at the radio's own port, in Hz: the IF, behind a mixer.
	Frequency float64
	// SampleRate is in samples per second. The analog bandwidth follows it.
	SampleRate float64
}

// Range is a span of values in dB. A Step of 0 means any value in it.
type Range struct{ Min, Max, Step float64 }

// Transmitter is the sending half of a radio. It opens muted. Samples have
// full scale 1 in each of I and Q; beyond that they are [ErrClipped] and
// nothing is sent. Attenuation is in dB below the radio's full power.
type Transmitter interface {
	Device
	// TuneTransmitter tunes, reads the settings back, leaves the radio muted,
	// and returns the attenuations that it offers there.
	TuneTransmitter(ctx context.Context, tuning Tuning) (Range, error)
	// Transmit repeats the waveform, one slice per tuned channel, until the next
	// Transmit or Mute. Its length is a multiple of 8. It is on the air when
	// Transmit returns, and the caller may then reuse the slices.
	Transmit(ctx context.Context, waveform [][]complex64, attenuation float64) error
	// Mute stops all output, built-in tone generators included.
	Mute(ctx context.Context) error
}

// Receiver is the listening half of a radio. Samples have full scale 1.
type Receiver interface {
	Device
	// TuneReceiver tunes, selects manual gain, reads the settings back, and
	// returns the gains that the radio offers there.
	TuneReceiver(ctx context.Context, tuning Tuning) (Range, error)
	// Capture fills dst, one slice per tuned channel, with contiguous samples
	// taken after the call began. Lost samples are [ErrOverflow].
	Capture(ctx context.Context, dst [][]complex64, gain float64) error
}

// Transceiver is a radio that saves time by transmitting and capturing in one
// call. A [Rig] uses that when both ends are on it, and it keeps no time.
type Transceiver interface {
	Transmitter
	Receiver
	// Exchange is Transmit and then Capture.
	Exchange(ctx context.Context, dst, waveform [][]complex64, attenuation, gain float64) error
}

// TimedTransmitter can send a single burst at a time on the radio's clock.
// A [Rig] uses timed bursts when both ends offer them.
type TimedTransmitter interface {
	Transmitter
	// NextStart returns the earliest time at which a burst and its capture can
	// safely start. It is [ErrUnsupported] if this radio keeps no time.
	NextStart(ctx context.Context) (time.Duration, error)
	// TransmitAt queues the burst and returns without waiting for it.
	TransmitAt(ctx context.Context, start time.Duration, burst [][]complex64, attenuation float64) error
	// BurstSent reports whether the last burst left whole and on time.
	BurstSent(ctx context.Context) error
}

// TimedReceiver can capture at a time on the clock that it shares with the
// transmitter.
type TimedReceiver interface {
	Receiver
	// CaptureAt is Capture with the first sample taken at start.
	CaptureAt(ctx context.Context, start time.Duration, dst [][]complex64, gain float64) error
}

// Synthesizer makes a mixer's local oscillator.
type Synthesizer interface {
	Device
	// SetFrequency sets the LO at the mixer, in Hz, and reads it back.
	SetFrequency(ctx context.Context, hertz float64) error
}

// Recoverer is a device that can be used again after a transient error.
type Recoverer interface {
	// Recover reconnects if the link is in doubt, and forgets what it believed
	// of the hardware's state. A board writes every channel at its next Apply.
	// A radio comes back muted, tuned as before.
	Recover(ctx context.Context) error
}

// Verifier is a device that can read its state back.
type Verifier interface {
	// Verify returns [ErrStateLost] if the device no longer holds what was
	// applied, as after a brown-out. A rig calls it once per trial.
	Verify(ctx context.Context) error
}

// Preloader is a board that can store settings and recall them quickly.
type Preloader interface {
	// Preload announces the states that Apply will be given, in order. It
	// changes nothing on the air, and Apply still takes any other states.
	Preload(ctx context.Context, settings [][]State) error
}

// Checker is a device that can test itself without transmitting.
type Checker interface {
	Check(ctx context.Context) []Finding
}

// Verdict is the outcome of one test of a [Checker].
type Verdict string

// The verdicts. What a write-only bus cannot prove is Unverifiable, never Passed.
const (
	Passed       Verdict = "ok"
	Failed       Verdict = "failed"
	Unverifiable Verdict = "cannot be verified"
)

// Finding is the result of one test.
type Finding struct {
	// Test names what was tested, as in "read-back of chip 2".
	Test    string  `json:"test"`
	Verdict Verdict `json:"verdict"`
	// Detail says what was seen and, after a failure, how to mend it.
	Detail string `json:"detail,omitempty"`
}
