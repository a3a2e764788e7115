package sim

import (
	"math"
	"math/bits"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"time"

	"hbtest/driver"
	"hbtest/internal/random"
)

// end is the true hardware of the transmit or the receive end.
type end struct {
	wiring driver.End
	truth  *driver.Frontend
	// obeys maps the path that a code is meant for to the path that takes it.
	obeys []int

	// responses holds each path's factor now, and settled those before the
	// latch at latched. ideal, if set, stands in for both.
	responses, settled, ideal []complex128
	latched                   time.Time
	// version changes whenever the factors do.
	version int

	// Each of these has one entry per radio channel in use.
	gains          []complex128
	phases, drifts []float64 // rad, and rad per trial
	delays         []int     // samples
}

func (w *World) newEnd(name string, wiring driver.End, config EndConfig, table driver.Table) *end {
	nominal := wiring.Frontend
	if table != nil {
		nominal = driver.NewFrontend(nominal.Array, table)
	}
	e := &end{wiring: wiring, truth: w.flawedFrontend(name, nominal, config)}
	e.responses = e.truth.Responses(nil, e.truth.NewSetting())
	e.settled = slices.Clone(e.responses)
	e.obeys = make([]int, len(e.responses))
	for i := range e.obeys {
		e.obeys[i] = i
	}
	for pair := range slices.Chunk(config.Swapped, 2) {
		a, b := pair[0].index(e.truth.Array), pair[1].index(e.truth.Array)
		e.obeys[a], e.obeys[b] = e.obeys[b], e.obeys[a]
	}

	channels := len(wiring.Channels)
	e.gains, e.phases, e.drifts, e.delays = make([]complex128, channels), make([]float64, channels), make([]float64, channels), make([]int, channels)
	copy(e.delays, config.ChainDelays)
	opening := random.Stream(w.scene.Seed, name+" chains at "+w.scene.Opening)
	drifts := random.Stream(w.config.HardwareSeed, name+" drift")
	for chain := range e.truth.Chains {
		if w.config.RandomChainPhases {
			e.phases[chain] = 2 * math.Pi * opening.Float64()
		}
		if config.ChainPhases != nil {
			e.phases[chain] += float64(config.ChainPhases[chain])
		}
		e.drifts[chain] = float64(w.config.Drift) * drifts.NormFloat64()
	}
	return e
}

func (e *end) drift(trial int) {
	for chain := range e.gains {
		e.gains[chain] = cmplx.Rect(1, e.phases[chain]+e.drifts[chain]*float64(trial))
	}
}

// nepersPerDB turns a gain in dB into the logarithm of an amplitude.
const nepersPerDB = math.Ln10 / 20

// flawedFrontend returns the true tables: the nominal ones with the errors.
func (w *World) flawedFrontend(name string, nominal *driver.Frontend, config EndConfig) *driver.Frontend {
	c := w.config
	truth := &driver.Frontend{Array: nominal.Array, Tables: slices.Clone(nominal.Tables)}
	drawn := nominal.Network.HasShifters() && (c.ElementPhaseError != 0 || c.ElementGainError != 0 || c.BitPhaseError != 0 || c.BitGainError != 0)
	if drawn || config.ReversedPhase || config.Phases != nil || config.Gains != nil {
		for index, table := range truth.Tables {
			if table == nil {
				continue
			}
			table = slices.Clone(table)
			fixed := config.antennaError(index / truth.Chains)
			for code, response := range table {
				if config.ReversedPhase {
					response = cmplx.Conj(response)
				}
				table[code] = response * fixed
			}
			if drawn {
				c.addDrawnErrors(table, random.Stream(c.HardwareSeed, name+" element", index))
			}
			truth.Tables[index] = table
		}
	}
	for _, element := range config.Stuck {
		index := element.index(truth.Array)
		truth.Tables[index] = slices.Repeat(truth.Tables[index][:1], len(truth.Tables[index]))
	}
	for _, element := range config.Dead {
		index := element.index(truth.Array)
		truth.Tables[index] = make(driver.Table, len(truth.Tables[index]))
	}
	return truth
}

func (c *EndConfig) antennaError(antenna int) complex128 {
	gain, phase := 1.0, 0.0
	if c.Gains != nil {
		gain = c.Gains[antenna].Amplitude()
	}
	if c.Phases != nil {
		phase = float64(c.Phases[antenna])
	}
	return cmplx.Rect(gain, phase)
}

// addDrawnErrors gives a shifter one error of its own, and one for each control
// bit, which acts while that bit is set.
func (c *Config) addDrawnErrors(table driver.Table, rng *rand.Rand) {
	draw := func(gain, phase float64) complex128 {
		return cmplx.Exp(complex(gain*nepersPerDB*rng.NormFloat64(), phase*rng.NormFloat64()))
	}
	element := draw(float64(c.ElementGainError), float64(c.ElementPhaseError))
	for code := range table {
		table[code] *= element
	}
	for bit := range bits.Len(uint(len(table) - 1)) {
		factor := draw(float64(c.BitGainError), float64(c.BitPhaseError))
		for code := range table {
			if code>>bit&1 == 1 {
				table[code] *= factor
			}
		}
	}
}

// beginLatch notes that the shifters start to move.
func (e *end) beginLatch(now time.Time, settling time.Duration) {
	if settling > 0 && now.Sub(e.latched) >= settling {
		copy(e.settled, e.responses)
	}
	e.latched = now
	e.version++
}

// shift sets the path that element's codes reach. A code between two of the
// end's own, which only another program can write, takes the lower.
func (e *end) shift(element *driver.Element, code int, amplitude float64) {
	index := e.obeys[e.truth.Index(element.Antenna, element.Chain)]
	table := e.truth.Tables[index]
	if element.Step > 1 {
		code /= element.Step
	}
	e.responses[index] = table[min(code, len(table)-1)] * complex(amplitude, 0)
}

func (e *end) setIdeal(factors []complex128) {
	if !slices.Equal(factors, e.ideal) {
		e.ideal = slices.Clone(factors)
		e.version++
	}
}

// factors returns each path's factor, before or after the shifters have settled.
func (e *end) factors(unsettled bool) []complex128 {
	switch {
	case e.ideal != nil:
		return e.ideal
	case unsettled:
		return e.settled
	}
	return e.responses
}
