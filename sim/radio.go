package sim

import (
	"context"
	"fmt"
	"slices"
	"time"

	"hbtest/driver"
	"hbtest/internal/emulator"
)

// The simulated radio's ranges are those of an AD9361.
var (
	attenuations = driver.Range{Min: 0, Max: 89.75, Step: 0.25}
	gains        = driver.Range{Min: 0, Max: 71, Step: 1}
)

// It tunes to whatever a rig file can ask for.
const maxChannel, maxFrequency, maxSampleRate = 256, 2e12, 1e10

// Radio returns a simulated transmitter and receiver, which is also a
// [driver.Synthesizer], that stands in for the named device.
func (w *World) Radio(name string) driver.Device { return &radio{link: link{port: w.port(name)}} }

type radio struct {
	link
	tx, rx tunedSide
}

// tunedSide turns the HAL's slices into a signal indexed by the radio's channels.
type tunedSide struct {
	channels []int
	signal   emulator.Signal
}

func (s *tunedSide) tune(tuning driver.Tuning) error {
	if len(tuning.Channels) == 0 || slices.Min(tuning.Channels) < 0 || slices.Max(tuning.Channels) > maxChannel ||
		!(tuning.Frequency > 0 && tuning.Frequency <= maxFrequency) || !(tuning.SampleRate > 0 && tuning.SampleRate <= maxSampleRate) {
		return fmt.Errorf("cannot tune to %+v: %w", tuning, driver.ErrUnsupported)
	}
	count := slices.Max(tuning.Channels) + 1
	s.channels = slices.Clone(tuning.Channels)
	s.signal = emulator.Signal{Samples: make([][]complex64, count), Gain: make([]float64, count), Frequency: tuning.Frequency, SampleRate: tuning.SampleRate}
	return nil
}

func (s *tunedSide) with(samples [][]complex64, gain float64, timed bool, start time.Duration) (emulator.Signal, error) {
	if len(samples) != len(s.channels) || len(samples) == 0 {
		return s.signal, fmt.Errorf("samples for %d channels, but %d are tuned: %w", len(samples), len(s.channels), driver.ErrUnsupported)
	}
	for i, channel := range s.channels {
		s.signal.Samples[channel], s.signal.Gain[channel] = samples[i], gain
	}
	s.signal.Timed, s.signal.Start = timed, start
	return s.signal, nil
}

func (r *radio) TuneTransmitter(ctx context.Context, tuning driver.Tuning) (driver.Range, error) {
	if err := r.Mute(ctx); err != nil {
		return driver.Range{}, err
	}
	return attenuations, r.tx.tune(tuning)
}

func (r *radio) TuneReceiver(ctx context.Context, tuning driver.Tuning) (driver.Range, error) {
	if err := r.request(ctx); err != nil {
		return driver.Range{}, err
	}
	return gains, r.rx.tune(tuning)
}

func (r *radio) SetFrequency(ctx context.Context, hertz float64) error {
	r.port.Oscillate(hertz)
	return ctx.Err()
}

func (r *radio) Transmit(ctx context.Context, waveform [][]complex64, attenuation float64) error {
	return r.transmit(ctx, waveform, attenuation, false, 0)
}

func (r *radio) TransmitAt(ctx context.Context, start time.Duration, burst [][]complex64, attenuation float64) error {
	return r.transmit(ctx, burst, attenuation, true, start)
}

func (r *radio) transmit(ctx context.Context, samples [][]complex64, attenuation float64, timed bool, start time.Duration) error {
	if attenuation < attenuations.Min || attenuation > attenuations.Max {
		return fmt.Errorf("an attenuation of %g dB is outside %g to %g dB: %w", attenuation, attenuations.Min, attenuations.Max, driver.ErrUnsupported)
	}
	for _, channel := range samples {
		for _, x := range channel {
			if fits := real(x)*real(x) <= 1 && imag(x)*imag(x) <= 1; !fits {
				return driver.ErrClipped
			}
		}
	}
	signal, err := r.tx.with(samples, -attenuation, timed, start)
	if err == nil {
		err = r.request(ctx)
	}
	if err == nil {
		r.port.Play(signal)
	}
	return err
}

func (r *radio) NextStart(ctx context.Context) (time.Duration, error) {
	w := r.port.world
	if w.config.Untimed {
		return 0, driver.ErrUnsupported
	}
	return w.clock.Now().Sub(w.clock.origin), ctx.Err()
}

func (r *radio) BurstSent(ctx context.Context) error {
	r.port.Play(emulator.Signal{})
	return ctx.Err()
}

func (r *radio) Capture(ctx context.Context, dst [][]complex64, gain float64) error {
	return r.capture(ctx, dst, gain, false, 0)
}

func (r *radio) CaptureAt(ctx context.Context, start time.Duration, dst [][]complex64, gain float64) error {
	return r.capture(ctx, dst, gain, true, start)
}

func (r *radio) capture(ctx context.Context, dst [][]complex64, gain float64, timed bool, start time.Duration) error {
	if gain < gains.Min || gain > gains.Max {
		return fmt.Errorf("a gain of %g dB is outside %g to %g dB: %w", gain, gains.Min, gains.Max, driver.ErrUnsupported)
	}
	signal, err := r.rx.with(dst, gain, timed, start)
	if err == nil {
		err = r.request(ctx)
	}
	if err != nil {
		return err
	}
	if r.port.Fault(emulator.Overflow) != "" {
		return fmt.Errorf("simulated fault: %w", driver.ErrOverflow)
	}
	r.port.Record(signal)
	return nil
}

func (r *radio) Mute(ctx context.Context) error {
	if err := r.request(ctx); err != nil {
		return err
	}
	r.port.Play(emulator.Signal{})
	return nil
}

func (r *radio) Recover(ctx context.Context) error {
	if r.broken {
		r.port.world.retune()
	}
	r.broken = false
	r.port.Play(emulator.Signal{})
	return ctx.Err()
}

func (r *radio) Halt(context.Context) error {
	r.halted = true
	r.port.Play(emulator.Signal{})
	return nil
}
