package live

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/dsp/fourier"

	"hbtest/driver"
	"hbtest/internal/cmat"
	"hbtest/internal/experiment"
	"hbtest/internal/sounding"
)

const (
	// maxChains bounds the chains whose samples are copied, and maxSamples each copy.
	maxChains  = 64
	maxSamples = 1024
	// spectrumBins is the length of a spectrum, and maxBeams bounds an end's patterns.
	spectrumBins = 128
	maxBeams     = 8
)

// capture is what one capture showed, and the setting of the last one that was
// for training.
type capture struct {
	Purpose    string   `json:"purpose"`
	SampleRate float64  `json:"sample_rate_hz"`
	Chains     []chain  `json:"chains"`
	Setting    *setting `json:"setting,omitempty"`
}

// chain holds levels in dB of full scale. Peak is the largest I or Q of the whole
// capture. Spectrum starts at minus half the sample rate, and a tone reads its power.
type chain struct {
	Level    float64 `json:"level_dbfs"`
	Peak     float64 `json:"peak_dbfs"`
	Spectrum tenths  `json:"spectrum_dbfs"`
}

// setting counts settings and slots from 0.
type setting struct {
	Index     int `json:"index"`
	FirstSlot int `json:"first_slot"`
	Slots     int `json:"slots"`
	Tx        end `json:"tx"`
	Rx        end `json:"rx"`
}

// end holds the pattern of each slot's precoder or each chain's combiner. Its
// grids have a row per chain. A digital method has no codes.
type end struct {
	Patterns []tenths `json:"patterns_db"`
	Phases   *grid    `json:"phase_deg"`
	Codes    *grid    `json:"codes,omitempty"`
}

// excerpt copies a reading's samples from its first slot on.
func excerpt(reading *sounding.Reading) *sounding.Reading {
	chains := min(len(reading.Samples), maxChains)
	kept := &sounding.Reading{Key: reading.Key, Peaks: slices.Clone(reading.Peaks[:chains])}
	for _, samples := range reading.Samples[:chains] {
		if slots := len(reading.Starts); slots > 0 {
			last := min(reading.Starts[slots-1]+reading.Levels.PilotLength(), len(samples))
			samples = samples[min(max(reading.Starts[0], 0), last):last]
		}
		kept.Samples = append(kept.Samples, slices.Clone(samples[:min(len(samples), maxSamples)]))
	}
	return kept
}

func newCapture(reading *sounding.Reading, sampleRate float64) capture {
	c := capture{Purpose: reading.Purpose, SampleRate: sampleRate}
	transform := fourier.NewCmplxFFT(spectrumBins)
	for i, samples := range reading.Samples {
		mean, variance := sounding.Moments(samples)
		power := variance + cmat.Abs2(mean)
		if len(samples) == 0 {
			power = 0
		}
		c.Chains = append(c.Chains, chain{level(power), gain(complex(reading.Peaks[i], 0)), spectrum(transform, samples)})
	}
	return c
}

// spectrum averages Hann-windowed segments. A short capture is one, padded.
func spectrum(transform *fourier.CmplxFFT, samples []complex64) tenths {
	length := max(min(len(samples), spectrumBins), 1)
	powers, segment, segments := make(tenths, spectrumBins), make([]complex128, spectrumBins), len(samples)/length
	for part := range slices.Chunk(samples[:segments*length], length) {
		clear(segment)
		for i, x := range part {
			window := (1 - math.Cos(2*math.Pi*float64(i)/float64(length))) / float64(length)
			segment[i] = cmat.Times(window, complex128(x))
		}
		for bin, v := range transform.Coefficients(segment, segment) {
			powers[(bin+spectrumBins/2)%spectrumBins] += cmat.Abs2(v) / float64(segments)
		}
	}
	for bin, power := range powers {
		powers[bin] = level(power)
	}
	return powers
}

func newSetting(index int, s *scene, setup *experiment.Setup) *setting {
	planned := setup.Plan.Settings[index]
	drawn := &setting{Index: index, Slots: len(planned.Weights)}
	for _, earlier := range setup.Plan.Settings[:index] {
		drawn.FirstSlot += len(earlier.Weights)
	}
	var idealTx, idealRx []complex128
	if planned.Ideal != nil {
		idealTx, idealRx = planned.Ideal.Tx, planned.Ideal.Rx
	}
	precoders := cmat.From(setup.Beams.Precoders).RowRange(drawn.FirstSlot, drawn.FirstSlot+drawn.Slots)
	drawn.Tx = newEnd(setup.Tx, planned.Tx, idealTx, s.tx(), precoders)
	drawn.Rx = newEnd(setup.Rx, planned.Rx, idealRx, s.rx(), cmat.From(setup.Beams.Combiners[drawn.FirstSlot]).H())
	return drawn
}

// newEnd takes the beams as rows of factors.
func newEnd(f *driver.Frontend, states driver.Setting, ideal []complex128, steering, beams cmat.Matrix) (e end) {
	for row := range min(beams.Rows, maxBeams) {
		e.Patterns = append(e.Patterns, pattern(steering, beams.Row(row)))
	}
	if ideal != nil {
		e.Phases = newGrid(len(ideal)/f.Antennas, f.Antennas, func(chain, antenna int) float64 { return degrees(ideal[f.Index(antenna, chain)]) })
		return e
	}
	e.Phases = newGrid(f.Chains, f.Antennas, func(chain, antenna int) float64 {
		path := f.Index(antenna, chain)
		return degrees(f.Response(path, states[path]))
	})
	e.Codes = newGrid(f.Chains, f.Antennas, func(chain, antenna int) float64 {
		if state := states[f.Index(antenna, chain)]; !state.Off {
			return float64(state.Phase)
		}
		return math.NaN()
	})
	return e
}
