package link

import (
	"context"
	"math"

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
	txs, rxs := side(p.options.Tx, txActs), side(p.options.Rx, rxActs)
	if left > uncancelled {
		return Leakage{}, nil
	}

	mean, err := p.meanTransfer(ctx, txs, rxs)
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
		mean, err = p.meanTransfer(ctx, txs, rxs)
		p.leakage = mean.Data
	}
	return Leakage{Measurable: true, Found: true, Level: units.DB(level / p.wanted)}, err
}

// meanTransfer returns the mean of the uncorrected gains over the settings.
func (p *Prober) meanTransfer(ctx context.Context, txs, rxs []driver.Setting) (cmat.Matrix, error) {
	mean := cmat.New(p.options.Rx.Chains, p.options.Tx.Chains)
	for i := range leakageCaptures {
		gains, err := p.rawTransfer(ctx, "leakage", p.burst(txs[i%len(txs)], rxs[i/len(txs)%len(rxs)]))
		if err != nil {
			return mean, err
		}
		mean.AddScaled(1.0/leakageCaptures, gains)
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
