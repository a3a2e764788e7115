package link

import (
	"context"
	"slices"

	"hbtest/internal/sounding"
)

// refineDelays corrects the timing by the pilot's own tones. A weak path needs long
// chips, whose peaks are some samples off, and five samples null the pilot.
func (p *Prober) refineDelays(ctx context.Context) error {
	slopes, err := p.measureSlopes(ctx)
	if err != nil {
		return err
	}
	kt, kr := p.ends()
	txSteps, rxSteps := make([]float64, kt), make([]float64, kr)
	for range 3 {
		for k := range kr {
			var sum sounding.Slope
			for j := range kt {
				sum.Add(slopes[j*kr+k], txSteps[j])
			}
			rxSteps[k] = sum.Step()
		}
		for j := range kt {
			var sum sounding.Slope
			for k := range kr {
				sum.Add(slopes[j*kr+k], rxSteps[k])
			}
			txSteps[j] = sum.Step()
		}
	}
	old, wiring := p.Sounder.Timing, p.rig.Wiring()
	shifted := func(delays []int, channels int, steps []float64) (moved []int, anchor float64) {
		moved, anchor = make([]int, channels), median(steps, func(step float64) float64 { return step })
		copy(moved, delays)
		for chain, step := range steps {
			moved[chain] += sounding.Lateness(step - anchor)
		}
		return moved, anchor
	}
	tx, txAnchor := shifted(old.Tx, len(wiring.Tx.Channels), txSteps)
	rx, rxAnchor := shifted(old.Rx, len(wiring.Rx.Channels), rxSteps)
	late := sounding.Lateness(txAnchor + rxAnchor)
	if p.cable > 0 { // the phase reference is strong, and was in its place
		rx[len(rx)-1] -= late
	}
	p.setTiming(old.Delay-slices.Max(append([]int{0}, old.Tx...))+late, tx, rx)
	return nil
}

// measureSlopes returns one for each pair of chains, transmit chain by transmit chain.
func (p *Prober) measureSlopes(ctx context.Context) ([]sounding.Slope, error) {
	defer p.keepLevels()()
	p.options.SNR, p.wanted = defaultSNR, p.total
	p.lengthen()
	kt, kr := p.ends()
	sums, slopes := make([]sounding.Slope, kt*kr), make([]sounding.Slope, kt*kr)
	for range surveys {
		reading, err := p.sound(ctx, "delays", p.randomBurst(), eachAlone(p.options.Tx.Chains)[:kt])
		if err != nil {
			return nil, err
		}
		var all sounding.Slope
		for i := range slopes {
			slopes[i] = sounding.SlopeOf(p.Sounder.Reader().Tones(reading.Samples, i%kr, reading.Starts[i/kr]))
			all.Add(slopes[i], 0)
		}
		var own float64 // an untimed capture has a timing error of its own
		if !p.rig.Timed() {
			own = all.Step()
		}
		for i := range sums {
			sums[i].Add(slopes[i], own)
		}
	}
	return sums, nil
}
