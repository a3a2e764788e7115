package link

import (
	"context"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/mathext"

	"hbtest/driver"
	"hbtest/internal/cmat"
	"hbtest/internal/random"
	"hbtest/internal/units"
)

// chance is how often noise alone may pass for something that is then corrected.
const chance = 1e-6

const leakageCaptures = 16

// Leakage is the signal that reaches the receiver past the shifters.
type Leakage struct {
	// Measurable is false where no setting can take the path away: between two
	// direct ends, or with shifters that cannot turn by 180°.
	Measurable bool `json:"measurable"`
	// Found says that it stood out of the noise, and is being removed.
	Found bool `json:"found"`
	// Level is in dB, relative to the mean path through random codes. If none was
	// found, it is the least that would have been.
	Level float64 `json:"level_db"`
}

// RemoveLeakage measures the leakage on the routed path, which must pass through
// shifters or switches. If there is any, later readings are free of it, on every
// path. A board that ignores its writes makes the whole path look like leakage.
// The pilot is lengthened to keep [Prober.SNR].
func (p *Prober) RemoveLeakage(ctx context.Context) (Leakage, error) {
	const uncancelled, negligible = 1e-3, 1e-6
	txActs := p.options.Tx.Network != driver.Direct && (p.path == driver.Air || p.path == driver.KnownReceiver)
	rxActs := p.options.Rx.Network != driver.Direct && (p.path == driver.Air || p.path == driver.KnownSource)
	// Each setting of one end meets each of the other, so what the two leave multiplies.
	pairs := leakageCaptures / 2
	if txActs && rxActs {
		pairs = 2
	}
	rng, left := random.Stream(0, "leakage"), 1.0
	side := func(f *driver.Frontend, acts bool) []driver.Setting {
		if !acts {
			return []driver.Setting{f.NewSetting()}
		}
		settings, share := cancelling(f, pairs, rng)
		left *= share
		return settings
	}
	sweep := leakageSweep{txs: side(p.options.Tx, txActs), rxs: side(p.options.Rx, rxActs)}
	if txActs != rxActs && left > negligible {
		left = sweep.balance(p.options, txActs, left, rng)
	}
	if left > uncancelled {
		return Leakage{}, nil
	}

	mean, err := p.meanTransfer(ctx, sweep)
	if err != nil {
		return Leakage{}, err
	}
	count, noise := float64(len(mean.Data)), units.Decibels(-p.Scale()).Power()
	level := mean.Power() / count
	// Chains that hear the same antennas share their noise, so each slot counts once.
	least := max(noiseAllowance*noise/leakageCaptures*chiSquareBound(float64(mean.Cols), chance), (negligible+4*left)*p.wanted)
	if level <= least {
		p.leakage = nil
		return Leakage{Measurable: true, Level: units.DB(least / p.wanted)}, nil
	}
	p.leakage = mean.Data
	if err := p.measurePath(ctx); err != nil {
		return Leakage{}, err
	}
	// What passed for the path's SNR was partly the leakage's.
	if p.view.heard && p.SNR() < float64(p.options.SNR) {
		p.lengthen()
		mean, err = p.meanTransfer(ctx, sweep)
		p.leakage = mean.Data
	}
	return Leakage{Measurable: true, Found: true, Level: units.DB(level / p.wanted)}, err
}

// leakageSweep holds the settings of each end, over which the path's mean is nothing.
type leakageSweep struct {
	txs, rxs []driver.Setting
	// weights, unless empty, has a row per chain of the one end that acts, and a
	// column per setting. transmit says which end that is.
	weights  cmat.Matrix
	transmit bool
}

// balance serves an end that must cancel the path alone, and whose tables are too
// uneven for a plain mean, which leaves the share left. It returns what is left then.
func (s *leakageSweep) balance(options ProbeOptions, transmit bool, left float64, rng *rand.Rand) float64 {
	const maxReach = 64
	f := options.Rx
	if transmit {
		f = options.Tx
	}
	reach := f.AntennasPerChain()
	if reach > maxReach {
		return left
	}
	settings, _ := cancelling(f, leakageCaptures/2+reach, rng)
	weights, rest := cmat.New(f.Chains, len(settings)), 0.0
	for chain := range f.Chains {
		// A reading is the leakage plus the field through the responses. The weights
		// are those with which least squares finds the leakage.
		first, _ := f.Reach(chain)
		model := cmat.New(len(settings), 1+reach)
		for i, setting := range settings {
			model.Set(i, 0, 1)
			for n := range reach {
				index := f.Index(first+n, chain)
				model.Set(i, 1+n, f.Response(index, setting[index]))
			}
		}
		copy(weights.Row(chain), cmat.PseudoInverse(model).Row(0))
		passed := cmat.Mul(weights.RowRange(chain, chain+1), model).Data
		rest += (cmat.Abs2(passed[0]-1) + cmat.Power(passed[1:])) / float64(reach*f.Chains)
	}
	// The weights must not bring more noise than the plain mean has.
	if rest >= left || weights.Power() > float64(f.Chains)/leakageCaptures {
		return left
	}
	if s.weights, s.transmit = weights, transmit; transmit {
		s.txs = settings
	} else {
		s.rxs = settings
	}
	return rest
}

// meanTransfer returns the mean of the uncorrected gains over the settings.
func (p *Prober) meanTransfer(ctx context.Context, s leakageSweep) (cmat.Matrix, error) {
	mean := cmat.New(p.options.Rx.Chains, p.options.Tx.Chains)
	for i := range max(leakageCaptures, s.weights.Cols) {
		gains, err := p.rawTransfer(ctx, "leakage", p.burst(s.txs[i%len(s.txs)], s.rxs[i/len(s.txs)%len(s.rxs)]))
		if err != nil {
			return mean, err
		}
		if s.weights.Cols == 0 {
			mean.AddScaled(1.0/leakageCaptures, gains)
			continue
		}
		for at, gain := range gains.Data {
			chain := at / gains.Cols
			if s.transmit {
				chain = at % gains.Cols
			}
			mean.Data[at] += s.weights.At(chain, i) * gain
		}
	}
	return mean, nil
}

// chiSquareBound returns what the mean power of count complex Gaussians of
// variance 1 exceeds with the given chance.
func chiSquareBound(count, chance float64) float64 {
	if count > 1e4 {
		return 1 + mathext.NormalQuantile(1-chance)/math.Sqrt(count)
	}
	return mathext.GammaIncRegCompInv(count, chance) / count
}
