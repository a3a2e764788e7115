package bench

import (
	"context"
	"errors"
	"fmt"
	"time"

	"hbtest/driver"
	"hbtest/driver/rig"
	"hbtest/internal/sigmf"
	"hbtest/internal/units"
)

const (
	minSamples = 256
	// maxSamples bounds a capture, per chain.
	maxSamples = 1 << 20
	// headroom is left between the largest sample and full scale when the gain is
	// found, in dB.
	headroom = 12
	// retakes bounds the tries at a capture that overflows.
	retakes = 4
)

// CaptureSpec asks for a capture.
type CaptureSpec struct {
	Beams   Beams
	Samples int
	// Gain is the receiver's. Without it the highest with some headroom is found.
	Gain *units.Decibels
	// Tone, if set, is on during the capture.
	Tone *Tone
}

// Capture is what the receiver heard.
type Capture struct {
	Header
	Frequency  float64   `json:"frequency_hz"`
	SampleRate float64   `json:"sample_rate_hz"`
	Samples    int       `json:"samples"`
	Gain       float64   `json:"gain_db"`
	Tone       *SentTone `json:"tone"`
	// Chains ends with the phase reference, if the rig has one.
	Chains []Levels `json:"chains"`
	// Recording is the metadata's path, once saved.
	Recording string `json:"recording"`

	samples [][]complex64
	taken   time.Time
}

// Capture takes one capture. The transmitter is muted again before it returns.
func (t Target) Capture(ctx context.Context, spec CaptureSpec) (c *Capture, err error) {
	if spec.Samples < minSamples || spec.Samples > maxSamples {
		return nil, fmt.Errorf("--samples: %d is out of range; use %d to %d", spec.Samples, minSamples, maxSamples)
	}
	c = &Capture{Frequency: float64(t.Config.Frequency), SampleRate: float64(t.Config.SampleRate), Samples: spec.Samples}
	if spec.Tone != nil {
		if c.Tone, err = spec.Tone.resolve(t.Config); err != nil {
			return nil, err
		}
	}
	if err := t.useWith(ctx, spec.Beams, func(s *session, _, _ driver.Setting) error {
		c.Header = s.header
		return c.take(ctx, s.Rig, spec)
	}); err != nil {
		return nil, err
	}
	c.Chains = measure(c.samples, c.SampleRate)
	return c, nil
}

func (c *Capture) take(ctx context.Context, r *rig.Rig, spec CaptureSpec) (err error) {
	gains := r.Gains()
	if spec.Gain != nil {
		if c.Gain = float64(*spec.Gain); c.Gain < gains.Min || c.Gain > gains.Max {
			return fmt.Errorf("--gain: %g dB is out of range; at this frequency use %gdB to %gdB", c.Gain, gains.Min, gains.Max)
		}
		c.Gain = gains.Floor(c.Gain)
	}
	if c.Tone != nil {
		if err := c.Tone.fit(r.Attenuations(), spec.Tone.Attenuation); err != nil {
			return err
		}
		if err := r.Transmit(ctx, c.Tone.waveform, c.Tone.Attenuation); err != nil {
			return err
		}
	}
	if spec.Gain == nil {
		if c.Gain, err = findGain(ctx, r); err != nil {
			return err
		}
	}
	c.samples, c.taken = newSamples(len(r.Wiring().Rx.Channels), spec.Samples), time.Now()
	if err := captureWhole(ctx, r, c.samples, c.Gain); err != nil {
		return err
	}
	if err := r.Mute(ctx); err != nil {
		return err
	}
	return r.Verify(ctx)
}

// findGain climbs from the least gain, in steps that cannot overdrive a signal
// that the converter's own steps had hidden.
func findGain(ctx context.Context, r *rig.Rig) (float64, error) {
	const longestStep = 30
	samples, gain := newSamples(len(r.Wiring().Rx.Channels), tonePeriod), r.Gains().Min
	for {
		if err := captureWhole(ctx, r, samples, gain); err != nil {
			return 0, err
		}
		var peak float64
		for _, channel := range samples {
			largest, _ := peakOf(channel)
			peak = max(peak, largest)
		}
		next := r.Gains().Floor(gain + min(-headroom-units.DB(peak*peak), longestStep))
		if !(next >= gain+1) {
			return gain, nil
		}
		gain = next
	}
}

func captureWhole(ctx context.Context, r *rig.Rig, dst [][]complex64, gain float64) (err error) {
	for range retakes {
		if err = r.Capture(ctx, dst, gain); !errors.Is(err, driver.ErrOverflow) {
			return err
		}
	}
	return fmt.Errorf("%w; ask for fewer samples, or lower the sample rate", err)
}

// Save writes the capture as SigMF. base is the path without the ending.
func (c *Capture) Save(base string) error {
	global := sigmf.Global{SampleRate: c.SampleRate, Frequency: c.Frequency, Channels: len(c.samples),
		Description: "hbtest capture, one channel per receive chain", Rig: c.Rig, Simulated: c.Simulated}
	fields := sigmf.Fields{"gain_db": c.Gain, "levels": c.Chains}
	if c.Tone != nil {
		fields["tone"] = c.Tone
	}
	c.Recording = base + sigmf.MetaSuffix
	return sigmf.Write(base, global, sigmf.Capture{Time: c.taken, Fields: fields}, c.samples)
}
