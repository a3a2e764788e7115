package soapy

import (
	"context"
	"fmt"
	"math"
	"slices"

	"hbtest/driver"
	"hbtest/internal/soapyapi"
	"hbtest/internal/tuning"
	"hbtest/internal/units"
)

// How far a radio may land from what is asked.
const (
	frequencyRounding = 100  // Hz
	rateRounding      = 1e-6 // relative
)

func (r *radio) TuneTransmitter(ctx context.Context, wanted driver.Tuning) (driver.Range, error) {
	e, err := r.tune(ctx, &r.tx, soapyapi.TX, wanted)
	if err != nil {
		return driver.Range{}, err
	}
	return e.attenuations(), nil
}

func (r *radio) TuneReceiver(ctx context.Context, wanted driver.Tuning) (driver.Range, error) {
	e, err := r.tune(ctx, &r.rx, soapyapi.RX, wanted)
	if err != nil {
		return driver.Range{}, err
	}
	r.rxRate = e.SampleRate
	return e.gains, nil
}

// tune sets *slot to the newly tuned end, or to nil if the radio fails halfway.
func (r *radio) tune(ctx context.Context, slot **end, direction soapyapi.Direction, wanted driver.Tuning) (*end, error) {
	wanted.Channels = slices.Clone(wanted.Channels)
	chains := len(wanted.Channels)
	e := &end{Tuning: wanted, direction: direction, samples: make([][]complex64, chains), window: make([][]complex64, chains)}
	return e, r.do(ctx, r.config.SetupTimeout, func(context.Context) error {
		if err := r.checkTuning(e); err != nil {
			return err
		}
		if err := r.mute(); err != nil {
			return err
		}
		if err := r.closeStreams(); err != nil {
			return failed("closing a stream", err)
		}
		// A new rate can change the master clock, and the time with it.
		r.group.doubt()
		*slot = e
		err := r.apply(e)
		if err == nil {
			err = r.verify() // the two directions may share a clock or an LO
		}
		if err == nil {
			err = r.openStreams()
		}
		if err != nil {
			_ = e.closeStream() // err says more
			*slot = nil
		}
		return err
	})
}

func (r *radio) checkTuning(e *end) error {
	if err := r.usable(); err != nil {
		return err
	}
	if err := tuning.CheckChannels(e.Channels, r.device.Channels(e.direction), "use fewer chains, or another radio"); err != nil {
		return err
	}
	// The rate is left to the read-back. A B210 lists only those of its present
	// master clock, and changes that clock to make others.
	for _, channel := range e.Channels {
		spans, err := r.device.Ranges(soapyapi.Frequency, e.port(channel))
		if err != nil {
			return failed("reading the ranges", err)
		}
		if len(spans) == 0 {
			continue // the read-back decides
		}
		if err := tuning.CheckHertz("frequency", e.Frequency, spans...); err != nil {
			return err
		}
	}
	return nil
}

type target struct {
	quantity        soapyapi.Quantity
	name            string
	hertz, rounding float64
}

// wanted has the rate first, since the tuning's digital part depends on it.
func (e *end) wanted() []target {
	return []target{
		{soapyapi.SampleRate, "sample rate", e.SampleRate, rateRounding * e.SampleRate},
		{soapyapi.Frequency, "frequency", e.Frequency, frequencyRounding},
	}
}

// apply writes an end's tuning, if it has one, and learns its gains.
func (r *radio) apply(e *end) error {
	if e == nil {
		return nil
	}
	e.gain, e.gains = math.NaN(), driver.Range{Min: math.Inf(-1), Max: math.Inf(1)}
	for _, channel := range e.Channels {
		if err := r.applyTo(e, e.port(channel)); err != nil {
			return fmt.Errorf("channel %d: %w", channel+1, err)
		}
	}
	if e.direction == soapyapi.TX {
		return leastGain(r.device) // another band may have another range
	}
	return nil
}

func (r *radio) applyTo(e *end, port soapyapi.Port) error {
	key, antenna := "tx_antenna", r.config.TxAntenna
	if e.direction == soapyapi.RX {
		key, antenna = "rx_antenna", r.config.RxAntenna
		if manual, err := r.device.SetManualGain(port.Channel); err != nil {
			return failed("turning the AGC off", err)
		} else if !manual {
			return fmt.Errorf("%w: the AGC stays on; use a radio with manual gain", driver.ErrUnsupported)
		}
	}
	if err := r.choose(key, soapyapi.Antenna, port, antenna); err != nil {
		return err
	}
	for _, wanted := range e.wanted() {
		if err := r.device.Set(wanted.quantity, port, wanted.hertz); err != nil {
			return fmt.Errorf("setting a %s of %v: %w", wanted.name, units.Frequency(wanted.hertz), err)
		}
	}
	filters, err := r.device.Ranges(soapyapi.Bandwidth, port)
	if err == nil && len(filters) > 0 {
		err = r.device.Set(soapyapi.Bandwidth, port, filterFor(e.SampleRate, filters))
	}
	if err != nil {
		return fmt.Errorf("setting the bandwidth: %w", err)
	}
	gains, err := r.device.Ranges(soapyapi.Gain, port)
	if err != nil {
		return failed("reading the gains", err)
	}
	if r.bladeRF { // its module rounds to whole dB, whatever step it publishes
		gains[0] = driver.Range{Min: math.Ceil(gains[0].Min), Max: math.Floor(gains[0].Max), Step: 1}
	}
	e.gains = driver.Range{Min: max(e.gains.Min, gains[0].Min), Max: min(e.gains.Max, gains[0].Max), Step: gains[0].Step}
	return nil
}

// filterFor returns the narrowest bandwidth that passes the rate, or else the widest.
func filterFor(rate float64, filters []driver.Range) float64 {
	narrowest, widest := math.Inf(1), 0.0
	for _, filter := range filters {
		if widest = max(widest, filter.Max); filter.Max >= rate {
			narrowest = min(narrowest, max(filter.Min, rate))
		}
	}
	return min(narrowest, widest)
}

// verify reads the tuning of both ends back.
func (r *radio) verify() error {
	for _, e := range []*end{r.rx, r.tx} {
		if e == nil {
			continue
		}
		for _, channel := range e.Channels {
			for _, wanted := range e.wanted() {
				got, err := r.device.Get(wanted.quantity, e.port(channel))
				if err != nil {
					return failed("reading the "+wanted.name, err)
				}
				if math.IsNaN(got) || math.Abs(got-wanted.hertz) > wanted.rounding {
					return fmt.Errorf("%w: the %s of channel %d reads back %v, not %v; use a value that the radio can make",
						driver.ErrUnsupported, wanted.name, channel+1, units.Frequency(got), units.Frequency(wanted.hertz))
				}
			}
		}
	}
	return nil
}
