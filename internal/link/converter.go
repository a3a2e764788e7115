package link

import (
	"fmt"
	"math"

	"hbtest/internal/units"
)

// A converter is linear for a weak pilot only while noise spans its steps. These
// are the noise's level, with the rounding's, in dB over that of the rounding alone.
const (
	// ampleDither lets the rounding add 0.3 dB, and leastDither 1.3 dB.
	ampleDither, leastDither = 12, 6
	// Under noDither, most samples are rounded to the same value.
	noDither = 3
)

// leastBits leave room for the preambles between the noise and full scale.
const leastBits = 6

// noteSteps learns the converter's step from samples of noise.
func (p *Prober) noteSteps(samples []complex64) {
	for n := 1; n < len(samples); n++ {
		step := float64(real(samples[n]) - real(samples[n-1]))
		if noise := step * step / 6; noise > 0 && (noise < p.stepNoise || p.stepNoise == 0) {
			p.stepNoise = noise
		}
	}
}

// overSteps raises a level for the noise, in dB of full scale, to what the converter needs.
func (p *Prober) overSteps(level float64) float64 {
	return max(level, math.Floor(units.DB(p.stepNoise)+ampleDither))
}

// mostPower is the transmitter's power gain beyond which no receive gain both keeps
// the preambles at their level and the noise over the steps.
func (p *Prober) mostPower() float64 {
	peak := p.rig.Wiring().Ceiling.Peak
	return units.Decibels(meanLevel-leastDither).Power() / p.stepNoise * p.noise / (p.total * peak * peak)
}

func (p *Prober) undithered() bool {
	return p.Noise()+p.Sounder.Levels.Gain < units.DB(p.stepNoise)+noDither
}

// checkConverter refuses a receiver that cannot show a weak pilot at the gain that
// suits its noise best.
func (p *Prober) checkConverter() error {
	bits := math.Round(1 - math.Log2(6*p.stepNoise)/2)
	switch {
	case bits < leastBits:
		return p.receiverError(fmt.Errorf("its samples have about %g bits, too few to hold both the noise and the preambles; it takes an ADC of %d bits, and better 8 or more", bits, leastBits))
	case p.undithered():
		return p.receiverError(fmt.Errorf("even at %g dB of gain the steps of its %g-bit ADC hide the noise, so weak beams would be rounded away; put an amplifier before it", p.Sounder.Levels.Gain, bits))
	}
	return nil
}

// rounding is the converter's noise, over a chain's noise as it is believed.
func (l *Link) rounding() float64 {
	p := l.prober
	return p.stepNoise / units.Decibels(l.NoiseLevel+p.Sounder.Levels.Gain).Power() / float64(l.options.Rx.AntennasPerChain())
}

// allowForRounding gives each chain at least the converter's noise. Where beams nearly
// coincide, the antennas' noise cancels in their difference and this does not. A
// stated noise is left alone at the levels that are usual for 12 bits.
func (l *Link) allowForRounding() {
	const usual, none = 0.03, 1e-3
	share := l.rounding()
	if share < none || l.noiseStated && share < usual {
		return
	}
	least := share * float64(l.options.Rx.AntennasPerChain())
	chains := make([]float64, l.options.Rx.Chains)
	copy(chains, l.Noise.Chains)
	for k := range chains {
		if l.noiseStated {
			chains[k] += least
		}
		chains[k] = max(chains[k], least)
	}
	l.Noise.Chains = chains
}
