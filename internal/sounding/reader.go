package sounding

import (
	"encoding/json"
	"fmt"
	"math"
	"math/cmplx"

	"hbtest/internal/cmat"
)

// Vector is a list of complex numbers, which JSON holds as [re, im] pairs.
type Vector []complex128

// MarshalJSON implements [json.Marshaler].
func (v Vector) MarshalJSON() ([]byte, error) {
	pairs := make([][2]float64, len(v))
	for i, x := range v {
		pairs[i] = [2]float64{real(x), imag(x)}
	}
	return json.Marshal(pairs)
}

// UnmarshalJSON implements [json.Unmarshaler].
func (v *Vector) UnmarshalJSON(text []byte) error {
	var pairs [][2]float64
	err := json.Unmarshal(text, &pairs)
	*v = nil
	for _, pair := range pairs {
		*v = append(*v, complex(pair[0], pair[1]))
	}
	return err
}

// Reader reads slots out of captures. It needs no rig.
type Reader struct {
	// Length is that of a slot's window, and Delays say how much later than the
	// slot's start it begins on each channel, in samples.
	Length int   `json:"pilot_length"`
	Delays []int `json:"delays,omitempty"`
	// Referenced says that the last channel is the phase reference. If
	// ReferenceLevel is set, the chains are also scaled by that over the reference's
	// amplitude, which restores what phase noise takes from a long pilot.
	Referenced     bool    `json:"referenced,omitempty"`
	ReferenceLevel float64 `json:"reference_level,omitempty"`
	// Offset is the radios' frequency offset, in cycles per sample. Undoing it
	// would move a channel's DC toward the pilot, so that is taken out first.
	Offset float64 `json:"frequency_offset,omitempty"`
	DC     Vector  `json:"dc,omitempty"`
}

// Check returns an error unless a slot that begins at start lies inside the capture.
func (r Reader) Check(capture [][]complex64, start int) error {
	if r.Length < PilotPeriod || r.Length%PilotPeriod != 0 {
		return fmt.Errorf("a pilot of %d samples is not a whole number of periods of %d", r.Length, PilotPeriod)
	}
	for channel, samples := range capture {
		if from := start + at(r.Delays, channel); from < 0 || from > len(samples)-r.Length {
			return fmt.Errorf("a slot of %d samples from sample %d lies outside the capture's %d", r.Length, from, len(samples))
		}
	}
	return nil
}

// Read sets dst, which may leave out the reference, to the pilot's amplitude on
// each channel, of full scale 1 and against the reference's phase. It returns the
// largest power among the chains, and their largest residual: the power per sample
// that neither the pilot at any delay nor a DC offset explains.
func (r Reader) Read(dst []complex128, capture [][]complex64, start int) (signal, residual float64) {
	chains, turn := len(capture), complex(1, 0)
	if r.Referenced {
		chains--
		reference := r.fit(capture, chains, start, &referenceHarmonics).amplitude()
		if size := cmplx.Abs(reference); size > 0 {
			turn = cmplx.Conj(reference) / complex(size, 0)
			if r.ReferenceLevel > 0 {
				const mostLost = 4
				turn *= complex(min(r.ReferenceLevel/size, mostLost), 0)
			}
		}
		if len(dst) > chains {
			dst[chains] = reference
		}
	}
	for chain := range chains {
		f := r.fit(capture, chain, start, &harmonics)
		amplitude := f.amplitude()
		dst[chain], signal, residual = amplitude*turn, max(signal, cmat.Abs2(amplitude)), max(residual, f.residual)
	}
	return signal, residual
}

// Tones returns a chain's content at the pilot's four frequencies: −2, −1, 1 and 2
// cycles per period. On a flat channel each is the pilot's amplitude, turned by
// its frequency times the delay. Each has four times the noise of that amplitude.
func (r Reader) Tones(capture [][]complex64, chain, start int) [4]complex128 {
	p := r.fit(capture, chain, start, &harmonics).parts
	return [4]complex128{-2 * (p[2] + 1i*p[3]), 2 * (p[0] + 1i*p[1]), 2 * (p[0] - 1i*p[1]), 2 * (p[2] - 1i*p[3])}
}

// fit is a window's mean product with each function of a basis, and what is left.
type fit struct {
	parts    [4]complex128
	residual float64
}

func (f fit) amplitude() complex128 { return f.parts[0] - 1i*f.parts[3] }

func (r *Reader) unwinding(channel, from int) (dc, turn, step complex128) {
	if channel < len(r.DC) {
		dc = r.DC[channel]
	}
	return dc, cmplx.Rect(1, -2*math.Pi*r.Offset*float64(from)), cmplx.Rect(1, -2*math.Pi*r.Offset)
}

func (r Reader) fit(capture [][]complex64, channel, start int, h *basis) (f fit) {
	delay := at(r.Delays, channel)
	window := capture[channel][start+delay:][:r.Length]
	var folded cycle
	var energy float64
	if r.Offset == 0 {
		for n, sample := range window {
			x := complex128(sample)
			folded[uint(n)%PilotPeriod] += x
			energy += cmat.Abs2(x)
		}
	} else {
		dc, turn, step := r.unwinding(channel, delay)
		for n, sample := range window {
			x := (complex128(sample) - dc) * turn
			folded[uint(n)%PilotPeriod] += x
			energy, turn = energy+cmat.Abs2(x), turn*step
		}
	}
	// Half a period on, the odd harmonic has changed its sign and the even one has not.
	var sum, p0, p1, p2, p3 complex128
	for n := range PilotPeriod / 2 {
		a, b := folded[n], folded[n+PilotPeriod/2]
		odd, even := a-b, a+b
		sum += even
		p0, p1 = p0+times(h[n][0], odd), p1+times(h[n][1], odd)
		p2, p3 = p2+times(h[n][2], even), p3+times(h[n][3], even)
	}
	length := float64(len(window))
	energy -= (cmat.Abs2(sum) + 2*(cmat.Abs2(p0)+cmat.Abs2(p1)+cmat.Abs2(p2)+cmat.Abs2(p3))) / length
	const fitted = 5
	scale := 1 / length
	return fit{[4]complex128{times(scale, p0), times(scale, p1), times(scale, p2), times(scale, p3)}, max(energy, 0) / (length - fitted)}
}

func times(factor float64, x complex128) complex128 { return complex(factor*real(x), factor*imag(x)) }
