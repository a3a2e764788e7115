package soapy

import (
	"context"
	"errors"
	"fmt"
	"time"

	"hbtest/driver"
	"hbtest/internal/soapyapi"
)

// slice bounds one wait inside the library, which knows no contexts.
const slice = 50 * time.Millisecond

// errStuck marks a call that was given up on while it was inside the library.
var errStuck = fmt.Errorf("%w: SoapySDR does not return; check the radio's cable and power, or raise `timeout`", driver.ErrTimeout)

// do runs work with the radio to itself. A call into C cannot be interrupted, so
// work has its own goroutine, and keeps its turn even if do has stopped waiting.
// It must therefore touch none of its caller's memory.
func (r *radio) do(ctx context.Context, limit time.Duration, work func(context.Context) error) error {
	return r.doAfter(ctx, limit, func() error { return nil }, work)
}

// doAfter is do, with a first step that runs in the caller's goroutine.
func (r *radio) doAfter(ctx context.Context, limit time.Duration, first func() error, work func(context.Context) error) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	bounded, cancel := context.WithTimeout(ctx, limit)
	defer cancel()
	err := errStuck
	select {
	case r.turn <- struct{}{}:
		if err = first(); err != nil {
			<-r.turn
			return err
		}
		done := make(chan error, 1)
		go func() {
			err := caught(func() error { return work(bounded) })
			<-r.turn
			done <- err
		}()
		err = await(bounded, done)
	case <-bounded.Done():
	}
	switch {
	case err == nil:
		return nil
	case ctx.Err() != nil:
		return ctx.Err()
	case errors.Is(err, context.DeadlineExceeded):
		err = fmt.Errorf("%w (%v); check the radio's cable and power, or raise `timeout`", driver.ErrTimeout, limit.Round(time.Millisecond))
	}
	return fmt.Errorf("SoapySDR %q: %w", r.config.Args, err)
}

// caught makes an error of a panic, which on a goroutine of the driver's own would
// end the program before it could mute.
func caught(work func() error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("its driver panicked: %v", cause)
		}
	}()
	return work()
}

// await gives work that has run out of time a moment to notice.
func await(ctx context.Context, done <-chan error) error {
	select {
	case err := <-done:
		return err
	case <-ctx.Done():
	}
	select {
	case err := <-done:
		return err
	case <-time.After(4 * slice):
		return errStuck
	}
}

// failed words the error of a call that worked before, in the HAL's terms.
func failed(doing string, err error) error {
	meaning, wayOut := driver.ErrDisconnected, "check the radio's cable and power"
	var code soapyapi.Code
	switch {
	case err == nil:
		return nil
	case errors.Is(err, context.DeadlineExceeded), errors.Is(err, context.Canceled):
		return err
	case !errors.As(err, &code):
	case code == soapyapi.Timeout:
		meaning = driver.ErrTimeout
	case code == soapyapi.StreamError: // also a USRP's word for a late start
		wayOut += ", or raise `start_margin`"
	case code == soapyapi.Corruption:
		meaning = driver.ErrGarbled
	case code == soapyapi.Overflow, code == soapyapi.Underflow:
		meaning, wayOut = driver.ErrOverflow, "lower the sample rate or use fewer channels"
	case code == soapyapi.TimeError:
		meaning, wayOut = driver.ErrOverflow, "the start was late, so raise `start_margin`"
	case code == soapyapi.NotSupported:
		meaning, wayOut = driver.ErrUnsupported, "try `timed: false`"
	}
	return fmt.Errorf("%s: %w (%w); %s", doing, meaning, err, wayOut)
}
