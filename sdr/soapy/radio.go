package soapy

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"hbtest/driver"
	"hbtest/internal/failure"
	"hbtest/internal/soapyapi"
)

// lockWait is how long a radio may take to lock to its reference.
const lockWait = 3 * time.Second

type radio struct {
	config  config
	library soapyapi.Library
	clock   driver.Clock
	group   *timeGroup
	// These are set on opening, and never again.
	identity   driver.Identity
	timed      bool
	bladeRF    bool
	streamArgs string

	// rescue mutes a radio whose turn is held by a call that does not return.
	rescue atomic.Pointer[func() error]

	// rxRate sets a capture's deadline. Only the caller's goroutine uses it.
	rxRate float64

	// turn guards the rest. See do.
	turn   chan struct{}
	device soapyapi.Device // nil while disconnected
	tx, rx *end            // nil until tuned
	feed   *feed
	staged [][]complex64 // the next waveform
	halted bool
}

func (r *radio) Identity() driver.Identity { return r.identity }

// connect makes the device, mutes it and selects its references.
func (r *radio) connect(ctx context.Context) error {
	device, err := r.library.Make(r.config.Args)
	if err != nil {
		return fmt.Errorf("cannot open the radio: %w; check that `SoapySDRUtil --find` lists it, that its module is installed, and that no other program has it", err)
	}
	module, hardware := device.Keys()
	if strings.Contains(hardware, "Lime") {
		device = lime{device}
	}
	r.device = device
	r.group.doubt()
	if device.Channels(soapyapi.TX)+device.Channels(soapyapi.RX) == 0 {
		return fmt.Errorf("%w: the device has no channels; check `args`", driver.ErrUnsupported)
	}
	if r.identity.Model == "" {
		r.identity = driver.Identity{Model: hardware + " (" + module + ")", Serial: parseArgs(r.config.Args)["serial"]}
		r.timed, r.bladeRF = r.config.Timed && device.HasTime(), strings.EqualFold(module, "bladeRF")
		if r.streamArgs, err = r.withTimestamps(r.config.StreamArgs); err != nil {
			return err
		}
	}
	r.rescue.Store(new(func() error { return leastGain(device) }))
	if err := leastGain(device); err != nil {
		return err
	}
	if r.config.TimeFrom != "" && !r.timed {
		return fmt.Errorf("%w: the radio keeps no time; remove `time_from`", driver.ErrUnsupported)
	}
	if err := r.choose("clock_source", soapyapi.ClockSource, soapyapi.Port{}, r.config.ClockSource); err != nil {
		return err
	}
	if err := r.choose("time_source", soapyapi.TimeSource, soapyapi.Port{}, r.config.TimeSource); err != nil {
		return err
	}
	for waited := time.Duration(0); r.lockError() != nil && waited < lockWait; waited += slice {
		if err := r.clock.Sleep(ctx, slice); err != nil {
			return err
		}
	}
	return r.lockError()
}

func (r *radio) lockError() error {
	if source := r.config.ClockSource; source != "" && source != "internal" && r.device.Sensor("ref_locked") == "false" {
		return fmt.Errorf("the radio is not locked to its %s reference; check the 10 MHz cable and its level", source)
	}
	return nil
}

// choose selects the value of a key, if it has one, and reads it back.
func (r *radio) choose(key string, selector soapyapi.Selector, port soapyapi.Port, name string) error {
	if name == "" {
		return nil
	}
	choices := r.device.Choices(selector, port)
	if len(choices) == 0 {
		return fmt.Errorf("%w: the radio offers no choice of %s; remove that key", driver.ErrUnsupported, key)
	}
	if !slices.Contains(choices, name) {
		return fmt.Errorf("%w: %s %q; %s", driver.ErrUnsupported, key, name, failure.Choices(name, choices))
	}
	if err := r.device.Select(selector, port, name); err != nil {
		return fmt.Errorf("selecting %s %s: %w", key, name, err)
	}
	if got := r.device.Selected(selector, port); got != name {
		return fmt.Errorf("%w: %s reads back %q, not %q; check its cable", driver.ErrUnsupported, key, got, name)
	}
	return nil
}

// closeStreams drops whatever the streams hold.
func (r *radio) closeStreams() error {
	_ = r.stopFeed() // its stream is going
	return errors.Join(r.tx.closeStream(), r.rx.closeStream())
}

func (r *radio) disconnect() error {
	if r.device == nil {
		return nil
	}
	r.rescue.Store(nil)
	err := errors.Join(r.closeStreams(), r.device.Close())
	r.device = nil
	return err
}

// reconnect makes the device anew, which mutes it.
func (r *radio) reconnect(ctx context.Context) error {
	_ = r.disconnect() // the old device is past caring
	err := r.connect(ctx)
	if err != nil {
		_ = r.disconnect()
	}
	return err
}

// usable is the error of using a radio that is not there.
func (r *radio) usable() error {
	switch {
	case r.halted:
		return errors.New("the radio has been halted")
	case r.device == nil:
		return driver.ErrDisconnected
	}
	return nil
}

// Recover keeps a device that still answers and holds its tuning, since making
// it anew costs seconds and the channels' phases.
func (r *radio) Recover(ctx context.Context) error {
	return r.do(ctx, r.config.SetupTimeout, func(ctx context.Context) error {
		if r.halted {
			return r.usable()
		}
		if r.device != nil && r.mute() == nil && r.closeStreams() == nil && r.verify() == nil {
			return r.openStreams()
		}
		if err := r.reconnect(ctx); err != nil {
			return err
		}
		for _, e := range []*end{r.rx, r.tx} {
			if err := r.apply(e); err != nil {
				_ = r.disconnect() // so that nothing uses it untuned
				return err
			}
		}
		return r.openStreams()
	})
}

// halt is the work of Halt.
func (r *radio) halt(ctx context.Context) error {
	if r.halted {
		return nil
	}
	if r.device == nil || r.mute() != nil {
		if err := r.reconnect(ctx); err != nil {
			return err
		}
	}
	r.halted = true
	_ = r.disconnect() // it is muted, and there is no more to be done
	return nil
}

func (r *radio) Halt(ctx context.Context) error {
	r.group.leave(r)
	err := r.do(ctx, r.config.Timeout, r.halt)
	if err == nil {
		return nil
	}
	if rescue := r.rescue.Load(); rescue != nil && errors.Is(err, errStuck) {
		done := make(chan struct{})
		go func() {
			_ = caught(*rescue) // either way, the stream may still be running
			close(done)
			// In a program that lives on, it stops as soon as the stuck call returns.
			_ = r.do(context.WithoutCancel(ctx), math.MaxInt64, r.halt)
		}()
		select {
		case <-done:
		case <-time.After(r.config.Timeout):
		case <-ctx.Done():
		}
	}
	return fmt.Errorf("the transmitter may still be on; cut its power: %w", err)
}

var (
	_ driver.TimedTransmitter = (*radio)(nil)
	_ driver.TimedReceiver    = (*radio)(nil)
	_ driver.Recoverer        = (*radio)(nil)
	_ driver.Checker          = (*radio)(nil)
)
