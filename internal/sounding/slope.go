package sounding

import (
	"math"
	"math/cmplx"
)

// SharpChip is the longest chip, in samples, whose peak noise does not move.
const SharpChip = 8

// Slope holds products of the pilot's tones that lie one and four steps apart. Each
// turns with that distance times the delay.
type Slope struct{ near, far complex128 }

// SlopeOf returns that of [Reader.Tones].
func SlopeOf(tones [4]complex128) Slope {
	return Slope{tones[1]*cmplx.Conj(tones[0]) + tones[3]*cmplx.Conj(tones[2]), tones[3] * cmplx.Conj(tones[0])}
}

// Step returns the phase from one tone to the next.
func (s Slope) Step() float64 {
	step := cmplx.Phase(s.near)
	return step + cmplx.Phase(s.far*cmplx.Rect(1, -4*step))/4
}

// Add adds another, less a step.
func (s *Slope) Add(other Slope, less float64) {
	s.near, s.far = s.near+other.near*cmplx.Rect(1, -less), s.far+other.far*cmplx.Rect(1, -4*less)
}

// Lateness returns by how many samples a pilot with that step is later than its window.
func Lateness(step float64) int { return int(math.Round(-step * PilotPeriod / (2 * math.Pi))) }

// sharpen corrects the offset that long chips have given by the slots' own tones,
// if those are clear enough to give it to half a sample.
func (s *Sounder) sharpen(offset int) int {
	const clearSNR = 30
	var sum Slope
	reader := s.Reader()
	for slot := range s.reading.Slots {
		for chain := range s.chains {
			sum.Add(SlopeOf(reader.Tones(s.reading.Samples, chain, offset+s.Levels.pilotStart(slot))), 0)
		}
	}
	// Chains may share their noise, and each product adds some of its own.
	noise := s.NoisePower / float64(reader.Length) * float64(s.chains) * math.Sqrt(float64(len(s.reading.Slots)))
	if s.NoisePower == 0 || cmplx.Abs(sum.far) < clearSNR/2*noise {
		return offset
	}
	return offset + Lateness(sum.Step())
}
