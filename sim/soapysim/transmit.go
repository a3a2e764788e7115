package soapysim

import (
	"math"
	"slices"
	"time"

	"hbtest/internal/emulator"
	"hbtest/internal/soapyapi"
)

// convert rounds and clips to the 16 bits of the link.
func convert(value float32) float32 {
	return float32(math.RoundToEven(float64(max(-32767, min(32767, value*32767))))) / 32767
}

// sent returns a sample as it leaves. On a bladeRF 1 becomes 2048, which 12 bits
// take for -2048.
func (r *radio) sent(sample complex64) complex64 {
	parts := [2]float32{real(sample), imag(sample)}
	for i, part := range parts {
		if part >= 1 && r.isBladeRF() {
			part = -1
		}
		parts[i] = convert(part)
	}
	return complex(parts[0], parts[1])
}

// limePad is the gain in dB of an LMS7002M whose pad is open, and whose amplifier
// is at the most that it passes without clipping.
const limePad = 52

// fullGain is the transmit gain at the radio's full power.
func (r *radio) fullGain() float64 {
	if r.isLime() {
		return limePad
	}
	return r.span(soapyapi.Gain, soapyapi.TX).Max
}

// limeGain is what an LMS7002M makes of a transmit gain. A pad gives 0 to 52 dB,
// most of it in steps of 2, and an amplifier with linear codes the rest.
func limeGain(wanted float64) float64 {
	const unity = 18 // the amplifier's code for 0 dB, which differs from chip to chip
	loss := max(0, min(limePad, math.Round(limePad-wanted)))
	if loss > 10 {
		loss -= math.Mod(loss, 2)
	}
	code := max(1, min(63, math.Floor(unity*math.Pow(10, (wanted-limePad+loss)/20)+0.4)))
	return limePad - loss + 20*math.Log10(code/unity)
}

func (s *stream) Write(src [][]complex64, flags soapyapi.Flags, start, timeout time.Duration) (int, error) {
	r := s.radio
	r.mu.Lock()
	defer r.mu.Unlock()
	if flags&soapyapi.HasTime != 0 && !r.lost {
		r.strike()
		now := r.now()
		s.timed, s.start, s.offset = true, start-r.skew, 0
		if s.start < now {
			s.timed, s.events = false, append(s.events, soapyapi.TimeError)
		}
	}
	switch {
	case r.lost || !s.active:
		return 0, soapyapi.StreamError
	case s.timed:
		return s.writeBurst(src, flags), nil
	case flags&soapyapi.EndBurst != 0: // a late burst, or the end of an endless one
		r.play(emulator.Signal{})
	default:
		s.writeEndless(src, timeout)
	}
	return len(src[0]), nil
}

// keep stores samples at s.offset, as they cross the link.
func (s *stream) keep(src [][]complex64, count int) {
	for i, channel := range s.channels {
		kept := slices.Grow(s.samples[channel][:s.offset], count)
		for _, sample := range src[i][:count] {
			kept = append(kept, s.radio.sent(sample))
		}
		s.samples[channel] = kept
	}
	s.radio.port.Spend(emulator.Traffic{Bytes: wireBytes * count * len(s.channels)})
}

func (s *stream) writeBurst(src [][]complex64, flags soapyapi.Flags) int {
	count := min(len(src[0]), packet)
	s.keep(src, count)
	if s.offset += count; count == len(src[0]) && flags&soapyapi.EndBurst != 0 {
		s.radio.play(emulator.Signal{Samples: s.samples, Timed: true, Start: s.start})
		s.timed, s.offset, s.events = false, 0, append(s.events, nil)
	}
	return count
}

// writeEndless takes each block of an untimed stream to repeat until another
// comes. Writing the same again only takes time, as the radio's queue is full.
func (s *stream) writeEndless(src [][]complex64, timeout time.Duration) {
	r := s.radio
	same := r.sending.Samples != nil && !r.sending.Timed
	for i, channel := range s.channels {
		same = same && slices.EqualFunc(src[i], s.samples[channel], func(offered, kept complex64) bool {
			return r.sent(offered) == kept
		})
	}
	if same {
		r.unlocked(func() { time.Sleep(min(timeout, 2*time.Millisecond)) })
		return
	}
	s.offset = 0
	s.keep(src, len(src[0]))
	r.play(emulator.Signal{Samples: s.samples})
}

func (s *stream) Status(time.Duration) error {
	s.radio.mu.Lock()
	defer s.radio.mu.Unlock()
	if len(s.events) == 0 {
		return soapyapi.Timeout
	}
	event := s.events[0]
	s.events = s.events[1:]
	return event
}
