package bench

import (
	"math"
	"math/bits"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/dsp/fourier"
	"gonum.org/v1/gonum/dsp/window"

	"hbtest/internal/cmat"
)

const (
	// clipLevel is the I or Q at which a sample counts as clipped.
	clipLevel = 0.995
	// lineMargin is how far a line stands above the spectrum's median. Noise gets
	// there with a chance of 2⁻⁴⁰ per bin.
	lineMargin = 40
	// longestSpectrum bounds the samples in which a line is looked for.
	longestSpectrum = 1 << 16
)

// Levels describes one chain's samples, in dB relative to full scale.
type Levels struct {
	// Power leaves DC out. Peak is the largest I or Q.
	Power   float64 `json:"power_dbfs"`
	Peak    float64 `json:"peak_dbfs"`
	DC      float64 `json:"dc_dbfs"`
	Clipped int     `json:"clipped_samples"`
	// Line is nil if no tone rises above the noise.
	Line *Line `json:"line"`
}

// Line is the strongest tone in a chain's spectrum.
type Line struct {
	// Offset is from the carrier, to the nearest bin.
	Offset float64 `json:"offset_hz"`
	Power  float64 `json:"power_dbfs"`
	// Phase is relative to the first chain; nil unless that has the same line.
	Phase *float64 `json:"phase_deg"`
}

func measure(samples [][]complex64, sampleRate float64) []Levels {
	all := make([]Levels, len(samples))
	firstBin, firstValue := -1, 0i
	for chain, channel := range samples {
		centred, dc := withoutDC(channel)
		peak, clipped := peakOf(channel)
		all[chain] = Levels{level(cmat.Power(centred) / float64(len(centred))), level(peak * peak), level(cmat.Abs2(dc)), clipped, nil}
		spectrum := spectrumOf(centred)
		bin, power := strongestLine(spectrum)
		if bin < 0 {
			continue
		}
		size := len(spectrum)
		line := &Line{Offset: float64((bin+size/2)%size-size/2) * sampleRate / float64(size), Power: level(power)}
		if chain == 0 {
			firstBin, firstValue = bin, spectrum[bin]
		}
		// A tone between two bins may peak in either.
		if firstBin >= 0 && (bin-firstBin+1+size)%size <= 2 {
			line.Phase = new(math.Round(1800/math.Pi*cmplx.Phase(spectrum[firstBin]/firstValue))/10 + 0) // + 0 drops the sign of -0
		}
		all[chain].Line = line
	}
	return all
}

func withoutDC(samples []complex64) (centred []complex128, dc complex128) {
	centred = make([]complex128, len(samples))
	for _, x := range samples {
		dc += complex128(x)
	}
	dc /= complex(float64(len(samples)), 0)
	for n, x := range samples {
		centred[n] = complex128(x) - dc
	}
	return centred, dc
}

func peakOf(samples []complex64) (peak float64, clipped int) {
	for _, x := range samples {
		largest := float64(max(real(x), -real(x), imag(x), -imag(x)))
		if peak = max(peak, largest); largest >= clipLevel {
			clipped++
		}
	}
	return peak, clipped
}

// spectrumOf overwrites the samples. The bins' powers add up to the mean power.
func spectrumOf(samples []complex128) []complex128 {
	const hannPower = 3.0 / 8
	size := min(1<<(bits.Len(uint(len(samples)))-1), longestSpectrum)
	spectrum := fourier.CoefficientsRadix2(window.HannComplex(samples[:size]))
	cmat.Scale(complex(1/math.Sqrt(hannPower*float64(size)*float64(size-1)), 0), spectrum)
	return spectrum
}

// strongestLine returns the line's bin, or -1, and the power of its main lobe.
func strongestLine(spectrum []complex128) (bin int, power float64) {
	size := len(spectrum)
	powers := make([]float64, size)
	for i, x := range spectrum {
		if powers[i] = cmat.Abs2(x); powers[i] > powers[bin] {
			bin = i
		}
	}
	for i := -2; i <= 2; i++ {
		power += powers[(bin+i+size)%size]
	}
	if powers[bin] <= lineMargin*slices.Sorted(slices.Values(powers))[size/2] {
		return -1, 0
	}
	return bin, power
}
