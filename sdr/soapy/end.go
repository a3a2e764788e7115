package soapy

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"hbtest/driver"
	"hbtest/internal/soapyapi"
	"hbtest/internal/tuning"
)

// gainRounding is how far from the asked gain a radio may land, in dB, when its
// module does not publish its step.
const gainRounding = 0.51

// end is the state of one tuned direction.
type end struct {
	driver.Tuning
	direction soapyapi.Direction
	gains     driver.Range
	gain      float64 // the one in force; NaN if unknown

	stream soapyapi.Stream // nil until used
	active bool
	// samples are the driver's own, since C may still hold them after a timeout.
	samples, window [][]complex64
}

func (e *end) port(channel int) soapyapi.Port {
	return soapyapi.Port{Direction: e.direction, Channel: channel}
}

// attenuations are counted down from the greatest gain.
func (e *end) attenuations() driver.Range {
	return driver.Range{Max: e.gains.Max - e.gains.Min, Step: e.gains.Step}
}

// resize gives e.samples a length.
func (e *end) resize(length int) {
	for i, samples := range e.samples {
		e.samples[i] = slices.Grow(samples[:0], length)[:length]
	}
}

// from returns e.samples from an offset on.
func (e *end) from(offset int) [][]complex64 {
	for i, samples := range e.samples {
		e.window[i] = samples[offset:]
	}
	return e.window
}

func (e *end) duration(samples int) time.Duration {
	return time.Duration(math.Round(float64(samples) / e.SampleRate * float64(time.Second)))
}

func (e *end) closeStream() error {
	if e == nil || e.stream == nil {
		return nil
	}
	stream := e.stream
	if e.active {
		_ = stream.Deactivate() // closing stops it too
	}
	e.stream, e.active, e.gain = nil, false, math.NaN()
	return stream.Close()
}

// prepare checks that the radio and the end can take such samples.
func (r *radio) prepare(e *end, samples [][]complex64) (int, error) {
	if e == nil {
		return 0, tuning.ErrUntuned
	}
	if err := r.usable(); err != nil {
		return 0, err
	}
	return tuning.Length(samples, len(e.Channels))
}

// openStreams sets the streams up ahead of a burst, whose margin has no room for it.
func (r *radio) openStreams() error { return errors.Join(r.openStream(r.rx), r.openStream(r.tx)) }

func (r *radio) openStream(e *end) (err error) {
	if e == nil || e.stream != nil {
		return nil
	}
	if e.stream, err = r.device.Stream(e.direction, e.Channels, r.streamArgs); err != nil {
		return fmt.Errorf("cannot set up a stream: %w; check the channels and `stream_args`", err)
	}
	return nil
}

func (r *radio) setGain(e *end, gain float64) error {
	if gain == e.gain {
		return nil
	}
	e.gain = math.NaN()
	for _, channel := range e.Channels {
		if err := setGain(r.device, e.port(channel), gain); err != nil {
			return err
		}
	}
	e.gain = gain
	return nil
}

// setGain sets one gain and reads it back. Some modules round down to whole dB.
func setGain(device soapyapi.Device, port soapyapi.Port, gain float64) error {
	if err := device.Set(soapyapi.Gain, port, gain); err != nil {
		return failed("setting the gain", err)
	}
	got, err := device.Get(soapyapi.Gain, port)
	if err != nil {
		return failed("reading the gain", err)
	}
	if got > gain+gainRounding || got <= gain-1 || math.IsNaN(got) {
		return fmt.Errorf("%w: the gain of channel %d reads back %g dB, not %g dB; use a level that the radio has", driver.ErrUnsupported, port.Channel+1, got, gain)
	}
	return nil
}
