package paper

import (
	"context"
	"fmt"
	"slices"

	"hbtest/internal/cmat"
	"hbtest/internal/units"
	"hbtest/training"
)

// The axes of the figure of the slots in use.
var (
	usageAntennas     = []float64{8, 16, 24, 32, 48, 64, 96, 128}
	usageCorrelations = []float64{0.1, 0.5, 0.8}
)

// designs holds the figures that follow from a digital water-filled design
// alone, with no trials.
type designs struct {
	// used holds Q_nz/Q in percent, by usageCorrelations and usageAntennas.
	used [][]float64
	// The spreads are the ratio of the strongest slot's energy to the weakest's,
	// in dB: at the highest energy, for both sizes, and at low and high |ρ|.
	spreadHigh, spreadHighLarge, spreadLowRho, spreadHighRho float64
	// fewSlots and allSlots are the NMSE in dB at |ρ| = 0.99, with Q = 8 and 64.
	fewSlots, allSlots float64
}

// designer keeps the first error of a series of designs, and then gives zeros.
type designer struct {
	*Paper
	err error
}

func (d *designer) beams(ctx context.Context, changes ...string) (*training.Prior, *training.Beams, error) {
	config, err := d.config.With(changes...)
	if err != nil {
		return nil, nil, err
	}
	wiring, err := config.Wiring()
	if err != nil {
		return nil, nil, err
	}
	prior, _, err := config.LoadPrior()
	if err != nil {
		return nil, nil, err
	}
	tx, rx := wiring.Tx.Frontend, wiring.Rx.Frontend
	plan, err := training.Design(ctx, training.Digital, training.Problem{
		Prior: prior, Tx: tx, Rx: rx, Energy: float64(config.Training.Energy), Slots: config.Training.Slots, Seed: d.options.Seed,
	})
	if err != nil {
		return nil, nil, err
	}
	beams, err := plan.Realise(tx, rx, training.Noise{})
	return prior, beams, err
}

// measure designs for the changed rig, and returns a figure of the design.
func (d *designer) measure(ctx context.Context, figure func(*training.Prior, *training.Beams) (float64, error), changes ...string) (value float64) {
	if d.err != nil {
		return 0
	}
	prior, beams, err := d.beams(ctx, changes...)
	if d.err = err; err == nil {
		value, d.err = figure(prior, beams)
	}
	return value
}

func slotsUsed(_ *training.Prior, beams *training.Beams) (float64, error) {
	return float64(len(beams.Combiners)), nil
}

func spread(_ *training.Prior, beams *training.Beams) (float64, error) {
	precoders := cmat.From(beams.Precoders)
	energies := make([]float64, precoders.Rows)
	for slot := range energies {
		energies[slot] = cmat.Power(precoders.Row(slot))
	}
	return units.DB(slices.Max(energies) / slices.Min(energies)), nil
}

func (p *Paper) design(ctx context.Context) (all designs, err error) {
	d := designer{Paper: p}
	for _, rho := range usageCorrelations {
		var shares []float64
		for _, m := range usageAntennas {
			const n, chains = 16, 8
			used := d.measure(ctx, slotsUsed, fmt.Sprint("tx.antennas=", n), fmt.Sprint("rx.antennas=", m), fmt.Sprint("prior.rho=", rho))
			shares = append(shares, 100*used/(m*n/chains))
		}
		all.used = append(all.used, shares)
	}
	high := fmt.Sprintf("training.energy=%ddB", highEnergy)
	all.spreadHigh = d.measure(ctx, spread, high)
	all.spreadHighLarge = d.measure(ctx, spread, append([]string{high}, largeArrays...)...)
	all.spreadLowRho = d.measure(ctx, spread, fmt.Sprint("prior.rho=", lowRho))
	all.spreadHighRho = d.measure(ctx, spread, fmt.Sprint("prior.rho=", highRho))

	predicted := func(prior *training.Prior, beams *training.Beams) (float64, error) {
		estimator, err := training.NewEstimator(training.LMMSE, prior, beams)
		if err != nil {
			return 0, err
		}
		prediction, err := estimator.Predict(ctx)
		return units.DB(prediction.NMSE), err
	}
	all.fewSlots = d.measure(ctx, predicted, "prior.rho=0.99", "training.slots=8")
	all.allSlots = d.measure(ctx, predicted, "prior.rho=0.99")
	return all, d.err
}
