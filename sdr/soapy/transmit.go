package soapy

import (
	"context"
	"errors"
	"math"
	"time"

	"hbtest/internal/soapyapi"
	"hbtest/internal/tuning"
)

const (
	// leastBlock is the fewest samples of a repeating waveform that one write offers.
	leastBlock = 8192
	// ackWait is how long a burst's report may trail its capture.
	ackWait = 10 * time.Millisecond
	// mostReports bounds the reading of a transmit stream's events.
	mostReports = 1024
)

// leastGain turns every transmit channel down. It tries them all.
func leastGain(device soapyapi.Device) error {
	var first error
	for channel := range device.Channels(soapyapi.TX) {
		port := soapyapi.Port{Direction: soapyapi.TX, Channel: channel}
		gains, err := device.Ranges(soapyapi.Gain, port)
		if err = failed("reading the gains", err); err == nil {
			err = setGain(device, port, gains[0].Min)
		}
		if first == nil {
			first = err
		}
	}
	return first
}

func (r *radio) Mute(ctx context.Context) error {
	return r.do(ctx, r.config.Timeout, func(ctx context.Context) error {
		if r.halted || r.device != nil && r.mute() == nil {
			return nil
		}
		// Only a new device can reach the radio. It is untuned, so leave it to Recover.
		if err := r.reconnect(ctx); err != nil {
			return err
		}
		return r.disconnect()
	})
}

// mute turns the gain down first, since samples are still on their way.
func (r *radio) mute() error {
	err := leastGain(r.device)
	if r.tx == nil {
		return err
	}
	r.tx.gain = math.NaN()
	_ = r.stopFeed() // it no longer matters
	if r.tx.active {
		r.tx.active = false
		err = errors.Join(err, failed("stopping the stream", r.tx.stream.Deactivate()))
	}
	return err
}

// admit checks a waveform. Nothing has changed if it fails.
func (r *radio) admit(waveform [][]complex64, attenuation float64) (int, error) {
	count, err := r.prepare(r.tx, waveform)
	if err != nil {
		return 0, err
	}
	return count, errors.Join(tuning.CheckLevel("attenuation", attenuation, r.tx.attenuations()), tuning.CheckPeak(waveform))
}

// send runs a transmission. The waveform is staged, repeated to at least the
// given length, and becomes r.tx.samples once the last feed has let go of those.
func (r *radio) send(ctx context.Context, waveform [][]complex64, attenuation float64, least int, work func(context.Context) error) error {
	stage := func() error {
		count, err := r.admit(waveform, attenuation)
		if err != nil {
			return err
		}
		if len(r.staged) != len(waveform) {
			r.staged = make([][]complex64, len(waveform))
		}
		for i, samples := range waveform {
			r.staged[i] = r.staged[i][:0]
			for range (least + count - 1) / count {
				r.staged[i] = append(r.staged[i], samples...)
			}
			if r.bladeRF {
				keepTo12Bits(r.staged[i])
			}
		}
		return nil
	}
	return r.doAfter(ctx, r.config.Timeout+2*r.config.StartMargin, stage, func(ctx context.Context) error {
		err := r.stopFeed()
		r.tx.samples, r.staged = r.staged, r.tx.samples
		if err == nil {
			err = r.activate()
		}
		if err == nil {
			err = work(ctx)
		}
		if err == nil {
			err = ctx.Err() // the caller may have left, believing that nothing was sent
		}
		if err != nil {
			_ = r.mute() // err says more
		}
		return err
	})
}

func (r *radio) activate() error {
	if err := r.openStream(r.tx); err != nil || r.tx.active {
		return err
	}
	r.tx.active = true
	return failed("starting the stream", r.tx.stream.Activate(0, 0, 0))
}

func (r *radio) Transmit(ctx context.Context, waveform [][]complex64, attenuation float64) error {
	return r.send(ctx, waveform, attenuation, leastBlock, func(ctx context.Context) error {
		// The old waveform is still draining, so the gain falls now or rises later.
		gain := r.tx.gains.Max - attenuation
		if gain < r.tx.gain {
			if err := r.setGain(r.tx, gain); err != nil {
				return err
			}
		}
		if err := r.startFeed(&feed{repeats: true}); err != nil {
			return err
		}
		if err := r.clock.Sleep(ctx, r.config.StartMargin); err != nil {
			return err
		}
		return errors.Join(r.feed.failure(), r.setGain(r.tx, gain))
	})
}

func (r *radio) TransmitAt(ctx context.Context, start time.Duration, burst [][]complex64, attenuation float64) error {
	if !r.timed {
		return errNoTime
	}
	return r.send(ctx, burst, attenuation, 1, func(context.Context) error {
		_ = r.reports(0) // they are of earlier transmissions
		if err := r.setGain(r.tx, r.tx.gains.Max-attenuation); err != nil {
			return err
		}
		return r.startFeed(&feed{start: start})
	})
}

func (r *radio) BurstSent(ctx context.Context) error {
	return r.do(ctx, r.config.Timeout+r.config.StartMargin, func(ctx context.Context) error {
		if r.feed == nil || r.feed.repeats {
			return errors.New("no burst was queued")
		}
		select {
		case <-r.feed.done:
		case <-ctx.Done():
			return ctx.Err()
		}
		if err := r.stopFeed(); err != nil {
			return err
		}
		return r.reports(ackWait)
	})
}

// reports reads the transmit stream's events, and returns the first bad one.
// A module that reports nothing passes.
func (r *radio) reports(wait time.Duration) (first error) {
	for range mostReports {
		err := r.tx.stream.Status(wait)
		if errors.Is(err, soapyapi.Timeout) || errors.Is(err, soapyapi.NotSupported) {
			break
		}
		if wait = 0; first == nil {
			first = failed("sending a burst", err)
		}
	}
	return first
}
