package soapysim

import (
	"context"
	"errors"
	"slices"
	"strings"
	"time"

	"hbtest/internal/emulator"
	"hbtest/internal/soapyapi"
)

const (
	// packet is the most samples that one read, or one write of a burst, moves.
	packet = 2040
	// wireBytes is the size of a sample on the link.
	wireBytes = 4
)

// stream is guarded by its radio's lock.
type stream struct {
	radio     *radio
	direction soapyapi.Direction
	channels  []int
	// blind says that the stream has no timestamps. Its reads still claim the time
	// that was asked for, and hold old samples, for which silence stands.
	blind bool

	active bool
	timed  bool
	start  time.Duration // in shared time
	// samples holds a burst, per radio channel: one being written, or one being read.
	samples [][]complex64
	events  []error // of a transmit stream

	count, offset int // samples asked for, and samples read
	recorded      bool
	fault         emulator.Fault
}

func (r *radio) Stream(direction soapyapi.Direction, used []int, args string) (soapyapi.Stream, error) {
	if len(used) == 0 || slices.Min(used) < 0 || slices.Max(used) >= channels {
		return nil, errors.New("no such channels")
	}
	blind := r.isBladeRF() && (strings.Contains(args, "meta=normal") || len(used) > 1 && !strings.Contains(args, "meta=meta"))
	return &stream{radio: r, direction: direction, channels: slices.Clone(used), blind: blind, samples: make([][]complex64, channels)}, nil
}

// tuned returns a signal with the radio's present tuning and gains.
func (r *radio) tuned(signal emulator.Signal, direction soapyapi.Direction) emulator.Signal {
	signal.Gain = make([]float64, channels)
	for channel, samples := range signal.Samples {
		port := soapyapi.Port{Direction: direction, Channel: channel}
		if signal.Gain[channel] = r.value(soapyapi.Gain, port); direction == soapyapi.TX {
			signal.Gain[channel] -= r.fullGain()
		}
		if samples != nil {
			signal.Frequency, signal.SampleRate = r.value(soapyapi.Frequency, port), r.value(soapyapi.SampleRate, port)
		}
	}
	return signal
}

func (r *radio) play(signal emulator.Signal) {
	if signal.Samples == nil && r.sending.Samples == nil {
		return
	}
	r.sending = r.tuned(signal, soapyapi.TX)
	r.port.Play(r.sending)
}

func (s *stream) Activate(flags soapyapi.Flags, start time.Duration, count int) error {
	r := s.radio
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.lost {
		return soapyapi.StreamError
	}
	now := r.now()
	s.active, s.timed, s.start, s.count = true, flags&soapyapi.HasTime != 0, start-r.skew, count
	s.offset, s.recorded, s.fault = 0, false, ""
	if !s.timed {
		s.start = now
	}
	if s.direction == soapyapi.RX && (s.start < now || !s.timed && len(s.channels) > 1) {
		s.active = false // the first read reports it
	}
	return nil
}

func (s *stream) Deactivate() error {
	r := s.radio
	r.mu.Lock()
	defer r.mu.Unlock()
	if s.active = false; s.direction == soapyapi.TX {
		r.play(emulator.Signal{})
		s.offset = 0
	}
	return nil
}

func (s *stream) Close() error { return s.Deactivate() }

// strike draws a fault, and acts out the ones that take the radio away.
func (r *radio) strike(kinds ...emulator.Fault) emulator.Fault {
	fault := r.port.Fault(append(kinds, emulator.Disconnect, emulator.BoardReset)...)
	switch fault {
	case emulator.BoardReset:
		r.powerUp()
		r.lost = true
	case emulator.Disconnect:
		r.play(emulator.Signal{}) // the radio runs out of samples
		r.lost = true
	}
	return fault
}

// unlocked waits without the radio's lock.
func (r *radio) unlocked(wait func()) {
	r.mu.Unlock()
	defer r.mu.Lock()
	wait()
}

func (s *stream) Read(dst [][]complex64, timeout time.Duration) (int, soapyapi.Flags, time.Duration, error) {
	r := s.radio
	r.mu.Lock()
	defer r.mu.Unlock()
	if s.active && !r.lost && !s.recorded {
		s.record(len(dst[0]))
	}
	broken := s.fault != "" && s.offset >= s.count/2
	switch {
	case r.lost || !s.active:
		return 0, 0, 0, soapyapi.StreamError
	case broken && s.fault == emulator.Overflow:
		return 0, 0, 0, soapyapi.Overflow
	case broken && s.fault == emulator.GarbledReply:
		return 0, 0, 0, soapyapi.Corruption
	case broken, s.fault == emulator.Timeout, s.offset == s.count:
		r.unlocked(func() { time.Sleep(timeout) })
		return 0, 0, 0, soapyapi.Timeout
	}
	count := min(len(dst[0]), packet, s.count-s.offset)
	if s.fault != "" {
		count = min(count, s.count/2-s.offset)
	}
	for i, channel := range s.channels {
		if copy(dst[i][:count], s.samples[channel][s.offset:]); s.blind && s.timed {
			clear(dst[i][:count])
		}
	}
	stamp := s.start + r.skew + time.Duration(float64(s.offset)/s.rate()*float64(time.Second))
	s.offset += count
	return count, soapyapi.HasTime, stamp, nil
}

func (s *stream) rate() float64 {
	return s.radio.value(soapyapi.SampleRate, soapyapi.Port{Direction: s.direction, Channel: s.channels[0]})
}

// record takes the whole burst. A stream without an end gets as many samples as
// its first read has room for.
func (s *stream) record(room int) {
	r := s.radio
	if s.recorded = true; s.count == 0 {
		s.count = room
	}
	wait := s.start - r.now()
	r.unlocked(func() { _ = r.port.Clock().Sleep(context.Background(), wait) }) // never cancelled
	for _, channel := range s.channels {
		s.samples[channel] = slices.Grow(s.samples[channel][:0], s.count)[:s.count]
	}
	// No spoiled burst is ever delivered whole, so none is worked out.
	if s.fault = r.strike(emulator.Timeout, emulator.ShortReply, emulator.GarbledReply, emulator.Overflow); s.fault != "" {
		return
	}
	signal := r.tuned(emulator.Signal{Samples: s.samples, Timed: s.timed, Start: s.start}, soapyapi.RX)
	r.unlocked(func() {
		r.port.Record(signal)
		r.port.Spend(emulator.Traffic{Bytes: wireBytes * s.count * len(s.channels), RoundTrips: 1})
	})
	for _, samples := range s.samples {
		for n, sample := range samples {
			samples[n] = complex(convert(real(sample)), convert(imag(sample)))
		}
	}
}
