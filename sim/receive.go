package sim

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"time"

	"hbtest/driver"
	"hbtest/internal/cmat"
	"hbtest/internal/emulator"
	"hbtest/internal/random"
	"hbtest/internal/units"
)

// defaultDelay is from transmitter to receiver, in samples.
const defaultDelay = 23

// renderer holds what working out a capture needs, so that it allocates nothing.
type renderer struct {
	source                               *rand.PCG
	rng                                  *rand.Rand
	dac, adc                             converter
	noise                                noiseShape
	pathGain, noiseLevel, txGain, rxGain amplitude
	// offsets and images hold each receive chain's DC offset and IQ image.
	offsets, images []complex128

	rows                     [][]complex128 // of samples, one per receive chain
	samples, white, arriving []complex128
	beam, field, gains       []complex128
	previous                 [][]complex64
}

// amplitude turns a level into a factor, and remembers the last: levels seldom change.
type amplitude struct{ decibels, factor float64 }

func (a *amplitude) of(decibels float64) float64 {
	if decibels != a.decibels || a.factor == 0 {
		*a = amplitude{decibels, units.Decibels(decibels).Amplitude()}
	}
	return a.factor
}

func (w *World) initRenderer() {
	chains := len(w.rx.gains)
	w.source = rand.NewPCG(0, 0)
	w.rng = rand.New(w.source)
	w.dac, w.adc = newConverter(w.config.DACBits), newConverter(w.config.ADCBits)
	w.played.rows = make([][]complex128, len(w.tx.gains))
	w.rows = make([][]complex128, chains)
	w.beam, w.field, w.gains = make([]complex128, w.tx.truth.Antennas), make([]complex128, w.rx.truth.Antennas), make([]complex128, chains)
	perChain := func(purpose string, level *units.Decibels) []complex128 {
		values, rng := make([]complex128, chains), random.Stream(w.config.HardwareSeed, purpose)
		for chain := range values {
			if level != nil {
				values[chain] = complex(level.Amplitude(), 0) * random.Phasor(rng)
			}
		}
		return values
	}
	w.offsets, w.images = perChain("dc offset", w.config.DCOffset), perChain("iq image", w.config.IQImbalance)
}

// record works out length samples of what the receiver hears from started on.
func (w *World) record(p *port, signal emulator.Signal, length int, started time.Time) {
	key := &w.capture
	w.source.Seed(random.Key(w.scene.Seed, key.purpose, key.trial, key.setting, key.attempt, key.recordings))
	key.recordings++
	faulty := len(w.config.Faults) > 0
	rendered := length
	if faulty {
		rendered += droppedSamples
	}
	w.samples = resized(w.samples, len(w.rows)*rendered)
	clear(w.samples)
	for chain := range w.rows {
		w.rows[chain] = w.samples[chain*rendered:][:rendered]
	}

	sentAt, sentMirrored := w.carrier(w.tx, w.played.frequency)
	heardAt, heardMirrored := w.carrier(w.rx, signal.Frequency)
	offset := sentAt - heardAt + float64(w.config.FrequencyOffset)*sentAt
	sameRate := math.Abs(w.played.sampleRate/signal.SampleRate-1) < 1e-4
	if len(w.played.active) > 0 && sameRate && math.Abs(offset) < signal.SampleRate/2 {
		w.addSignal(signal, sentMirrored, started)
		w.rotate(offset, signal.SampleRate)
	}
	w.addNoise()
	w.amplify(signal, heardMirrored)
	if faulty {
		w.corrupt(p, w.rows, length)
	}
	for chain, channel := range w.rx.wiring.Channels {
		if channel < len(signal.Samples) {
			w.adc.sample(signal.Samples[channel], w.rows[chain])
		}
	}
	if faulty {
		w.swapStale(p, signal)
	}
}

// addSignal adds each active transmit chain, by the main path and by the echo.
func (w *World) addSignal(signal emulator.Signal, mirrored bool, started time.Time) {
	samples := func(d time.Duration) float64 { return d.Seconds() * signal.SampleRate }
	delay := float64(defaultDelay)
	if w.config.Delay != nil {
		delay = samples(*w.config.Delay)
	}
	if w.played.timed && signal.Timed {
		delay += math.Round(samples(w.played.start - signal.Start))
	} else {
		delay -= float64(w.rng.IntN(len(w.played.rows[w.played.active[0]])))
	}
	length := len(w.rows[0])
	var settledFrom [2]int
	for i, e := range []*end{w.tx, w.rx} {
		if left := w.config.Settling - started.Sub(e.latched); left > 0 {
			settledFrom[i] = min(int(math.Ceil(samples(left))), length)
		}
	}
	bounds := [...]int{0, min(settledFrom[0], settledFrom[1]), max(settledFrom[0], settledFrom[1]), length}

	path := complex(w.pathGain.of(w.scene.PathGain), 0)
	for _, chain := range w.played.active {
		scale, late := path*w.tx.gains[chain], delay+float64(w.tx.delays[chain])
		for i, from := range bounds[:3] {
			if to := bounds[i+1]; to > from {
				w.transfer(w.gains, chain, [2]bool{from < settledFrom[0], from < settledFrom[1]})
				w.addChain(chain, scale, late, mirrored, from, to)
			}
		}
		if w.echo != nil && w.path == driver.Air && chain < w.tx.truth.Chains {
			clear(w.gains)
			w.propagate(w.gains, w.echo, chain, w.tx.factors(false), w.rx.factors(false))
			w.addChain(chain, scale*complex(w.config.Echo.Level.Amplitude(), 0), late+samples(w.config.Echo.Delay), mirrored, 0, length)
		}
	}
}

// addChain adds samples from ≤ n < to of one transmit chain, through w.gains.
func (w *World) addChain(chain int, scale complex128, delay float64, mirrored bool, from, to int) {
	w.arriving = resized(w.arriving, len(w.rows[0]))
	skew := -1
	for k, row := range w.rows {
		if w.rx.delays[k] != skew {
			skew = w.rx.delays[k]
			w.played.delayed(w.arriving, chain, delay+float64(skew))
			if mirrored {
				conjugate(w.arriving)
			}
		}
		if w.gains[k] != 0 {
			cmat.Axpy(row[from:to], scale*w.gains[k], w.arriving[from:to])
		}
	}
}

// rotate applies the offset between the radios, in Hz. Free-running radios also
// have phase noise, and start each capture at a phase of their own.
func (w *World) rotate(offset, sampleRate float64) {
	free := w.config.FrequencyOffset != 0 || w.config.PhaseNoise != 0
	if !free && offset == 0 {
		return
	}
	var phase float64
	if free {
		phase = 2 * math.Pi * w.rng.Float64()
	}
	wander := math.Sqrt(2 * math.Pi * float64(w.config.PhaseNoise) / sampleRate)
	for n := range w.rows[0] {
		phase += 2*math.Pi*offset/sampleRate + wander*w.rng.NormFloat64()
		turn := cmplx.Rect(1, phase)
		for _, row := range w.rows {
			row[n] *= turn
		}
	}
}

func (w *World) addNoise() {
	chains, length, latest := len(w.rows), len(w.rows[0]), slices.Max(w.rx.delays)
	w.white = resized(w.white, chains*(length+latest))
	random.FillNormal(w.white, w.source)
	white, lower := cmat.Wrap(chains, length+latest, w.white), cmat.Wrap(chains, chains, w.noiseFactor())
	level := w.noiseLevel.of(w.scene.Noise)
	if latest == 0 {
		cmat.MulAdd(cmat.Wrap(chains, length, w.samples), level, lower, cmat.Plain, white)
		return
	}
	// What arises at the antennas is delayed with its chain, as the signal is.
	for i, row := range w.rows {
		from := latest - w.rx.delays[i]
		cmat.MulAdd(cmat.Wrap(1, length, row), level, lower.RowRange(i, i+1), cmat.Plain, white.ColRange(from, from+length))
	}
}

// amplify takes each chain through its mixer, its gain, and its IQ flaws.
func (w *World) amplify(signal emulator.Signal, mirrored bool) {
	for chain, channel := range w.rx.wiring.Channels {
		if channel >= len(signal.Gain) {
			continue
		}
		row := w.rows[chain]
		gain := w.rx.gains[chain] * complex(w.rxGain.of(signal.Gain[channel]), 0)
		cmat.Scale(gain, row)
		if mirrored {
			conjugate(row)
		}
		if image, offset := w.images[chain], w.offsets[chain]; image != 0 || offset != 0 {
			for n, x := range row {
				row[n] = x + image*cmplx.Conj(x) + offset
			}
		}
	}
}

func conjugate(samples []complex128) {
	for n, x := range samples {
		samples[n] = cmplx.Conj(x)
	}
}
