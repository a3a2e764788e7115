// Package sounding turns a burst of slots into a waveform, sends it through a
// rig, and reads each slot's complex amplitude out of the capture.
//
// A frame is a head preamble, the slots' pilots, and a tail preamble. The
// preambles give timing only: they pass through the same changing beams as the
// pilots. Their chips differ from capture to capture, so a stale capture does not
// match, and samples lost between them show as a wrong distance.
package sounding

import (
	"math"
	"math/bits"
	"math/rand/v2"

	"hbtest/internal/cmat"
	"hbtest/internal/random"
)

const (
	// PilotPeriod is the length of one cycle of the pilot, in samples.
	PilotPeriod = 32
	// PilotCrest is the pilot's peak over its rms.
	PilotCrest = 1.25
	// PilotBackOff is how far a pilot's peak should stay under the preambles'.
	PilotBackOff = 0.7
	// guard is how far a pilot is always continued on either side of its window.
	guard = 4
	// quiet is the gap between a preamble and the pilots, in which the filters'
	// answer to the far stronger preamble dies away.
	quiet = 8
	// chips is the length of a preamble.
	chips = 32
	// MaxFrame bounds a frame, in samples.
	MaxFrame = 1 << 19
)

// cycle is one period of a signal.
type cycle [PilotPeriod]complex128

// pilot is cos ωn + j·sin 2ωn. It has unit power, and
//   - no DC, which rejects offsets and LO leakage;
//   - Σp² = 0, which rejects the IQ image;
//   - a narrow, symmetric spectrum, so that half a sample of timing error costs
//     0.1 dB and no phase.
//
// referencePilot is cos 3ωn + j·sin 4ωn, which is orthogonal to it at any delay.
var pilot, referencePilot = harmonics.pilot(), referenceHarmonics.pilot()

// basis holds cos aωn, sin aωn, cos bωn and sin bωn, which span a pilot at any delay.
type basis [PilotPeriod][4]float64

var harmonics, referenceHarmonics = newBasis(1, 2), newBasis(3, 4)

func newBasis(a, b float64) (h basis) {
	for n := range h {
		angle := 2 * math.Pi * float64(n) / PilotPeriod
		h[n] = [4]float64{math.Cos(a * angle), math.Sin(a * angle), math.Cos(b * angle), math.Sin(b * angle)}
	}
	return h
}

func (h *basis) pilot() (p cycle) {
	for n := range p {
		p[n] = complex(h[n][0], h[n][3])
	}
	return p
}

// Levels are what stays the same for all captures of a run.
type Levels struct {
	// Attenuation is the transmitter's and Gain the receiver's, in dB.
	Attenuation float64 `json:"attenuation_db"`
	Gain        float64 `json:"gain_db"`
	// PilotCycles is the length of a slot, in periods of the pilot.
	PilotCycles int `json:"pilot_cycles"`
	// ChipLength is the length of a preamble's chip, in samples: at least 2.
	ChipLength int `json:"chip_length"`
	// EchoGuard lengthens the guards, where echoes last: a multiple of 4 samples.
	EchoGuard int `json:"echo_guard,omitempty"`
}

func (l Levels) margin() int { return guard + l.EchoGuard }

// PilotLength is the number of samples that a slot is read from.
func (l Levels) PilotLength() int { return l.PilotCycles * PilotPeriod }

// FrameLength is the number of samples in a frame of that many slots.
func (l Levels) FrameLength(slots int) int { return l.tailStart(slots) + chips*l.ChipLength }

// pilotStart is where a slot's window begins in the frame.
func (l Levels) pilotStart(slot int) int { return l.slotStart(slot) + l.margin() }

func (l Levels) slotStart(slot int) int {
	return chips*l.ChipLength + quiet + slot*(l.PilotLength()+2*l.margin())
}

func (l Levels) tailStart(slots int) int { return l.slotStart(slots) + quiet }

// preamble is a shuffle of equally many of each QPSK symbol, so that it too has
// no DC and no IQ image.
type preamble [chips]complex128

func (p *preamble) draw(rng *rand.Rand) {
	for i := range p {
		p[i] = [4]complex128{1, 1i, -1, -1i}[i%4]
	}
	rng.Shuffle(chips, func(i, j int) { p[i], p[j] = p[j], p[i] })
}

// frame is one capture's waveform, with what is needed to find it again.
type frame struct {
	Levels
	slots      int
	head, tail preamble
	waveform   [][]complex64
}

// reset makes the waveform that many samples of silence.
func (f *frame) reset(length int) {
	for channel, row := range f.waveform {
		f.waveform[channel] = resized(row, length)
		clear(f.waveform[channel])
	}
}

// build writes a burst's waveform. The preambles go out on each chain that a slot
// uses, with phases that differ from attempt to attempt, so that a retake does not
// fade in the same way. The chains share the power of one at peak, unless that
// would leave the preambles weaker than a pilot.
func (s *Sounder) build(slots [][]complex128, peak float64) {
	f := &s.frame
	f.Levels, f.slots = s.Levels, len(slots)
	f.head.draw(s.rng)
	f.tail.draw(s.rng)
	latest := largest(s.Timing.Tx)
	f.reset(f.FrameLength(f.slots) + roundUp(latest))

	var used uint64 // a bit for each of at most 64 chains
	var strongest float64
	for _, amplitudes := range slots {
		for chain, amplitude := range amplitudes {
			if amplitude != 0 {
				used, strongest = used|1<<chain, max(strongest, cmat.Abs2(amplitude))
			}
		}
	}
	level := min(max(peak/math.Sqrt(float64(bits.OnesCount64(used))), math.Sqrt(strongest)*PilotCrest/PilotBackOff), peak)
	for channel, row := range f.waveform {
		row = row[latest-at(s.Timing.Tx, channel):]
		if s.Reference.Amplitude > 0 && channel == len(f.waveform)-1 {
			for slot := range slots {
				f.writePilot(row, slot, &referencePilot, complex(s.Reference.Amplitude, 0))
			}
		} else if used>>channel&1 == 1 {
			for slot, amplitudes := range slots {
				if channel < len(amplitudes) && amplitudes[channel] != 0 {
					f.writePilot(row, slot, &pilot, amplitudes[channel])
				}
			}
			weight := complex(level, 0) * random.Phasor(s.rng)
			f.writePreamble(row, &f.head, weight)
			f.writePreamble(row[f.tailStart(f.slots):], &f.tail, weight)
		}
	}
}

func (f *frame) writePilot(row []complex64, slot int, p *cycle, amplitude complex128) {
	dst := row[f.slotStart(slot):f.slotStart(slot+1)]
	lead := PilotPeriod - f.margin()%PilotPeriod
	for n := range PilotPeriod {
		dst[n] = complex64(amplitude * p[(n+lead)%PilotPeriod])
	}
	for filled := PilotPeriod; filled < len(dst); filled *= 2 {
		copy(dst[filled:], dst[:filled])
	}
}

func (f *frame) writePreamble(dst []complex64, p *preamble, weight complex128) {
	for chip, symbol := range p {
		x, samples := complex64(weight*symbol), dst[chip*f.ChipLength:][:f.ChipLength]
		for n := range samples {
			samples[n] = x
		}
	}
}

// roundUp returns the next length that a transmitter takes.
func roundUp(samples int) int { return (samples + 7) / 8 * 8 }

// at returns a channel's delay, which is 0 unless it is listed.
func at(delays []int, channel int) int {
	if channel < len(delays) {
		return delays[channel]
	}
	return 0
}

func largest(delays []int) (most int) {
	for _, delay := range delays {
		most = max(most, delay)
	}
	return most
}

func resized[T any](buffer []T, length int) []T {
	if cap(buffer) < length {
		return make([]T, length)
	}
	return buffer[:length]
}
