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
	"math/rand/v2"
)

const (
	// PilotPeriod is the length of one cycle of the pilot, in samples.
	PilotPeriod = 32
	// PilotCrest is the pilot's peak over its rms.
	PilotCrest = 1.25
	// guard is how far a pilot is continued on either side of its window.
	guard = 4
	// chips is the length of a preamble.
	chips = 32
	// MaxFrame bounds a frame, in samples.
	MaxFrame = 1 << 19
)

// pilot is cos ωn + j·sin 2ωn. It has unit power, and
//   - no DC, which rejects offsets and LO leakage;
//   - Σp² = 0, which rejects the IQ image;
//   - a narrow, symmetric spectrum, so that half a sample of timing error costs
//     0.1 dB and no phase.
var pilot = func() (p [PilotPeriod]complex128) {
	for n := range p {
		p[n] = complex(harmonics[n][0], harmonics[n][3])
	}
	return p
}()

// harmonics holds cos ωn, sin ωn, cos 2ωn and sin 2ωn, which span the pilot at
// any delay.
var harmonics = func() (h [PilotPeriod][4]float64) {
	for n := range h {
		angle := 2 * math.Pi * float64(n) / PilotPeriod
		h[n] = [4]float64{math.Cos(angle), math.Sin(angle), math.Cos(2 * angle), math.Sin(2 * angle)}
	}
	return h
}()

// Levels are what stays the same for all captures of a run.
type Levels struct {
	// Attenuation is the transmitter's and Gain the receiver's, in dB.
	Attenuation float64 `json:"attenuation_db"`
	Gain        float64 `json:"gain_db"`
	// PilotCycles is the length of a slot, in periods of the pilot.
	PilotCycles int `json:"pilot_cycles"`
	// ChipLength is the length of a preamble's chip, in samples: at least 2.
	ChipLength int `json:"chip_length"`
}

// PilotLength is the number of samples that a slot is read from.
func (l Levels) PilotLength() int { return l.PilotCycles * PilotPeriod }

// FrameLength is the number of samples in a frame of that many slots.
func (l Levels) FrameLength(slots int) int { return l.tailStart(slots) + chips*l.ChipLength }

// pilotStart is where a slot's window begins in the frame.
func (l Levels) pilotStart(slot int) int { return l.tailStart(slot) + guard }

func (l Levels) tailStart(slots int) int {
	return chips*l.ChipLength + slots*(l.PilotLength()+2*guard)
}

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

// build writes the waveform. The preambles go out at the given amplitude on each
// chain that a slot uses, with phases that differ from attempt to attempt, so
// that a retake does not fade in the same way.
func (f *frame) build(levels Levels, slots [][]complex128, amplitude float64, rng *rand.Rand) {
	f.Levels, f.slots = levels, len(slots)
	f.head.draw(rng)
	f.tail.draw(rng)
	length := f.FrameLength(f.slots)
	for chain := range f.waveform {
		row := resized(f.waveform[chain], length)
		clear(row)
		f.waveform[chain] = row
		used := false
		for slot, amplitudes := range slots {
			if chain < len(amplitudes) && amplitudes[chain] != 0 {
				used = true
				writePilot(row[f.tailStart(slot):f.tailStart(slot+1)], amplitudes[chain])
			}
		}
		if used {
			sin, cos := math.Sincos(2 * math.Pi * rng.Float64())
			weight := complex(amplitude*cos, amplitude*sin)
			f.writePreamble(row, &f.head, weight)
			f.writePreamble(row[f.tailStart(f.slots):], &f.tail, weight)
		}
	}
}

func writePilot(dst []complex64, amplitude complex128) {
	for n := range dst {
		dst[n] = complex64(amplitude * pilot[(n+PilotPeriod-guard)%PilotPeriod])
	}
}

func (f *frame) writePreamble(dst []complex64, p *preamble, weight complex128) {
	for chip, symbol := range p {
		for n := range f.ChipLength {
			dst[chip*f.ChipLength+n] = complex64(weight * symbol)
		}
	}
}

// Demodulate returns the pilot's complex amplitude in a slot's window, and the
// power per sample that neither the pilot at any delay nor a DC offset explains.
func Demodulate(window []complex64) (amplitude complex128, residual float64) {
	var sum complex128
	var parts [4]complex128
	var energy float64
	for n, sample := range window {
		x := complex128(sample)
		sum += x
		energy += power(x)
		for i, h := range &harmonics[n%PilotPeriod] {
			parts[i] += complex(real(x)*h, imag(x)*h)
		}
	}
	length := float64(len(window))
	energy -= power(sum) / length
	for _, part := range parts {
		energy -= 2 * power(part) / length
	}
	const fitted = 5
	return (parts[0] - 1i*parts[3]) * complex(1/length, 0), max(energy, 0) / (length - fitted)
}

func power(x complex128) float64 { return real(x)*real(x) + imag(x)*imag(x) }

func resized[T any](buffer []T, length int) []T {
	if cap(buffer) < length {
		return make([]T, length)
	}
	return buffer[:length]
}
