package link

import (
	"context"
	"math"
	"math/cmplx"

	"hbtest/driver"
	"hbtest/internal/cmat"
	"hbtest/internal/random"
	"hbtest/internal/sounding"
	"hbtest/internal/units"
)

// pathView is what a sweep of the path has shown beside its gain.
type pathView struct {
	// tx and rx are the settings that gave the most.
	tx, rx driver.Setting
	// heard says that the path stood out of the noise, with the leakage removed.
	heard bool
	// roughness is the share of the power that a flat channel does not explain,
	// across the pilot's band.
	roughness float64
}

// measurePath sweeps both ends through orthogonal beams, whose mean power is the
// channel's, whatever its shape. A large rig gets a random part of that sweep.
func (p *Prober) measurePath(ctx context.Context) error {
	const maxSettings = 32
	rng := random.Stream(0, "path gain")
	txs, rxs := orthogonalSweep(p.options.Tx, rng), orthogonalSweep(p.options.Rx, rng)
	order := rng.Perm(len(txs) * len(rxs))
	order = order[:min(len(order), maxSettings)]
	txChains, rxChains := p.ends()
	weights, gains := eachAlone(p.options.Tx.Chains)[:txChains], make([]complex128, p.options.Rx.Chains)
	var sum, most, rough, whole float64
	for _, i := range order {
		tx, rx := txs[i%len(txs)], rxs[i/len(txs)]
		reading, err := p.sound(ctx, "path", p.burst(tx, rx), weights)
		if err != nil {
			return err
		}
		var power float64
		for slot, amplitudes := range reading.Slots {
			p.gains(gains, amplitudes, weights[slot])
			power += cmat.Power(gains[:rxChains])
			for chain := range rxChains {
				misfit, all := unflatness(p.Sounder.Reader().Tones(reading.Samples, chain, reading.Starts[slot]))
				rough, whole = rough+misfit, whole+all
			}
		}
		if sum += power; power >= most {
			p.view.tx, p.view.rx, most = tx, rx, power
		}
	}
	count, noise := float64(len(order)*txChains*rxChains), units.Decibels(-p.Scale()).Power()
	p.view.heard = sum/count > 3*noise
	p.wanted = max(sum/count-noise, noise/count)
	// Noise fills 2.5 of the tones' 4 complex dimensions, with 4 times a reading's.
	levels := p.Sounder.Levels
	toneNoise := 10 * p.noise * units.Decibels(levels.Gain).Power() / float64(levels.PilotLength())
	p.view.roughness = max(rough-noiseAllowance*toneNoise*count, 0) / whole
	return nil
}

// unflatness returns the power of the pilot's tones, and the part of it that no
// flat channel with a small delay explains.
func unflatness(tones [4]complex128) (misfit, power float64) {
	step := sounding.SlopeOf(tones).Step()
	var flat complex128
	for i, frequency := range [...]float64{-2, -1, 1, 2} {
		flat += tones[i] * cmplx.Rect(1, -frequency*step)
	}
	power = cmat.Power(tones[:])
	return math.Max(power-cmat.Abs2(flat)/4, 0), power
}

// pilotBand is the width of the pilot's spectrum, in Hz.
func (p *Prober) pilotBand() units.Frequency {
	return units.Frequency(4 * p.rig.Wiring().SampleRate / sounding.PilotPeriod)
}
