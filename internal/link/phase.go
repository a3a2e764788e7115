package link

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"hbtest/driver"
	"hbtest/internal/cmat"
	"hbtest/internal/sounding"
	"hbtest/internal/units"
)

const (
	// referenceLevel is the most that the phase reference may reach, in dB of the
	// receiver's full scale.
	referenceLevel = -15
	// refusedJitter and notedJitter are rms phases between captures, in degrees.
	refusedJitter, notedJitter = 15, 2
)

// findReference raises the power on the phase reference's cable from the least
// until it is clear, and measures the cable and the radios' offset.
func (p *Prober) findReference(ctx context.Context) error {
	if p.rig.Config.PhaseReference == nil {
		return nil
	}
	const clearSNR, leastSNR, votes = 100, 0.25, 3
	s, attenuations := p.Sounder, p.rig.Attenuations()
	defer func(attenuation float64) { s.Levels.Attenuation = attenuation }(s.Levels.Attenuation)
	s.Levels.Attenuation = attenuations.Floor(attenuations.Max)
	var tones []sounding.Tone
	for len(tones) < votes {
		tone, err := s.Tone(ctx, p.next("frequency"), p.randomBurst(), p.options.Tx.Chains, p.options.Rx.Chains, s.Peak)
		if err != nil {
			return err
		}
		if tones == nil && tone.SNR < clearSNR && s.Levels.Attenuation > attenuations.Min {
			s.Levels.Attenuation = attenuations.Floor(s.Levels.Attenuation - powerStep)
		} else {
			tones = append(tones, tone)
		}
	}
	if median(tones, func(t sounding.Tone) float64 { return t.SNR }).SNR < leastSNR {
		wiring := p.rig.Wiring()
		return p.receiverError(fmt.Errorf("the phase reference is silent; cable channel %d of %s through an attenuator to channel %d of %s",
			wiring.Tx.Channels[p.options.Tx.Chains]+1, wiring.Tx.Radio, wiring.Rx.Channels[p.options.Rx.Chains]+1, wiring.Rx.Radio))
	}
	p.cable = median(tones, func(t sounding.Tone) float64 { return t.Gain }).Gain / units.Decibels(s.Levels.Gain-s.Levels.Attenuation).Power()
	s.Reference.Offset = median(tones, func(t sounding.Tone) float64 { return t.Offset }).Offset
	s.Reference.Wander = median(tones, func(t sounding.Tone) float64 { return t.Wander }).Wander
	return nil
}

// referenceGain is the reference's amplitude as it arrives over that as it is sent.
func (p *Prober) referenceGain() float64 {
	levels := p.Sounder.Levels
	return math.Sqrt(p.cable) * units.Decibels(levels.Gain-levels.Attenuation).Amplitude()
}

// loudReference returns the reference's amplitude: most, unless that is too loud.
func (p *Prober) loudReference(most float64) float64 {
	if p.cable == 0 {
		return 0
	}
	return min(most, units.Decibels(referenceLevel).Amplitude()/p.referenceGain())
}

// setReference sets the amplitude of the reference's pilot, to at most most.
func (p *Prober) setReference(most float64) {
	// Phase noise takes a sixth of its variance over the pilot from the power.
	const noticed = 0.05 // rad²
	r := &p.Sounder.Reference
	r.Amplitude, r.Level = p.loudReference(most), 0
	if r.Wander*float64(p.Sounder.Levels.PilotLength()) > noticed {
		r.Level = r.Amplitude * p.referenceGain()
	}
}

// checkLock sends one burst several times, and refuses a rig whose phase jumps.
func (p *Prober) checkLock(ctx context.Context) error {
	const repeats, tries, clearSNR = 7, 4, 100
	var burst sounding.Burst
	var first []complex128
	for try := 0; try < tries && cmat.Power(first) <= clearSNR*float64(len(first)); try++ {
		var err error
		burst = p.randomBurst()
		if first, err = p.witness(ctx, burst); err != nil {
			return err
		}
	}
	steps := make([]float64, repeats)
	for i := range steps {
		next, err := p.witness(ctx, burst)
		if err != nil {
			return err
		}
		steps[i], first = math.Abs(cmplx.Phase(cmat.Dot(first, next))), next
	}
	// The median passes over a retune. A step has twice the variance of a capture,
	// and the median of its size is 0.674 of its rms.
	step := median(steps, func(x float64) float64 { return x })
	noise := 1 / math.Sqrt(2*max(cmat.Power(first), 1))
	jitter := units.Angle(step / 0.674 / math.Sqrt2)
	switch degrees := jitter.Degrees(); {
	case float64(jitter) < 5*noise*math.Sqrt(float64(p.options.Rx.Chains)):
	case degrees > refusedJitter:
		return p.unlocked(fmt.Sprintf("the phase jumps by about %.0f° from one capture to the next", units.Angle(step).Degrees()))
	case degrees > notedJitter:
		p.options.Warn(fmt.Sprintf("the phase varies by about %.0f° rms between captures, which keeps the NMSE above %.0f dB; check the radios' shared reference, and that nothing moves", degrees, units.DB(float64(jitter*jitter))))
	}
	return nil
}

// witness returns the uncorrected readings from each chain to each, in one list.
func (p *Prober) witness(ctx context.Context, burst sounding.Burst) ([]complex128, error) {
	gains, err := p.rawTransfer(ctx, "phase", burst)
	cmat.Scale(complex(units.Decibels(p.Scale()).Amplitude(), 0), gains.Data)
	return slices.Clip(gains.Data), err
}

// rawTransfer returns the Kr×Kt amplitude gains, with no correction.
func (p *Prober) rawTransfer(ctx context.Context, purpose string, burst sounding.Burst) (cmat.Matrix, error) {
	gains := cmat.New(p.options.Rx.Chains, p.options.Tx.Chains)
	reading, err := p.sound(ctx, purpose, burst, eachAlone(gains.Cols))
	if err != nil {
		return gains, err
	}
	levels := p.Sounder.Levels
	scale := complex(1/(p.drive()*units.Decibels(levels.Gain-levels.Attenuation).Amplitude()), 0)
	for j, amplitudes := range reading.Slots {
		for k := range gains.Rows {
			gains.Set(k, j, amplitudes[k]*scale*gainOf(p.txGains, j))
		}
	}
	return gains, nil
}

// unlocked refuses a rig whose phase cannot be followed.
func (p *Prober) unlocked(symptom string) error {
	if p.cable > 0 {
		return p.receiverError(errors.New(symptom + ", even against the phase reference; put the reference on the same oscillators as the chains, and check that nothing moves"))
	}
	return p.rig.Config.Explain(driver.BadSetting("free_running", "%s, so the radios are not locked, and the data cannot tell that from the channel; "+
		"give them a shared LO or 10 MHz reference, or cable a spare transmit channel through an attenuator to a spare receive channel and add phase_reference", symptom))
}
