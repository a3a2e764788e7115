// Package tuning checks what callers ask of a radio, so that all radio drivers
// refuse the same things in the same words.
package tuning

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"hbtest/driver"
	"hbtest/internal/units"
)

// ErrUntuned is the error of using an end before tuning it, or after Halt.
var ErrUntuned = errors.New("this end of the radio is not tuned")

// CheckChannels refuses an empty list, a repeat, and a channel that the radio
// lacks, for which it gives the way out.
func CheckChannels(channels []int, available int, wayOut string) error {
	if len(channels) == 0 {
		return errors.New("no channels were asked for")
	}
	for i, channel := range channels {
		if channel < 0 || channel >= available {
			return fmt.Errorf("%w: channel %d, on a radio that has %d; %s", driver.ErrUnsupported, channel+1, available, wayOut)
		}
		if slices.Contains(channels[:i], channel) {
			return fmt.Errorf("channel %d is used twice; give each chain its own", channel+1)
		}
	}
	return nil
}

// CheckHertz refuses a frequency or rate that lies in none of the spans.
func CheckHertz(what string, hertz float64, spans ...driver.Range) error {
	var offered []string
	for _, span := range spans {
		switch {
		case span.Min <= hertz && hertz <= span.Max:
			return nil
		case span.Min == span.Max:
			offered = append(offered, units.Frequency(span.Min).String())
		default:
			offered = append(offered, fmt.Sprintf("%v to %v", units.Frequency(span.Min), units.Frequency(span.Max)))
		}
	}
	const most = 8
	if len(offered) > most {
		offered = append(offered[:most-1], "…", offered[len(offered)-1])
	}
	return fmt.Errorf("%w: a %s of %v is out of range; use %s", driver.ErrUnsupported, what, units.Frequency(hertz), strings.Join(offered, ", "))
}

// CheckLevel refuses a gain or attenuation that is out of range or between steps.
func CheckLevel(what string, level float64, offered driver.Range) error {
	const slack = 1e-6
	if math.IsNaN(level) || level < offered.Min-slack || level > offered.Max+slack {
		return fmt.Errorf("%w: %s %g dB is out of range; use %g to %g dB", driver.ErrUnsupported, what, level, offered.Min, offered.Max)
	}
	if offered.Step > 0 && math.Abs(math.Remainder(level-offered.Min, offered.Step)) > slack {
		return fmt.Errorf("%w: %s %g dB lies between steps; use steps of %g dB from %g dB", driver.ErrUnsupported, what, level, offered.Step, offered.Min)
	}
	return nil
}

// Length returns the common length of one slice per tuned channel.
func Length(samples [][]complex64, channels int) (int, error) {
	if len(samples) != channels {
		return 0, fmt.Errorf("got samples for %d channels, but %d are tuned", len(samples), channels)
	}
	for _, channel := range samples {
		if len(channel) == 0 || len(channel) != len(samples[0]) {
			return 0, errors.New("every channel needs the same number of samples, and at least one")
		}
	}
	return len(samples[0]), nil
}

// CheckPeak returns [driver.ErrClipped] if any I or Q is beyond ±1 or not a number.
func CheckPeak(samples [][]complex64) error {
	for _, channel := range samples {
		for i, sample := range channel {
			if re, im := real(sample), imag(sample); re >= -1 && re <= 1 && im >= -1 && im <= 1 {
				continue
			}
			return fmt.Errorf("%w: sample %d is %v; keep I and Q within ±1", driver.ErrClipped, i, sample)
		}
	}
	return nil
}
