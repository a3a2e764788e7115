//go:build (linux || darwin) && (amd64 || arm64) && !nosoapy

package soapy_test

import (
	"errors"
	"os"
	"path/filepath"
	"testing"
	"time"

	"hbtest/driver"
	"hbtest/internal/boardtest"
	"hbtest/internal/radiotest"
	"hbtest/internal/soapytest"
)

// throughChannel is what the test module makes of a burst, when the gain equals
// the attenuation.
func throughChannel(sent [][]complex64) [][]complex64 {
	const pathGain = 0.1
	want := radiotest.Silence(2, len(sent[0])+soapytest.Delay)
	for m, row := range soapytest.Channel {
		for n, h := range row {
			for i, x := range sent[n] {
				want[m][i+soapytest.Delay] += complex64(pathGain*h) * x
			}
		}
	}
	return want
}

func TestThroughTheRealLibrary(t *testing.T) {
	soapytest.Module(t)
	const noise = 5e-3 // five times the module's at a gain of 20 dB
	sent, heard := radiotest.Chirps(2, 2504, 0.5, 0), radiotest.Silence(2, 2504+soapytest.Delay)
	// run opens the module with more arguments and keys, and does one burst.
	run := func(t *testing.T, args, keys string) (*radiotest.Bench, radio, error) {
		b := radiotest.New(t)
		opened, err := b.Open("radio", "soapy args: '"+soapytest.Args+args+"', clock_source: external, timeout: 1m"+keys, nil)
		if err != nil {
			return b, nil, err
		}
		r := opened.(radio)
		if _, err := r.TuneReceiver(t.Context(), both); err != nil {
			return b, r, err
		}
		attenuations, err := r.TuneTransmitter(t.Context(), both)
		if b.Must(err); attenuations != (driver.Range{Max: 60, Step: 0.5}) {
			t.Errorf("the attenuations are %+v", attenuations)
		}
		return b, r, burst(t.Context(), r, r, heard, sent)
	}

	for args, keys := range map[string]string{"": ", rx_antenna: LOOP", ",fault=stale": "", ",fault=untimed": ", stream_args: meta=meta"} {
		t.Run("burst"+args, func(t *testing.T) {
			b, _, err := run(t, args, keys)
			b.Must(err)
			b.Near(heard, throughChannel(sent), noise)
		})
	}
	t.Run("tone", func(t *testing.T) {
		b, r, err := run(t, "", "")
		b.Must(err)
		if got := r.Identity().Model; got != "test module (hbtest_loopback)" {
			t.Errorf("the model is %q", got)
		}
		steady := radiotest.Silence(2, 8)
		for n := range 8 {
			steady[1][n] = 0.5
		}
		b.Must(errors.Join(r.Transmit(t.Context(), steady, 20), r.Capture(t.Context(), heard, 20)))
		b.Near(heard, [][]complex64{{0.05 * complex64(soapytest.Channel[0][1])}, {0.05 * complex64(soapytest.Channel[1][1])}}, noise)
		b.Must(errors.Join(r.Mute(t.Context()), r.Capture(t.Context(), heard, 20)))
		b.Near(heard, radiotest.Silence(2, 1), noise)

		_, err = r.TuneReceiver(t.Context(), driver.Tuning{Channels: []int{0}, Frequency: 4e9, SampleRate: 1e6})
		boardtest.WantError(t, err, "100 MHz to 3 GHz, 5 GHz to 6 GHz")
		_, err = r.TuneReceiver(t.Context(), driver.Tuning{Channels: []int{0}, Frequency: 1e9, SampleRate: 13e6})
		boardtest.WantError(t, err, "unlucky rate") // the text of a C++ exception
	})
	for fault, hint := range map[string]string{
		"overflow": "samples were lost (SOAPY_SDR_OVERFLOW)", "gap": "jump by 37 samples", "late": "raise `start_margin`",
		"untimed": "meta=meta", "deaf": "reads back 0 Hz", "unlocked": "10 MHz cable",
	} {
		t.Run(fault, func(t *testing.T) {
			_, _, err := run(t, ",fault="+fault, "")
			boardtest.WantError(t, err, hint)
		})
	}
	// hang leaves a capture stuck inside the library until release is called.
	hang := func(t *testing.T) (b *radiotest.Bench, r radio, device string, release func()) {
		b, until := radiotest.New(t), filepath.Join(t.TempDir(), "released")
		device = "soapy args: '" + soapytest.Args + ",fault=hang,until=" + until + "', timeout: 50ms, start_margin: 1ms"
		opened, err := b.Open("radio", device, nil)
		b.Must(err)
		b.Tune(opened, opened, both)
		err = opened.(radio).Capture(t.Context(), heard, 20)
		if boardtest.WantError(t, err, "does not return"); !errors.Is(err, driver.ErrTimeout) {
			t.Errorf("got %v", err)
		}
		return b, opened.(radio), device, func() { b.Must(os.WriteFile(until, nil, 0o600)) }
	}
	t.Run("hang", func(t *testing.T) {
		b, r, _, release := hang(t)
		release()
		b.Must(r.Recover(t.Context()))
	})
	t.Run("a halt that had to give up ends when the library returns", func(t *testing.T) {
		b, r, device, release := hang(t)
		boardtest.WantError(t, r.Halt(t.Context()), "may still be on")
		release()
		err := driver.ErrBusy
		for deadline := time.Now().Add(time.Minute); err != nil && time.Now().Before(deadline); time.Sleep(time.Millisecond) {
			_, err = b.Open("again", device, nil)
		}
		b.Must(err)
		boardtest.WantError(t, r.Recover(t.Context()), "has been halted")
	})
	// SoapySDR hands out one device again if other arguments find the same radio.
	t.Run("one radio under two names", func(t *testing.T) {
		b, r, err := run(t, "", "")
		b.Must(err)
		_, err = b.Open("second", "soapy args: "+soapytest.Args, nil)
		boardtest.WantError(t, err, "already open", "serial")
		b.Must(burst(t.Context(), r, r, heard, sent))
	})
	t.Run("no radio", func(t *testing.T) {
		_, err := radiotest.New(t).Open("radio", "soapy args: driver=absent", nil)
		boardtest.WantError(t, err, "SoapySDRUtil --find")
		_, err = radiotest.New(t).Open("radio", "soapy args: 'driver=null,type=null'", nil)
		boardtest.WantError(t, err, "no channels")
	})
}
