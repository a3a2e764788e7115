package soapy

import (
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"hbtest/driver"
	"hbtest/internal/soapyapi"
	"hbtest/internal/tuning"
)

// Capture starts on a timestamp where the radio has them: a USRP's channels line
// up in no other way.
func (r *radio) Capture(ctx context.Context, dst [][]complex64, gain float64) error {
	return r.capture(ctx, dst, gain, func(ctx context.Context) error {
		if !r.timed {
			// Only a new stream is sure to hold nothing from before.
			if err := r.receive(ctx, 0, 0); err != nil {
				return err
			}
			return failed("closing a stream", r.rx.closeStream())
		}
		start, err := r.soon()
		if err != nil {
			return err
		}
		return r.receive(ctx, soapyapi.HasTime|soapyapi.EndBurst, start)
	})
}

func (r *radio) CaptureAt(ctx context.Context, start time.Duration, dst [][]complex64, gain float64) error {
	if !r.timed {
		return errNoTime
	}
	return r.capture(ctx, dst, gain, func(ctx context.Context) error {
		if r.tx == nil && !r.group.shared() {
			return errOwnTime
		}
		return r.receive(ctx, soapyapi.HasTime|soapyapi.EndBurst, start)
	})
}

func (r *radio) capture(ctx context.Context, dst [][]complex64, gain float64, receive func(context.Context) error) error {
	var e *end
	limit := r.config.Timeout + r.group.margin(r.config.StartMargin)
	if r.rxRate > 0 && len(dst) > 0 {
		limit += time.Duration(float64(len(dst[0])) / r.rxRate * float64(time.Second))
	}
	err := r.doAfter(ctx, limit, func() error {
		count, err := r.prepare(r.rx, dst)
		if err != nil {
			return err
		}
		e = r.rx
		e.resize(count)
		return tuning.CheckLevel("gain", gain, e.gains)
	}, func(ctx context.Context) error {
		if err := r.openStream(e); err != nil {
			return err
		}
		if err := r.setGain(e, gain); err != nil {
			return err
		}
		if err := receive(ctx); err != nil {
			// A new stream drops the rest of the burst, and is ready for a retake.
			if _ = e.closeStream(); r.timed { // err says more
				_ = r.openStream(e)
			}
			return err
		}
		return r.feed.failure()
	})
	if err != nil {
		return err
	}
	for i, samples := range e.samples {
		copy(dst[i], samples)
	}
	return nil
}

// receive fills r.rx.samples, and holds each read's timestamp against its place.
func (r *radio) receive(ctx context.Context, flags soapyapi.Flags, start time.Duration) error {
	e, timed := r.rx, flags&soapyapi.HasTime != 0
	total, burst := len(e.samples[0]), 0
	if timed {
		burst = total
	}
	if err := e.stream.Activate(flags, start, burst); err != nil {
		return failed("starting a capture", err)
	}
	e.active = true
	for filled := 0; filled < total; {
		if err := ctx.Err(); err != nil {
			return err
		}
		count, got, stamp, err := e.stream.Read(e.from(filled), slice)
		if errors.Is(err, soapyapi.Timeout) || err == nil && count == 0 {
			continue
		}
		if err != nil {
			return failed("capturing", err)
		}
		switch late := (stamp - start - e.duration(filled)).Seconds() * e.SampleRate; {
		case got&soapyapi.HasTime == 0 && timed && filled == 0:
			return fmt.Errorf("%w: the samples have no timestamps; use `stream_args: meta=meta` on a bladeRF, or else `timed: false`", driver.ErrUnsupported)
		case got&soapyapi.HasTime == 0:
		case filled == 0 && (!timed || math.Abs(late) < 1.5): // the start is rounded to a sample
			start = stamp
		case filled == 0 && late+float64(count) < 0.5:
			continue // left over from before the start
		case math.Abs(late) > 0.5:
			return fmt.Errorf("%w: the timestamps jump by %.0f samples; lower the sample rate or raise `start_margin`", driver.ErrOverflow, late)
		}
		filled += count
	}
	e.active = false
	return failed("ending a capture", e.stream.Deactivate())
}
