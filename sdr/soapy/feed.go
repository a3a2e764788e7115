package soapy

import (
	"errors"
	"sync/atomic"
	"time"

	"hbtest/internal/soapyapi"
)

// feed writes the transmit end's samples, once at a time or over and over. What
// the radio cannot take at once is written in the background, so that the
// capture can be armed meanwhile.
type feed struct {
	repeats bool
	start   time.Duration // of a burst

	end      *end
	patience time.Duration // how long the radio may take nothing
	offset   int
	stop     atomic.Bool
	done     chan struct{}
	err      error // valid once done
}

// write offers the rest of the samples, and reports whether all are taken.
func (f *feed) write(timeout time.Duration) (finished bool, err error) {
	var flags soapyapi.Flags
	if !f.repeats {
		if flags = soapyapi.EndBurst; f.offset == 0 {
			flags |= soapyapi.HasTime
		}
	}
	count, err := f.end.stream.Write(f.end.from(f.offset), flags, f.start, timeout)
	if err == nil && count == 0 {
		err = soapyapi.Timeout
	}
	if err != nil {
		return false, err
	}
	f.offset = (f.offset + count) % len(f.end.samples[0])
	return f.offset == 0, nil
}

func (r *radio) startFeed(f *feed) error {
	f.end, f.patience, f.done = r.tx, r.config.Timeout+r.config.StartMargin, make(chan struct{})
	var finished bool
	var err error
	for !finished && err == nil {
		finished, err = f.write(time.Millisecond)
	}
	if err != nil && !errors.Is(err, soapyapi.Timeout) {
		return failed("sending", err)
	}
	if r.feed = f; finished && !f.repeats {
		close(f.done)
		return nil
	}
	go func() {
		defer close(f.done)
		f.err = caught(f.run)
	}()
	return nil
}

func (f *feed) run() error {
	for progress := time.Now(); !f.stop.Load(); {
		finished, err := f.write(slice)
		switch {
		case finished && !f.repeats:
			return nil
		case err == nil:
			progress = time.Now()
		case !errors.Is(err, soapyapi.Timeout) || time.Since(progress) > f.patience:
			return failed("sending", err)
		}
	}
	// One silent sample ends the burst, so that the radio does not wait for more.
	for i := range f.end.window {
		f.end.window[i] = make([]complex64, 1)
	}
	_, _ = f.end.stream.Write(f.end.window, soapyapi.EndBurst, 0, slice) // a lost radio shows at the next call
	return nil
}

// failure returns the error that ended a feed, if there is one.
func (f *feed) failure() error {
	if f == nil {
		return nil
	}
	select {
	case <-f.done:
		return f.err
	default:
		return nil
	}
}

func (r *radio) stopFeed() error {
	f := r.feed
	if f == nil {
		return nil
	}
	r.feed = nil
	f.stop.Store(true)
	<-f.done
	return f.err
}
