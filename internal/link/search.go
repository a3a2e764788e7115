package link

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"hbtest/driver"
	"hbtest/internal/cmat"
	"hbtest/internal/random"
	"hbtest/internal/sounding"
	"hbtest/internal/units"
)

const (
	// preambleSNR is a chip's mean SNR through random beams. It leaves 30 dB for fades.
	preambleSNR units.Decibels = 30
	// meanLevel is where the preambles through random beams are put, in dB of the
	// receiver's full scale. Beams that suit the channel rise far above it.
	meanLevel = -30
	// usualNoise and leastNoise are where the noise is put, likewise, unless the
	// converter is coarser than 12 bits, whose steps add noise at −74 dB.
	usualNoise, leastNoise = -57, -62

	minChipLength, maxChipLength = 2, 256
	// powerStep is how fast the power is raised while nothing is heard, in dB.
	powerStep = 12
	// maxProbeFrame bounds a frame with one slot per chain, in samples.
	maxProbeFrame = sounding.MaxFrame / 8
)

func (p *Prober) receiverError(err error) error {
	return &driver.DeviceError{Device: p.rig.Wiring().Rx.Radio, Err: err}
}

// findGain sets the receive gain by the noise alone. Nothing is transmitted.
func (p *Prober) findGain(ctx context.Context) error {
	const start, blindStep, maxSteps = 30, 20, 8
	gain := p.rig.Gains().Floor(start)
	for range maxSteps {
		p.Sounder.Levels.Gain = gain
		var step float64
		switch err := p.listen(ctx); {
		case errors.Is(err, sounding.ErrClipping) && gain > p.rig.Gains().Min:
			step = -blindStep
		case err != nil:
			return err
		default:
			step = min(p.overSteps(usualNoise)-p.Noise()-gain, 2*blindStep)
		}
		next := p.rig.Gains().Floor(gain + step)
		if math.Abs(next-gain) <= 2 && step != -blindStep {
			break
		}
		gain = next
	}
	if p.noise == 0 {
		return p.receiverError(errors.New("its samples hold no noise at any gain; check that its channels are enabled and streaming"))
	}
	return p.checkConverter()
}

// listen measures the noise roughly, and the DC offsets, at the present gain.
func (p *Prober) listen(ctx context.Context) error {
	const captures, samples = 3, 2048
	type heard struct {
		mean, most, passed float64
		dc                 sounding.Vector
	}
	all := make([]heard, captures)
	chains := p.options.Rx.Chains
	for i := range all {
		key, setting := p.next("noise"), p.randomSettings()
		reading, err := p.Sounder.Listen(ctx, key, p.burst(setting[0], setting[1]), samples)
		if err != nil {
			return err
		}
		all[i].passed = cmat.Power(p.options.Rx.Responses(nil, setting[1])) / float64(chains*p.options.Rx.AntennasPerChain())
		for channel, samples := range reading.Samples {
			p.noteSteps(samples)
			dc, variance := sounding.Moments(samples)
			if all[i].dc = append(all[i].dc, dc); channel < chains {
				all[i].mean, all[i].most = all[i].mean+variance/float64(chains), max(all[i].most, variance)
			}
		}
	}
	// The middle capture is free of a passing disturbance.
	middle := median(all, func(h heard) float64 { return h.mean })
	p.noise = max(middle.mean, p.stepNoise) / units.Decibels(p.Sounder.Levels.Gain).Power()
	p.passed = middle.passed
	p.Sounder.NoisePower = noiseAllowance * max(middle.most, p.stepNoise)
	if p.rig.Config.PhaseReference != nil {
		p.Sounder.Reference.DC = middle.dc
	}
	return nil
}

// noiseAllowance is how far another setting's noise may exceed what is known.
const noiseAllowance = 2

// randomSettings returns one for each end, which differ from capture to capture.
func (p *Prober) randomSettings() [2]driver.Setting {
	rng := random.Stream(0, "probing", p.key.Setting)
	return [2]driver.Setting{randomSetting(p.options.Tx, rng), randomSetting(p.options.Rx, rng)}
}

func (p *Prober) randomBurst() sounding.Burst {
	settings := p.randomSettings()
	return p.burst(settings[0], settings[1])
}

// findPower raises the power from the least until the path is heard, and then
// sets the levels for the wanted SNR.
func (p *Prober) findPower(ctx context.Context) error {
	s, attenuations := p.Sounder, p.rig.Attenuations()
	s.Peak, s.Timing = p.rig.Wiring().Ceiling.Peak, sounding.Timing{Delay: -1}
	s.Levels.ChipLength, s.Levels.PilotCycles, s.Levels.EchoGuard = minChipLength, 1, 0
	if err := p.findReference(ctx); err != nil {
		return err
	}
	s.Levels.Attenuation = attenuations.Floor(attenuations.Max)
	for failures := 0; ; {
		survey, err := s.Survey(ctx, p.next("levels"), p.randomBurst(), 0)
		if err != nil {
			return err
		}
		if p.total = p.meanGain(survey); p.total > 0 {
			break
		}
		// More power does not help what is loud already, or hidden at any length.
		switch {
		case survey.Loudest > 100*s.NoisePower:
			failures++
		case s.Levels.Attenuation > attenuations.Min:
			s.Levels.Attenuation = attenuations.Floor(s.Levels.Attenuation - powerStep)
		case s.Levels.ChipLength < maxChipLength:
			s.Levels.ChipLength = min(4*s.Levels.ChipLength, maxChipLength)
		default:
			failures++
		}
		if failures == surveys {
			return p.unheard(ctx, survey)
		}
	}
	// One setting may have faded, so the power is raised in two steps.
	p.wanted = p.total
	if err := p.setLevels(ctx, p.levelsFor(0, preambleSNR-10)); err != nil {
		return err
	}
	if err := p.survey(ctx); err != nil {
		return err
	}
	if p.wanted = p.total; p.leakage != nil {
		p.lengthen()
		if err := p.measurePath(ctx); err != nil {
			return err
		}
	}
	_, err := p.SetSNR(ctx, p.options.SNR)
	return err
}

// SetSNR changes the levels for at least that [Prober.SNR], and returns the SNR
// that is reached. Readings from before and after differ by [Prober.Scale] and, on
// real radios, by a phase that all chains share.
func (p *Prober) SetSNR(ctx context.Context, snr units.Decibels) (float64, error) {
	p.options.SNR, p.Sounder.Peak = snr, p.rig.Wiring().Ceiling.Peak
	err := p.setLevels(ctx, p.levelsFor(snr.Power()*p.noise/p.wanted/math.Pow(p.drive(), 2), preambleSNR))
	p.lengthen()
	return p.SNR(), err
}

// lengthen sets the pilot's length for the wanted SNR, as far as a frame allows.
func (p *Prober) lengthen() {
	levels := &p.Sounder.Levels
	levels.PilotCycles = 1
	most := max(maxProbeFrame/sounding.PilotPeriod/p.options.Tx.Chains, 1)
	levels.PilotCycles = int(min(max(math.Ceil((p.options.SNR-units.Decibels(p.SNR())).Power()), 1), float64(most)))
	p.setReference(p.Sounder.Peak / math.Sqrt2) // the reference's crest
}

// levelsFor returns the least power at which the preambles are clear, and at which
// a pilot's length times the transmitter's power gain can reach need. It prefers a
// short pilot, but not at the price of pushing the noise under the converter's
// steps. The pilot's length is left at one cycle.
func (p *Prober) levelsFor(need float64, chipSNR units.Decibels) sounding.Levels {
	const patientCycles = 32
	peak := p.rig.Wiring().Ceiling.Peak
	snr := p.total * peak * peak / p.noise // of a preamble's sample, at no attenuation
	forChips := chipSNR.Power() / snr
	forPilots := need / sounding.PilotPeriod
	roomy := units.Decibels(meanLevel-p.overSteps(leastNoise)).Power() / snr
	forPilots = max(min(forPilots, roomy), min(forPilots/patientCycles, p.mostPower()))
	forPreambles := forChips / minChipLength
	if forPreambles > roomy { // only long chips can make up for it, so fades get less room
		forPreambles, forChips = roomy, forChips/3
	}

	levels := p.Sounder.Levels
	levels.Attenuation = p.rig.Attenuations().Floor(-units.DB(max(forPilots, forPreambles)))
	sent := units.Decibels(-levels.Attenuation).Power()
	levels.ChipLength = int(min(max(math.Ceil(forChips/sent-1e-9), minChipLength), maxChipLength))
	levels.PilotCycles = 1
	levels.Gain = p.rig.Gains().Floor(min(meanLevel-units.DB(p.total*peak*peak*sent), p.overSteps(usualNoise)-p.Noise()))
	return levels
}

// setLevels changes the levels. A receiver's noise is not in proportion to its
// gain, so it is measured again after a change.
func (p *Prober) setLevels(ctx context.Context, levels sounding.Levels) error {
	changed := levels.Gain != p.Sounder.Levels.Gain || p.Sounder.NoisePower == 0
	p.Sounder.Levels = levels
	if changed {
		return p.listen(ctx)
	}
	return nil
}

// unheard explains why a survey found nothing.
func (p *Prober) unheard(ctx context.Context, survey sounding.Survey) error {
	if survey.Loudest < 3*p.Sounder.NoisePower {
		return p.receiverError(fmt.Errorf("on the path %q, with %g dB of attenuation, %w", p.path, p.Sounder.Levels.Attenuation, sounding.ErrSilent))
	}
	tone, err := p.Sounder.Tone(ctx, p.next("frequency"), p.randomBurst(), 0, 0, p.Sounder.Peak)
	if err != nil {
		return err
	}
	if offset := tone.Offset - p.Sounder.Reference.Offset; tone.SNR > 1 && math.Abs(offset) > 1e-3 {
		return p.unlocked(fmt.Sprintf("the receiver hears the transmitter %v off its frequency", units.Frequency(100*math.Round(math.Abs(offset)*p.rig.Wiring().SampleRate/100))))
	}
	return p.receiverError(sounding.ErrNoFrame)
}

// median returns the item whose value is the middle one, or the lower of two.
func median[T any](items []T, value func(T) float64) T {
	sorted := slices.Clone(items)
	slices.SortStableFunc(sorted, func(a, b T) int { return cmp.Compare(value(a), value(b)) })
	return sorted[(len(sorted)-1)/2]
}
