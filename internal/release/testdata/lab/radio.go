package main

import (
	"context"
	"errors"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"os"
	"slices"

	"hbtest/driver"
)

func init() {
	driver.Register(driver.Type{Name: "toy-radio", Summary: "A radio that hears itself through a file-board.", New: func() driver.Config { return new(radioConfig) }})
}

type radioConfig struct {
	Codes string `yaml:"codes" doc:"The file of the board that its signal passes."`
}

func (c *radioConfig) Validate() error { return nil }

func (c *radioConfig) Open(context.Context, driver.Env) (driver.Device, error) {
	return &radio{codes: c.Codes, rng: rand.New(rand.NewPCG(1, 2))}, nil
}

// toyChannel is from the one transmit antenna to the board's four.
var toyChannel = []complex128{1, 1i, -1, -1i}

// radio has a path gain of −60 dB, and a noise of −110 dB per antenna.
type radio struct {
	codes       string
	rng         *rand.Rand
	waveform    []complex64
	attenuation float64
	halted      bool
}

func (r *radio) Identity() driver.Identity {
	return driver.Identity{Model: "toy radio", Emulated: true}
}

func (r *radio) ready(ctx context.Context, level float64) error {
	if r.halted || level < 0 || level > 80 {
		return errors.New("halted, or a level outside 0 to 80 dB")
	}
	return ctx.Err()
}

func (r *radio) TuneTransmitter(ctx context.Context, t driver.Tuning) (driver.Range, error) {
	if !slices.Equal(t.Channels, []int{0}) || t.Frequency > 6e9 || t.SampleRate > 60e6 {
		return driver.Range{}, driver.ErrUnsupported
	}
	return driver.Range{Max: 80}, r.ready(ctx, 0)
}

func (r *radio) TuneReceiver(ctx context.Context, t driver.Tuning) (driver.Range, error) {
	return r.TuneTransmitter(ctx, t)
}

func (r *radio) Transmit(ctx context.Context, waveform [][]complex64, attenuation float64) error {
	for _, x := range waveform[0] {
		if fits := real(x)*real(x) <= 1 && imag(x)*imag(x) <= 1; !fits {
			return driver.ErrClipped
		}
	}
	err := r.ready(ctx, attenuation)
	if err == nil {
		r.waveform, r.attenuation = slices.Clone(waveform[0]), attenuation
	}
	return err
}

func (r *radio) Capture(ctx context.Context, dst [][]complex64, gain float64) error {
	amplitude := func(decibels float64) complex128 { return complex(math.Pow(10, decibels/20), 0) }
	codes, _ := os.ReadFile(r.codes) // with no file, nothing passes
	var path complex128
	for antenna, code := range codes {
		path += toyChannel[antenna] * cmplx.Rect(1, 2*math.Pi*float64(code)/64) * amplitude(gain-60-r.attenuation)
	}
	for n := range dst[0] {
		x := complex(r.rng.NormFloat64(), r.rng.NormFloat64()) * math.Sqrt2 * amplitude(gain-110)
		if r.waveform != nil {
			x += path * complex128(r.waveform[(n+5)%len(r.waveform)])
		}
		dst[0][n] = complex64(x)
	}
	return r.ready(ctx, gain)
}

func (r *radio) Mute(context.Context) error {
	r.waveform = nil
	return nil
}

func (r *radio) Halt(ctx context.Context) error {
	r.halted = true
	return r.Mute(ctx)
}
