package drivertest

import (
	"context"
	"errors"
	"math"
	"math/cmplx"
	"slices"
	"testing"

	"hbtest/driver"
)

// testSamples is the length of the suite's waveforms and captures.
const testSamples = 256

// TransmitterTest says how to reach a transmitter under test.
type TransmitterTest struct {
	// Open returns the transmitter, newly opened. The suite halts it.
	Open func(*testing.T) driver.Transmitter
	// Tuning is one that it can take.
	Tuning driver.Tuning
	// Attenuation, in dB, must be safe: on real hardware the suite transmits.
	Attenuation float64
	// OnAir reports whether the last opened transmitter is sending. If it is nil,
	// the suite cannot see that, and skips the tests that need it.
	OnAir func() bool
}

// Transmitter tests a transmitter's driver.
func Transmitter(t *testing.T, x TransmitterTest) {
	device(t, x.Open, func(ctx context.Context, radio driver.Transmitter) error {
		if _, err := radio.TuneTransmitter(ctx, x.Tuning); err != nil {
			return err
		}
		return radio.Transmit(ctx, samples(x.Tuning, 0.1), x.Attenuation)
	})
	t.Run("refuses what it cannot tune to", func(t *testing.T) {
		refusesTunings(t, x.Tuning, fresh(t, x.Open).TuneTransmitter)
	})
	t.Run("opens and tunes muted", func(t *testing.T) {
		x.tuned(t)
		x.want(t, false, "after tuning")
	})
	t.Run("sends nothing that it cannot send right", func(t *testing.T) {
		radio, offered := x.tuned(t)
		for _, sample := range []complex64{1.2, -1.2i, complex(float32(math.NaN()), 0)} {
			if err := radio.Transmit(t.Context(), samples(x.Tuning, sample), x.Attenuation); !errors.Is(err, driver.ErrClipped) {
				t.Errorf("a sample of %v gave %v, want an error that wraps driver.ErrClipped", sample, err)
			}
		}
		if radio.Transmit(t.Context(), samples(x.Tuning, 0.1), offered.Max+10) == nil {
			t.Error("it takes more attenuation than it offers")
		}
		x.want(t, false, "after refusing")
	})
	for name, stop := range map[string]func(*testing.T, driver.Transmitter){
		"Mute":    func(t *testing.T, radio driver.Transmitter) { must(t, "Mute", radio.Mute(t.Context())) },
		"Halt":    func(t *testing.T, radio driver.Transmitter) { must(t, "Halt", radio.Halt(t.Context())) },
		"Recover": func(t *testing.T, radio driver.Transmitter) { recoverIfAble(t, radio) },
	} {
		t.Run("is silent after "+name, func(t *testing.T) {
			radio, _ := x.tuned(t)
			must(t, "Transmit", radio.Transmit(t.Context(), samples(x.Tuning, 0.1), x.Attenuation))
			x.want(t, true, "after Transmit")
			stop(t, radio)
			x.want(t, false, "after "+name)
			if name != "Halt" {
				must(t, "the next Transmit", radio.Transmit(t.Context(), samples(x.Tuning, 0.1), x.Attenuation))
				x.want(t, true, "after the next Transmit")
			}
		})
	}
}

func (x TransmitterTest) tuned(t *testing.T) (driver.Transmitter, driver.Range) {
	t.Helper()
	radio := fresh(t, x.Open)
	offered, err := radio.TuneTransmitter(t.Context(), x.Tuning)
	must(t, "TuneTransmitter", err)
	if offered.Min < 0 || x.Attenuation < offered.Min || x.Attenuation > offered.Max || offered.Step < 0 {
		t.Fatalf("it offers the attenuations %+v, and the test asks for %v", offered, x.Attenuation)
	}
	return radio, offered
}

func (x TransmitterTest) want(t *testing.T, onAir bool, when string) {
	t.Helper()
	if x.OnAir == nil {
		t.Skip("the transmitter's output cannot be seen")
	}
	if got := x.OnAir(); got != onAir {
		t.Fatalf("%s, on the air is %t", when, got)
	}
}

// ReceiverTest says how to reach a receiver under test.
type ReceiverTest struct {
	// Open returns the receiver, newly opened. The suite halts it.
	Open func(*testing.T) driver.Receiver
	// Tuning is one that it can take.
	Tuning driver.Tuning
	// Feed makes the last opened receiver hear a constant from now on, on every
	// channel, at that share of full scale whatever the gain. If it is nil, the
	// suite skips the test of scale and staleness.
	Feed func(sample complex64)
}

// Receiver tests a receiver's driver.
func Receiver(t *testing.T, r ReceiverTest) {
	capture := func(ctx context.Context, radio driver.Receiver, dst [][]complex64) error {
		offered, err := radio.TuneReceiver(ctx, r.Tuning)
		if err != nil {
			return err
		}
		return radio.Capture(ctx, dst, offered.Min)
	}
	device(t, r.Open, func(ctx context.Context, radio driver.Receiver) error {
		return capture(ctx, radio, samples(r.Tuning, 0))
	})
	t.Run("refuses what it cannot tune to", func(t *testing.T) {
		refusesTunings(t, r.Tuning, fresh(t, r.Open).TuneReceiver)
	})
	t.Run("fills every sample", func(t *testing.T) {
		const unwritten = 7
		dst := samples(r.Tuning, unwritten)
		must(t, "Capture", capture(t.Context(), fresh(t, r.Open), dst))
		if slices.ContainsFunc(slices.Concat(dst...), func(x complex64) bool { return !(cmplx.Abs(complex128(x)) < 1.5) }) {
			t.Error("a sample was left out, or lies beyond full scale")
		}
	})
	t.Run("delivers fresh samples at full scale 1", func(t *testing.T) {
		if r.Feed == nil {
			t.Skip("the receiver's input cannot be set")
		}
		radio, dst := fresh(t, r.Open), samples(r.Tuning, 0)
		offered, err := radio.TuneReceiver(t.Context(), r.Tuning)
		must(t, "TuneReceiver", err)
		for _, want := range []complex64{0.5, 0.25i, -0.5 + 0.125i, -0.25i, 0.75, 0} {
			r.Feed(want)
			must(t, "Capture", radio.Capture(t.Context(), dst, offered.Min))
			for _, got := range slices.Concat(dst...) {
				if cmplx.Abs(complex128(got-want)) > 0.02 {
					t.Fatalf("it delivered %v while hearing %v", got, want)
				}
			}
		}
		if radio.Capture(t.Context(), dst, offered.Max+10) == nil {
			t.Error("it takes more gain than it offers")
		}
	})
}

func refusesTunings(t *testing.T, good driver.Tuning, tune func(context.Context, driver.Tuning) (driver.Range, error)) {
	for name, bad := range map[string]driver.Tuning{
		"a frequency of 100 THz": {Channels: good.Channels, Frequency: 1e14, SampleRate: good.SampleRate},
		"a rate of 100 TS/s":     {Channels: good.Channels, Frequency: good.Frequency, SampleRate: 1e14},
		"channel 1000":           {Channels: []int{999}, Frequency: good.Frequency, SampleRate: good.SampleRate},
	} {
		if _, err := tune(t.Context(), bad); err == nil {
			t.Errorf("it takes %s", name)
		}
	}
}

func samples(tuning driver.Tuning, value complex64) [][]complex64 {
	channels := make([][]complex64, len(tuning.Channels))
	for i := range channels {
		channels[i] = slices.Repeat([]complex64{value}, testSamples)
	}
	return channels
}
