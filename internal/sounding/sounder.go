package sounding

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"

	"hbtest/driver"
	"hbtest/internal/random"
)

// maxDelay is the longest delay that is looked for after a timed start, in samples.
const maxDelay = 4096

// Training is the purpose of a trial's own captures.
const Training = "training"

// Key names a capture. It keys the preambles and, in simulation, noise and faults.
type Key struct {
	Purpose string
	Trial   int
	// Round counts how often the trial has been started over.
	Round   int
	Setting int
}

// Burst is one setting of the boards with the slots that are sent through it.
type Burst struct {
	Tx, Rx driver.Setting
	// IdealTx and IdealRx replace the settings for the digital methods.
	IdealTx, IdealRx []complex128
	// Slots holds the pilot's rms amplitude on each transmit chain, of full scale 1.
	Slots [][]complex128
}

// Reading is what a capture gave. It is valid until the sounder's next call.
type Reading struct {
	Key
	Levels Levels
	// Slots holds the pilot's amplitude on each receive channel, as [Reader.Read] gives it.
	Slots [][]complex128
	// Samples is the capture, and Starts the first sample of each slot's window
	// on the earliest channel.
	Samples [][]complex64
	Starts  []int
	// Peaks holds each channel's largest I or Q, of full scale 1.
	Peaks []float64
	// Faded says that not even the preambles rose above the noise.
	Faded bool
	// Clear says that they rose 10 dB above it, and so would be found again.
	Clear bool
}

// Sounder sends bursts through a rig and reads them. It retakes a bad capture and
// recovers a device a bounded number of times.
type Sounder struct {
	Rig    *driver.Rig
	Levels Levels
	// NoisePower is the noise per sample of the noisiest channel, of full scale 1,
	// at Levels.Gain. While it is 0, neither interference nor a fade is recognised.
	NoisePower float64
	// Peak, if set, bounds the preambles' amplitude in place of the ceiling's peak.
	Peak float64
	// Timing is what is known of the delays.
	Timing Timing
	// Reference describes the phase reference, on a rig that has one.
	Reference Reference
	// Observe, if set, sees every reading that is accepted.
	Observe func(*Reading) error
	// Retries counts what had to be done again.
	Retries Retries
	// Retunes counts the recoveries of a device that is not a board. After one,
	// the chains may have new phases.
	Retunes int

	source   rand.PCG
	rng      *rand.Rand
	frame    frame
	detector detector
	reading  Reading
	// chains counts the receive channels that are not the phase reference's.
	chains int
}

// Timing holds the delays that a sounder makes up for, in samples.
type Timing struct {
	// Delay is where a timed rig's frames arrive; -1 until that is known.
	Delay int `json:"delay"`
	// Tx and Rx say how much later each channel is than the earliest; nil for not at all.
	Tx []int `json:"tx,omitempty"`
	Rx []int `json:"rx,omitempty"`
}

// Reference is the pilot that the last transmit channel sends to the last receive
// channel, in every slot. The zero value is none.
type Reference struct {
	// Amplitude is its rms as it is sent, of full scale 1.
	Amplitude float64
	// Level, if set, is its rms as it should arrive: see [Reader].
	Level float64
	// Offset is the radios' frequency offset, in cycles per sample, and Wander
	// the variance that their phase gains with each sample, in rad².
	Offset, Wander float64
	// DC holds each receive channel's offset, of full scale 1.
	DC Vector
}

// Reader returns what reads this sounder's slots as things now stand.
func (s *Sounder) Reader() Reader {
	r := &s.Reference
	return Reader{Length: s.Levels.PilotLength(), Delays: s.Timing.Rx, Referenced: r.Amplitude > 0, ReferenceLevel: r.Level, Offset: r.Offset, DC: r.DC}
}

func (s *Sounder) peak() float64 {
	if s.Peak > 0 {
		return s.Peak
	}
	return s.Rig.Wiring().Ceiling.Peak
}

func (s *Sounder) seed(key Key, attempt int) {
	s.source.Seed(random.Key(0, key.Purpose, key.Trial, key.Round, key.Setting, attempt))
}

// New returns a sounder for a started rig.
func New(rig *driver.Rig, levels Levels) *Sounder {
	s := &Sounder{Rig: rig, Levels: levels, Timing: Timing{Delay: -1}, chains: rig.Wiring().Rx.Frontend.Chains}
	s.rng = rand.New(&s.source)
	channels := len(rig.Wiring().Rx.Channels)
	s.frame.waveform = make([][]complex64, len(rig.Wiring().Tx.Channels))
	s.reading.Samples, s.reading.Peaks = make([][]complex64, channels), make([]float64, channels)
	return s
}

// Sound applies the burst's setting, sends its slots and reads them. The
// transmitter may stay on until [Sounder.Rest].
func (s *Sounder) Sound(ctx context.Context, key Key, burst Burst) (*Reading, error) {
	if length := s.Levels.FrameLength(len(burst.Slots)); length > MaxFrame {
		return nil, fmt.Errorf("a burst of %d slots takes %d samples, more than the limit of %d; lower the energy or allow more settings", len(burst.Slots), length, MaxFrame)
	}
	var seen inspection
	amplitude := s.peak()
	err := s.attempt(ctx, key, func(attempt int) error {
		s.seed(key, attempt)
		s.build(burst.Slots, amplitude)
		s.prepareReading(key, s.captureLength(attempt), len(burst.Slots))
		err := s.exchange(ctx, burst)
		if err == nil {
			err = s.inspect(&seen, attempt)
		}
		if errors.Is(err, ErrClipping) {
			amplitude /= 2
		}
		if errors.Is(err, ErrSilent) { // as a board is that has been reset
			return cmp.Or(s.Rig.Verify(ctx), err)
		}
		return err
	})
	if err == nil && s.reading.Faded { // the earlier silences were its true reading too
		s.Retries.Captures -= seen.silent - 1
	}
	return s.deliver(err)
}

// exchange applies the burst's setting, sends the frame and fills the reading's samples.
func (s *Sounder) exchange(ctx context.Context, burst Burst) error {
	if err := s.apply(ctx, burst); err != nil {
		return err
	}
	if err := s.Rig.Exchange(ctx, s.reading.Samples, s.frame.waveform, s.Levels.Attenuation, s.Levels.Gain); err != nil {
		return err
	}
	return s.measurePeaks()
}

// Listen mutes the transmitter, applies the burst's setting, and captures that
// many samples of noise.
func (s *Sounder) Listen(ctx context.Context, key Key, burst Burst, samples int) (*Reading, error) {
	return s.deliver(s.attempt(ctx, key, func(int) error {
		if err := s.Rig.Mute(ctx); err != nil {
			return err
		}
		if err := s.apply(ctx, burst); err != nil {
			return err
		}
		s.prepareReading(key, samples, 0)
		if err := s.Rig.Capture(ctx, s.reading.Samples, s.Levels.Gain); err != nil {
			return err
		}
		return s.measurePeaks()
	}))
}

// Rest mutes the transmitter, and then asks the boards whether they have kept
// their state. After [driver.ErrStateLost] the rig has been recovered, and all
// readings since the last Rest are void.
func (s *Sounder) Rest(ctx context.Context, trial, round int) error {
	return s.RestAt(ctx, Key{Purpose: "rest", Trial: trial, Round: round})
}

// RestAt is [Sounder.Rest] under a key of the caller's.
func (s *Sounder) RestAt(ctx context.Context, key Key) error {
	return s.attempt(ctx, key, func(int) error {
		if err := s.Rig.Mute(ctx); err != nil {
			return err
		}
		return s.Rig.Verify(ctx)
	})
}

func (s *Sounder) deliver(err error) (*Reading, error) {
	if err == nil && s.Observe != nil {
		err = s.Observe(&s.reading)
	}
	if err != nil {
		return nil, err
	}
	return &s.reading, nil
}

// idealStage is a simulator, which can do without the analog networks.
type idealStage interface{ ApplyIdeal(tx, rx []complex128) }

func (s *Sounder) apply(ctx context.Context, burst Burst) error {
	stage, simulated := s.Rig.Stage().(idealStage)
	if simulated {
		stage.ApplyIdeal(burst.IdealTx, burst.IdealRx)
	}
	switch {
	case burst.IdealTx == nil:
		return s.Rig.Apply(ctx, burst.Tx, burst.Rx)
	case !simulated:
		return errors.New("beams without the analog constraint exist only in simulation; add --sim or choose another method")
	}
	return nil
}

// captureLength holds a whole frame wherever it may arrive. Once a timed rig's
// delay is known the capture is short, until a retake has failed too.
func (s *Sounder) captureLength(attempt int) int {
	length := s.Levels.FrameLength(s.frame.slots) + roundUp(largest(s.Timing.Rx))
	switch {
	case !s.Rig.Timed():
		return length + len(s.frame.waveform[0]) + 2*guard
	case s.Timing.Delay < 0 || attempt >= 2:
		return length + maxDelay
	}
	return length + roundUp(s.Timing.Delay+guard+1)
}

func (s *Sounder) prepareReading(key Key, samples, slots int) {
	r := &s.reading
	r.Key, r.Levels, r.Faded, r.Clear = key, s.Levels, false, false
	for channel := range r.Samples {
		r.Samples[channel] = resized(r.Samples[channel], samples)
	}
	r.Slots, r.Starts = resized(r.Slots, slots), resized(r.Starts, slots)
	for slot := range r.Slots {
		r.Slots[slot] = resized(r.Slots[slot], len(r.Samples))
	}
}
