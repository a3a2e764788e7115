package bench

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"time"

	"hbtest/driver"
	"hbtest/driver/rig"
	"hbtest/internal/units"
)

const (
	// maxToneTime bounds a tone, so that a forgotten one ends.
	maxToneTime = time.Hour
	// toneBackOff is how far under the ceiling a tone is sent by default, in dB.
	toneBackOff = 30
	// tonePeriod is the length of the repeating waveform, in samples.
	tonePeriod = 4096
)

// Tone asks for a tone. The zero value is a weak one on the first chain.
type Tone struct {
	// Chains count from 1.
	Chains []int
	// Attenuation is by default toneBackOff more than the ceiling's.
	Attenuation *units.Decibels
	// Amplitude is of full scale 1, and by default the ceiling's peak.
	Amplitude *float64
	// Offset is from the carrier, and by default a sixteenth of the sample rate.
	Offset *units.Frequency
}

// SentTone is a tone as it went on the air.
type SentTone struct {
	Chains []int `json:"chains"`
	// Frequency is on the air, and Offset from the carrier.
	Frequency   float64 `json:"frequency_hz"`
	Offset      float64 `json:"offset_hz"`
	Attenuation float64 `json:"attenuation_db"`
	Amplitude   float64 `json:"amplitude"`

	waveform [][]complex64
}

// resolve fills in the defaults and checks the tone against the ceiling. It
// touches no hardware.
func (t Tone) resolve(config *rig.Config) (*SentTone, error) {
	wiring, err := config.Wiring()
	if err != nil {
		return nil, err
	}
	ceiling, rate := wiring.Ceiling, wiring.SampleRate
	s := &SentTone{Chains: t.Chains, Offset: rate / 16, Attenuation: ceiling.Attenuation + toneBackOff, Amplitude: ceiling.Peak}
	if s.Chains == nil {
		s.Chains = []int{1}
	}
	if t.Attenuation != nil {
		s.Attenuation = float64(*t.Attenuation)
	}
	if t.Amplitude != nil {
		s.Amplitude = *t.Amplitude
	}
	if t.Offset != nil {
		s.Offset = math.Round(float64(*t.Offset)/rate*tonePeriod) * rate / tonePeriod
	}
	switch {
	case s.Attenuation < ceiling.Attenuation:
		return nil, fmt.Errorf("--attenuation: %g dB is less than the rig's ceiling allows; use %gdB or more", s.Attenuation, ceiling.Attenuation)
	case !(s.Amplitude > 0 && s.Amplitude <= ceiling.Peak):
		return nil, fmt.Errorf("--amplitude: %g is out of range; use more than 0, and at most the ceiling's peak of %g", s.Amplitude, ceiling.Peak)
	case math.Abs(s.Offset) >= rate/2:
		return nil, fmt.Errorf("--offset: %v is outside the band; stay within ±%v", *t.Offset, units.Frequency(rate/2))
	}
	s.Frequency = wiring.Frequency + s.Offset
	s.waveform = newSamples(len(wiring.Tx.Channels), tonePeriod)
	for _, chain := range s.Chains {
		if chains := wiring.Tx.Frontend.Chains; chain < 1 || chain > chains {
			return nil, fmt.Errorf("--chains: the transmit end has no chain %d; use 1 to %d", chain, chains)
		}
		for n := range tonePeriod {
			s.waveform[chain-1][n] = complex64(cmplx.Rect(s.Amplitude, 2*math.Pi*s.Offset/rate*float64(n)))
		}
	}
	return s, nil
}

// fit moves the attenuation up to one that the radio offers. Only a default one
// may move down, to the radio's most.
func (s *SentTone) fit(offered driver.Range, asked *units.Decibels) error {
	if asked != nil && s.Attenuation > offered.Max {
		return fmt.Errorf("--attenuation: the radio attenuates by %g dB at most; use that with a lower --amplitude", offered.Max)
	}
	s.Attenuation = offered.Floor(s.Attenuation + offered.Step*(1-1e-6))
	return nil
}

func newSamples(channels, length int) [][]complex64 {
	samples := make([][]complex64, channels)
	for channel := range samples {
		samples[channel] = make([]complex64, length)
	}
	return samples
}

// ToneResult is a tone that has ended.
type ToneResult struct {
	Header
	SentTone
	Seconds float64 `json:"seconds"`
}

// Tone transmits for a limited time. starting is told just before, so that
// nothing that it waits for can keep the transmitter on.
func (t Target) Tone(ctx context.Context, beams Beams, tone Tone, d time.Duration, starting func(*ToneResult)) (result *ToneResult, err error) {
	if d <= 0 || d > maxToneTime {
		return nil, fmt.Errorf("--for: %v is out of range; a tone lasts more than 0 and at most %v", d, maxToneTime)
	}
	sent, err := tone.resolve(t.Config)
	if err != nil {
		return nil, err
	}
	err = t.useWith(ctx, beams, func(s *session, _, _ driver.Setting) error {
		if err := sent.fit(s.Attenuations(), tone.Attenuation); err != nil {
			return err
		}
		result = &ToneResult{s.header, *sent, d.Seconds()}
		starting(result)
		if err := s.Transmit(ctx, sent.waveform, sent.Attenuation); err != nil {
			return err
		}
		// A lost radio shows in a capture, and a board's restart in its read-back.
		samples := newSamples(len(s.Wiring().Rx.Channels), minSamples)
		return s.wait(ctx, d, func(ctx context.Context) error {
			if err := s.Capture(ctx, samples, s.Gains().Min); err != nil && !errors.Is(err, driver.ErrOverflow) {
				return err
			}
			return s.Verify(ctx)
		})
	})
	return result, err
}
