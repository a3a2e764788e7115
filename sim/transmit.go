package sim

import (
	"math"
	"time"

	"hbtest/internal/cmat"
	"hbtest/internal/emulator"
)

// transmission is what the transmitter's chains put out.
type transmission struct {
	// rows holds each chain's samples, after the DAC and the attenuator, and
	// active the chains whose samples are not all zero.
	rows   [][]complex128
	active []int

	frequency, sampleRate float64
	timed                 bool
	start                 time.Duration
}

func (w *World) play(signal emulator.Signal) {
	t := &w.played
	t.frequency, t.sampleRate, t.timed, t.start = signal.Frequency, signal.SampleRate, signal.Timed, signal.Start
	t.active = t.active[:0]
	for chain, channel := range w.tx.wiring.Channels {
		if channel >= len(signal.Samples) || silent(signal.Samples[channel]) {
			continue
		}
		t.active = append(t.active, chain)
		gain := w.txGain.of(signal.Gain[channel])
		row := resized(t.rows[chain], len(signal.Samples[channel]))
		for n, x := range signal.Samples[channel] {
			row[n] = complex(gain*w.dac.convert(float64(real(x))), gain*w.dac.convert(float64(imag(x))))
		}
		t.rows[chain] = row
	}
}

func silent(samples []complex64) bool {
	for _, x := range samples {
		if x != 0 {
			return false
		}
	}
	return true
}

func resized(buffer []complex128, length int) []complex128 {
	if cap(buffer) < length {
		return make([]complex128, length)
	}
	return buffer[:length]
}

// converter is a DAC or an ADC of full scale 1, by its steps per unit; 0 for
// one with no steps.
type converter float64

func newConverter(bits int) converter {
	if bits == 0 {
		return 0
	}
	return converter(int(1) << (bits - 1))
}

func (c converter) convert(x float64) float64 {
	if steps := float64(c); steps > 0 {
		return min(max(math.RoundToEven(x*steps), -steps), steps-1) / steps
	}
	if x > 1 {
		return 1
	}
	if x < -1 {
		return -1
	}
	return x
}

// sample fills dst from the start of src.
func (c converter) sample(dst []complex64, src []complex128) {
	for n, x := range src[:len(dst)] {
		if c == 0 && real(x)*real(x)+imag(x)*imag(x) <= 1 {
			dst[n] = complex64(x)
		} else {
			dst[n] = complex(float32(c.convert(real(x))), float32(c.convert(imag(x))))
		}
	}
}

// interpolationTaps is half the length of the filter for a fractional delay.
const interpolationTaps = 8

// delayed fills dst with a chain's samples, late by delay samples.
func (t *transmission) delayed(dst []complex128, chain int, delay float64) {
	clear(dst)
	whole := math.Round(delay)
	fraction := delay - whole
	if math.Abs(fraction) < 1e-6 {
		t.addShifted(dst, chain, int(whole), 1)
		return
	}
	for tap := -interpolationTaps; tap <= interpolationTaps; tap++ {
		x := math.Pi * (float64(tap) - fraction)
		hann := (1 + math.Cos(x/(interpolationTaps+1))) / 2
		t.addShifted(dst, chain, int(whole)+tap, hann*math.Sin(x)/x)
	}
}

func (t *transmission) addShifted(dst []complex128, chain, shift int, weight float64) {
	row := t.rows[chain]
	if !t.timed {
		shift = (shift%len(row)+len(row))%len(row) - len(row)
	}
	for ; shift < len(dst); shift += len(row) {
		if from, to := max(shift, 0), min(shift+len(row), len(dst)); from < to {
			cmat.Axpy(dst[from:to], complex(weight, 0), row[from-shift:to-shift])
		}
		if t.timed {
			return
		}
	}
}

// carrier returns the frequency on the air for a radio tuned to radio Hz, and
// whether the mixer mirrors the spectrum. It is NaN while the LO is off.
func (w *World) carrier(e *end, radio float64) (hertz float64, mirrored bool) {
	mixer := e.wiring.Mixer
	if mixer == nil {
		return radio, false
	}
	lo := mixer.LO
	if mixer.Synthesizer != "" {
		if p := w.ports[mixer.Synthesizer]; p != nil && p.lo > 0 {
			lo = p.lo
		} else {
			return math.NaN(), false
		}
	}
	// The rig's filters pass the sideband on the carrier's side of the LO.
	if mixer.LO > w.scene.Wiring.Frequency {
		return lo - radio, true
	}
	return lo + radio, false
}
