package link

import (
	"context"
	"math"
	"math/cmplx"

	"hbtest/driver/rig"
	"hbtest/internal/cmat"
	"hbtest/internal/random"
	"hbtest/internal/sounding"
	"hbtest/internal/units"
	"hbtest/training"
)

// StatedNoise returns a slot's noise as far as the rig file tells it.
func StatedNoise(config *rig.Config, simulated bool) training.Noise {
	var after float64
	if config.NoiseAfterCombiner != nil {
		after = float64(*config.NoiseAfterCombiner)
	} else if simulated {
		after = float64(config.Sim.NoiseAfterCombiner)
	}
	noise := training.Noise{Antenna: 1 - after}
	if array := config.Rx.Array(); after > 0 {
		for range array.Chains {
			noise.Chains = append(noise.Chains, after*float64(array.AntennasPerChain()))
		}
	}
	return noise
}

// silence is one silent capture: the chains' covariance per sample at the pilot's
// frequencies, and the WᴴW of its setting.
type silence struct{ covariance, gram cmat.Matrix }

const (
	silences, silenceLength = 9, 4096
	// silenceValues is the number of values per chain that one capture gives.
	silenceValues = 4 * silenceLength / sounding.PilotPeriod
)

// fitNoise fits σa²·WᴴW + diag(σc²) to silent captures, in which all chains form
// the same beam: what they then share arose at the antennas. It returns the noise
// in its own unit, and that unit in dB of full scale at 0 dB of gain.
func (p *Prober) fitNoise(ctx context.Context) (noise training.Noise, level float64, err error) {
	rng := random.Stream(0, "noise")
	all := make([]silence, silences)
	wanted := make([]complex128, p.options.Rx.Antennas)
	for i := range all {
		for antenna := range wanted {
			wanted[antenna] = random.Normal(rng)
		}
		if all[i], err = p.hearSilence(ctx, wanted); err != nil {
			return noise, 0, err
		}
	}
	chains := p.options.Rx.Chains
	usual := median(all, func(s silence) float64 { return s.covariance.Trace() }).covariance.Trace()
	// shared sums covariance·conj(gram), and weight |gram|². The chains' own
	// phases turn each entry, but by the same angle in every capture.
	shared, weight := cmat.New(chains, chains), cmat.New(chains, chains)
	own, gram := make([]float64, chains), make([]float64, chains)
	kept := 0.0
	for _, s := range all {
		if math.Abs(s.covariance.Trace()/usual-1) > 0.3 { // disturbed or stale
			continue
		}
		kept++
		for i, g := range s.gram.Data {
			shared.Data[i] += s.covariance.Data[i] * cmplx.Conj(g)
			weight.Data[i] += complex(cmat.Abs2(g), 0)
		}
		for k := range chains {
			own[k], gram[k] = own[k]+real(s.covariance.At(k, k)), gram[k]+real(s.gram.At(k, k))
		}
	}

	var unit, seen, byChance, weights float64
	most := math.Inf(1)
	for k := range chains {
		own[k], gram[k] = own[k]/kept, gram[k]/kept
		unit, most = unit+own[k]/float64(chains*p.options.Rx.AntennasPerChain()), min(most, own[k]/gram[k])
		for j := range k {
			w := real(weight.At(k, j))
			seen, byChance, weights = seen+cmat.Abs2(shared.At(k, j)), byChance+w*own[k]*own[j]/silenceValues, weights+w*w
		}
	}
	if seen > 10*byChance {
		// Some noise is always left to the chains, so that no direction seems free of it.
		noise.Antenna = min(math.Sqrt((seen-byChance)/weights), 0.999*most) / unit
	}
	for k := range chains {
		noise.Chains = append(noise.Chains, own[k]/unit-noise.Antenna*gram[k])
	}
	return noise, units.DB(unit) - p.Sounder.Levels.Gain, nil
}

func (p *Prober) hearSilence(ctx context.Context, wanted []complex128) (silence, error) {
	rx := p.options.Rx
	setting, reader := sameBeam(rx, wanted), p.Sounder.Reader()
	const latest = 256 // samples that a chain may be late by
	reading, err := p.Sounder.Listen(ctx, p.next("noise"), p.burst(p.options.Tx.NewSetting(), setting), silenceLength+latest)
	if err != nil {
		return silence{}, err
	}
	reader.Length = sounding.PilotPeriod
	values := cmat.New(silenceValues, rx.Chains)
	for chain := range rx.Chains {
		// A tone has 4/PilotPeriod of a sample's noise.
		scale := complex(math.Sqrt(sounding.PilotPeriod/4.0/silenceValues), 0) / gainOf(p.rxGains, chain)
		for period := range silenceLength / sounding.PilotPeriod {
			for i, tone := range reader.Tones(reading.Samples, chain, period*sounding.PilotPeriod) {
				values.Set(4*period+i, chain, tone*scale)
			}
		}
	}
	return silence{cmat.Gram(values), cmat.Gram(cmat.Wrap(rx.Antennas, rx.Chains, rx.Responses(nil, setting)))}, nil
}
