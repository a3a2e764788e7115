package link

import (
	"context"
	"math"
	"math/cmplx"
	"slices"

	"hbtest/internal/sounding"
)

// sharpChip is the longest chip, in samples, whose peak noise does not move.
const sharpChip = 8

// slope holds products of the pilot's tones that lie one and four steps apart. Each
// turns with that distance times the delay.
type slope struct{ near, far complex128 }

func slopeOf(tones [4]complex128) slope {
	return slope{tones[1]*cmplx.Conj(tones[0]) + tones[3]*cmplx.Conj(tones[2]), tones[3] * cmplx.Conj(tones[0])}
}

// step returns the phase from one tone to the next.
func (s slope) step() float64 {
	step := cmplx.Phase(s.near)
	return step + cmplx.Phase(s.far*cmplx.Rect(1, -4*step))/4
}

// add adds another, less a step.
func (s *slope) add(other slope, less float64) {
	s.near, s.far = s.near+other.near*cmplx.Rect(1, -less), s.far+other.far*cmplx.Rect(1, -4*less)
}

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
			var sum slope
			for j := range kt {
				sum.add(slopes[j*kr+k], txSteps[j])
			}
			rxSteps[k] = sum.step()
		}
		for j := range kt {
			var sum slope
			for k := range kr {
				sum.add(slopes[j*kr+k], rxSteps[k])
			}
			txSteps[j] = sum.step()
		}
	}
	samples := func(step float64) int { return int(math.Round(-step * sounding.PilotPeriod / (2 * math.Pi))) }
	old, wiring := p.Sounder.Timing, p.rig.Wiring()
	shifted := func(delays []int, channels int, steps []float64) (moved []int, anchor float64) {
		moved, anchor = make([]int, channels), median(steps, func(step float64) float64 { return step })
		copy(moved, delays)
		for chain, step := range steps {
			moved[chain] += samples(step - anchor)
		}
		return moved, anchor
	}
	tx, txAnchor := shifted(old.Tx, len(wiring.Tx.Channels), txSteps)
	rx, rxAnchor := shifted(old.Rx, len(wiring.Rx.Channels), rxSteps)
	late := samples(txAnchor + rxAnchor)
	if p.cable > 0 { // the phase reference is strong, and was in its place
		rx[len(rx)-1] -= late
	}
	p.setTiming(old.Delay-slices.Max(append([]int{0}, old.Tx...))+late, tx, rx)
	return nil
}

// measureSlopes returns one for each pair of chains, transmit chain by transmit chain.
func (p *Prober) measureSlopes(ctx context.Context) ([]slope, error) {
	defer p.keepLevels()()
	p.options.SNR, p.wanted = defaultSNR, p.total
	p.lengthen()
	kt, kr := p.ends()
	sums, slopes := make([]slope, kt*kr), make([]slope, kt*kr)
	for range surveys {
		reading, err := p.sound(ctx, "delays", p.randomBurst(), eachAlone(p.options.Tx.Chains)[:kt])
		if err != nil {
			return nil, err
		}
		var all slope
		for i := range slopes {
			slopes[i] = slopeOf(p.Sounder.Reader().Tones(reading.Samples, i%kr, reading.Starts[i/kr]))
			all.add(slopes[i], 0)
		}
		var own float64 // an untimed capture has a timing error of its own
		if !p.rig.Timed() {
			own = all.step()
		}
		for i := range sums {
			sums[i].add(slopes[i], own)
		}
	}
	return sums, nil
}
