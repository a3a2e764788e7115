package driver

import (
	"context"
	"errors"
	"fmt"
	"math"
)

func (r *Rig) tune(ctx context.Context) (err error) {
	w := r.wiring
	if r.transmitter, err = find[Transmitter](r, w.Tx.Radio, "a transmitter"); err != nil {
		return err
	}
	if r.receiver, err = find[Receiver](r, w.Rx.Radio, "a receiver"); err != nil {
		return err
	}
	for _, mixer := range []*Mixer{w.Tx.Mixer, w.Rx.Mixer} {
		if mixer == nil || mixer.Synthesizer == "" {
			continue
		}
		synthesizer, err := find[Synthesizer](r, mixer.Synthesizer, "a synthesizer")
		if err != nil {
			return err
		}
		if err := synthesizer.SetFrequency(ctx, mixer.LO); err != nil {
			return blame(mixer.Synthesizer, err)
		}
	}
	// The receiver goes first: tuning a transmitter may radiate, and is not
	// worth that if the other end cannot work.
	if r.gains, err = r.receiver.TuneReceiver(ctx, Tuning{w.Rx.Channels, w.Rx.RadioFrequency(w.Frequency), w.SampleRate}); err != nil {
		return blame(w.Rx.Radio, err)
	}
	if r.attenuations, err = r.transmitter.TuneTransmitter(ctx, Tuning{w.Tx.Channels, w.Tx.RadioFrequency(w.Frequency), w.SampleRate}); err != nil {
		return blame(w.Tx.Radio, err)
	}
	if err := r.applyCeiling(); err != nil {
		return err
	}
	return r.findTiming(ctx)
}

func (r *Rig) applyCeiling() error {
	offered, least := &r.attenuations, r.wiring.Ceiling.Attenuation
	if least > offered.Max {
		return BadSetting("ceiling.attenuation", "%s attenuates by %g dB at most; lower the ceiling and fit a fixed attenuator", r.wiring.Tx.Radio, offered.Max)
	}
	if least > offered.Min && offered.Step > 0 {
		least = offered.Min + math.Ceil((least-offered.Min)/offered.Step)*offered.Step
	}
	offered.Min = max(offered.Min, least)
	return nil
}

func (r *Rig) findTiming(ctx context.Context) error {
	transmitter, sends := r.transmitter.(TimedTransmitter)
	if _, hears := r.receiver.(TimedReceiver); !sends || !hears {
		return nil
	}
	_, err := transmitter.NextStart(ctx)
	r.timed = err == nil
	if errors.Is(err, ErrUnsupported) {
		return nil
	}
	return blame(r.wiring.Tx.Radio, err)
}

// Attenuations returns what the transmitter offers under the ceiling.
func (r *Rig) Attenuations() Range { return r.attenuations }

// Gains returns what the receiver offers.
func (r *Rig) Gains() Range { return r.gains }

// Timed reports whether [Rig.Exchange] sends one burst at the capture's start.
// Otherwise the waveform repeats, and a capture starts anywhere in it.
func (r *Rig) Timed() bool { return r.timed }

// Transmitting reports whether the transmitter may be on.
func (r *Rig) Transmitting() bool { return r.onAir }

// Floor returns the largest value of the range that is at most value, or else
// the range's least.
func (r Range) Floor(value float64) float64 {
	value = min(max(value, r.Min), r.Max)
	if r.Step > 0 {
		value = r.Min + math.Floor((value-r.Min)/r.Step+1e-9)*r.Step
	}
	return value
}

// Transmit repeats a waveform until [Rig.Mute]. It holds one slice per entry of
// [End.Channels], as the signal is to be on the air. One that would pass the
// ceiling is refused.
func (r *Rig) Transmit(ctx context.Context, waveform [][]complex64, attenuation float64) error {
	waveform, err := r.admit(ctx, waveform, attenuation)
	if err != nil {
		return err
	}
	return blame(r.wiring.Tx.Radio, r.transmitter.Transmit(ctx, waveform, attenuation))
}

// Capture fills dst, one slice per entry of [End.Channels], with the signal as
// it was on the air.
func (r *Rig) Capture(ctx context.Context, dst [][]complex64, gain float64) error {
	return r.received(dst, r.receiver.Capture(ctx, dst, gain))
}

// Exchange transmits a waveform and captures it: see [Rig.Timed]. The
// transmitter may stay on until [Rig.Mute].
func (r *Rig) Exchange(ctx context.Context, dst, waveform [][]complex64, attenuation, gain float64) error {
	waveform, err := r.admit(ctx, waveform, attenuation)
	if err != nil {
		return err
	}
	if r.timed {
		return r.exchangeTimed(ctx, dst, waveform, attenuation, gain)
	}
	if radio, ok := r.transmitter.(Transceiver); ok && r.wiring.Tx.Radio == r.wiring.Rx.Radio {
		return r.received(dst, radio.Exchange(ctx, dst, waveform, attenuation, gain))
	}
	if err := r.transmitter.Transmit(ctx, waveform, attenuation); err != nil {
		return blame(r.wiring.Tx.Radio, err)
	}
	return r.Capture(ctx, dst, gain)
}

func (r *Rig) exchangeTimed(ctx context.Context, dst, waveform [][]complex64, attenuation, gain float64) error {
	transmitter := r.transmitter.(TimedTransmitter)
	start, err := transmitter.NextStart(ctx)
	if err == nil {
		err = transmitter.TransmitAt(ctx, start, waveform, attenuation)
	}
	if err != nil {
		return blame(r.wiring.Tx.Radio, err)
	}
	if err := r.received(dst, r.receiver.(TimedReceiver).CaptureAt(ctx, start, dst, gain)); err != nil {
		return err
	}
	return blame(r.wiring.Tx.Radio, transmitter.BurstSent(ctx))
}

// Mute stops the transmitter, if it may be on.
func (r *Rig) Mute(ctx context.Context) error {
	if !r.onAir {
		return nil
	}
	if err := r.transmitter.Mute(ctx); err != nil {
		return blame(r.wiring.Tx.Radio, err)
	}
	r.onAir = false
	return nil
}

// admit is the one gate to the transmitter. It returns the samples for the radio.
func (r *Rig) admit(ctx context.Context, waveform [][]complex64, attenuation float64) ([][]complex64, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	ceiling := r.wiring.Ceiling
	if attenuation < ceiling.Attenuation || math.IsNaN(attenuation) {
		return nil, BadSetting("ceiling.attenuation", "refusing to transmit with %g dB of attenuation, less than the ceiling's %g dB", attenuation, ceiling.Attenuation)
	}
	const rounding = 1e-6 // of float32 samples
	limit := float32(ceiling.Peak * ceiling.Peak * (1 + rounding))
	for _, samples := range waveform {
		for _, x := range samples {
			if power := real(x)*real(x) + imag(x)*imag(x); !(power <= limit) { // NaN too
				return nil, &SettingError{Key: "ceiling.peak", Err: fmt.Errorf("refusing to transmit a sample of %.3g, above the ceiling's %g: %w", math.Sqrt(float64(power)), ceiling.Peak, ErrClipped)}
			}
		}
	}
	r.onAir = true
	if !r.wiring.Tx.conjugates(r.wiring.Frequency) {
		return waveform, nil
	}
	if len(r.conjugated) != len(waveform) {
		r.conjugated = make([][]complex64, len(waveform))
	}
	for i, samples := range waveform {
		r.conjugated[i] = append(r.conjugated[i][:0], samples...)
	}
	conjugate(r.conjugated)
	return r.conjugated, nil
}

func (r *Rig) received(dst [][]complex64, err error) error {
	if err == nil && r.wiring.Rx.conjugates(r.wiring.Frequency) {
		conjugate(dst)
	}
	return blame(r.wiring.Rx.Radio, err)
}

func conjugate(channels [][]complex64) {
	for _, samples := range channels {
		for i, x := range samples {
			samples[i] = complex(real(x), -imag(x))
		}
	}
}
