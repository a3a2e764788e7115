package soapy_test

import (
	"context"
	"errors"
	"math"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"hbtest/driver"
	"hbtest/internal/boardtest"
	"hbtest/internal/emulator"
	"hbtest/internal/radiotest"
	"hbtest/internal/soapyapi"
	_ "hbtest/sdr/soapy"
	_ "hbtest/sim/soapysim"
)

type radio interface {
	driver.TimedTransmitter
	driver.TimedReceiver
	driver.Recoverer
	driver.Checker
}

const (
	usrp     = "soapy args: driver=uhd, library: /none, clock_source: external, time_source: external"
	rounding = 1e-4
)

var both = driver.Tuning{Channels: []int{0, 1}, Frequency: 2.4e9, SampleRate: 5e6}

// burst sends and captures one timed burst, as a rig does.
func burst(ctx context.Context, tx, rx radio, heard, sent [][]complex64) error {
	start, err := tx.NextStart(ctx)
	if err == nil {
		err = tx.TransmitAt(ctx, start, sent, 20)
	}
	if err == nil {
		err = rx.CaptureAt(ctx, start, heard, 20)
	}
	if err == nil {
		err = tx.BurstSent(ctx)
	}
	return err
}

func exchange(t *testing.T, b *radiotest.Bench, tx, rx radio, seed int) error {
	t.Helper()
	sent, heard := radiotest.Chirps(2, 5000, 0.5, seed), radiotest.Silence(2, 5000)
	err := burst(t.Context(), tx, rx, heard, sent)
	if err == nil {
		b.Near(heard, sent, rounding)
	}
	return err
}

func pair(t *testing.T, keys string) (b *radiotest.Bench, tx, rx radio) {
	b = radiotest.New(t)
	tx, rx = b.Add("tx", usrp+keys).(radio), b.Add("rx", usrp+keys+", time_from: tx").(radio)
	b.Tune(tx, rx, both)
	return b, tx, rx
}

func TestTwoRadiosAgreeOnTimeAfterEachTuning(t *testing.T) {
	b, tx, rx := pair(t, "")
	b.Must(exchange(t, b, tx, rx, 0))
	began := b.Now()
	b.Must(exchange(t, b, tx, rx, 1))
	if took := b.Now().Sub(began); took > 102*time.Millisecond {
		t.Errorf("a second burst took %v; want only the margin", took)
	}
	b.Tune(tx, rx, driver.Tuning{Channels: []int{1, 0}, Frequency: 1e9, SampleRate: 2e6})
	b.Must(exchange(t, b, tx, rx, 2))
	for _, finding := range rx.Check(t.Context()) {
		if finding.Verdict != driver.Passed {
			t.Errorf("%+v", finding)
		}
	}
}

func TestRadiosWithoutSharedTimeOfferNoBursts(t *testing.T) {
	b := radiotest.New(t)
	tx, rx := b.Add("tx", usrp).(radio), b.Add("rx", usrp).(radio)
	b.Tune(tx, rx, both)
	if _, err := tx.NextStart(t.Context()); !errors.Is(err, driver.ErrUnsupported) {
		t.Errorf("NextStart gave %v", err)
	}
	boardtest.WantError(t, rx.CaptureAt(t.Context(), time.Hour, radiotest.Silence(2, 8), 0), "time_from")
	for seed := range 3 {
		sent, heard := radiotest.Chirps(2, 24, 0.5, seed), radiotest.Silence(2, 9000)
		b.Must(tx.Transmit(t.Context(), sent, float64(30-10*seed)))
		b.Must(rx.Capture(t.Context(), heard, float64(30-10*seed)))
		b.Near(heard, sent, rounding)
	}
	if b.Must(tx.Mute(t.Context())); !b.Silent() {
		t.Error("still on the air")
	}
}

func TestOneRadioAtBothEnds(t *testing.T) {
	b := radiotest.New(t)
	r := b.Add("radio", "soapy args: driver=uhd").(radio)
	if b.Tune(r, r, both); len(b.Played()) > 0 {
		t.Error("opening and tuning transmitted")
	}
	b.Must(exchange(t, b, r, r, 0))

	start, err := r.NextStart(t.Context())
	b.Must(errors.Join(err, b.Sleep(t.Context(), time.Second), r.TransmitAt(t.Context(), start, radiotest.Silence(2, 8), 10)))
	if err := r.BurstSent(t.Context()); !driver.Transient(err) {
		t.Errorf("a late burst gave %v", err)
	}
}

func TestWithoutTimestamps(t *testing.T) {
	b := radiotest.New(t)
	r := b.Add("radio", "soapy args: driver=uhd, timed: false").(radio)
	b.Tune(r, r, driver.Tuning{Channels: []int{1}, Frequency: 1e9, SampleRate: 1e6})
	for seed := range 2 {
		sent, heard := radiotest.Chirps(1, 64, 0.5, seed), radiotest.Silence(1, 3000)
		b.Must(errors.Join(r.Transmit(t.Context(), sent, 5), r.Capture(t.Context(), heard, 5)))
		b.Near(heard, sent, rounding)
	}
	if b.Must(r.Halt(t.Context())); !b.Silent() {
		t.Error("still on the air")
	}
	b.Must(r.Halt(t.Context()))
}

func TestFaultsAreReportedAndRecovered(t *testing.T) {
	for fault, want := range map[emulator.Fault]error{
		emulator.Timeout: driver.ErrTimeout, emulator.ShortReply: driver.ErrTimeout, emulator.GarbledReply: driver.ErrGarbled,
		emulator.Overflow: driver.ErrOverflow, emulator.Disconnect: driver.ErrDisconnected, emulator.BoardReset: driver.ErrDisconnected,
	} {
		// In virtual time a silence costs nothing, and a busy machine causes none.
		t.Run(string(fault), func(t *testing.T) { synctest.Test(t, func(t *testing.T) { strike(t, fault, want) }) })
	}
}

func strike(t *testing.T, fault emulator.Fault, want error) {
	b, tx, rx := pair(t, "")
	victims := []string{"rx"}
	if errors.Is(want, driver.ErrDisconnected) {
		victims = append(victims, "tx")
	}
	for _, victim := range victims {
		b.Ports[victim].Inject(fault)
		if err := exchange(t, b, tx, rx, 0); !errors.Is(err, want) {
			t.Fatalf("on %s, got %v; want %v", victim, err, want)
		}
		if b.Must(errors.Join(tx.Recover(t.Context()), rx.Recover(t.Context()))); !b.Silent() {
			t.Error("not muted after Recover")
		}
		b.Must(exchange(t, b, tx, rx, 1))
	}
}

// buggy is a library whose streams panic after some writes.
type buggy struct {
	soapyapi.Library
	soapyapi.Device
	writes int
}

type buggyStream struct {
	soapyapi.Stream
	writes *int
}

func (l *buggy) Make(args string) (_ soapyapi.Device, err error) {
	l.Device, err = l.Library.Make(args)
	return l, err
}

func (l *buggy) Stream(direction soapyapi.Direction, channels []int, args string) (soapyapi.Stream, error) {
	stream, err := l.Device.Stream(direction, channels, args)
	return buggyStream{stream, &l.writes}, err
}

func (s buggyStream) Write(src [][]complex64, flags soapyapi.Flags, start, timeout time.Duration) (int, error) {
	if *s.writes--; *s.writes < 0 {
		panic("a bug")
	}
	return s.Stream.Write(src, flags, start, timeout)
}

// The first write is on a call's goroutine and the second on the feed's. A panic
// on either would end the program at once, with the transmitter on.
func TestAPanicIsAnErrorAndLeavesTheRadioToBeMuted(t *testing.T) {
	for writes := range 2 {
		synctest.Test(t, func(t *testing.T) {
			b := radiotest.New(t)
			library := &buggy{Library: b.Emulate("radio", usrp).InProcess.(soapyapi.Library), writes: writes}
			opened, err := b.Open("radio", usrp, &driver.Endpoint{InProcess: library})
			b.Must(err)
			r := opened.(radio)
			b.Tune(r, r, both)
			err = r.Transmit(t.Context(), radiotest.Chirps(2, 8, 0.5, 0), 10)
			synctest.Wait()
			boardtest.WantError(t, errors.Join(err, r.Capture(t.Context(), radiotest.Silence(2, 8), 0)), "panicked: a bug")
			if b.Must(r.Halt(t.Context())); !b.Silent() {
				t.Error("still on the air")
			}
		})
	}
}

func TestHaltMutesARadioThatWasLost(t *testing.T) {
	b, tx, rx := pair(t, "")
	b.Ports["tx"].Inject(emulator.Disconnect)
	boardtest.WantError(t, exchange(t, b, tx, rx, 0), "connection lost")
	if b.Must(errors.Join(tx.Mute(t.Context()), tx.Halt(t.Context()))); !b.Silent() {
		t.Error("still on the air")
	}
}

func TestACallEndsWithItsContext(t *testing.T) {
	b, tx, rx := pair(t, ", timeout: 1h")
	b.Must(exchange(t, b, tx, rx, 0))
	b.Ports["rx"].Inject(emulator.Timeout)
	ctx, cancel := context.WithTimeout(t.Context(), 20*time.Millisecond)
	defer cancel()
	if err := rx.Capture(ctx, radiotest.Silence(2, 8), 0); !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("got %v", err)
	}
}

func TestRefusalsComeBeforeTransmitting(t *testing.T) {
	b, tx, _ := pair(t, "")
	for hint, tuning := range map[string]driver.Tuning{
		"fewer chains":    {Channels: []int{0, 1, 2}, Frequency: 1e9, SampleRate: 1e6},
		"70 MHz to 6 GHz": {Channels: []int{0}, Frequency: 7e9, SampleRate: 1e6},
	} {
		_, err := tx.TuneTransmitter(t.Context(), tuning)
		boardtest.WantError(t, err, hint)
	}
	if err := tx.Transmit(t.Context(), radiotest.Chirps(2, 8, 1.2, 0), 10); !errors.Is(err, driver.ErrClipped) {
		t.Errorf("amplitude 1.2 gave %v", err)
	}
	boardtest.WantError(t, tx.TransmitAt(t.Context(), time.Hour, radiotest.Silence(2, 8), -3), "0 to 89.75 dB")
	if len(b.Played()) > 0 {
		t.Error("something was transmitted")
	}
	const typo = "soapy args: driver=uhd, clock_source: extrenal"
	_, err := b.Open("typo", typo, b.Emulate("typo", typo))
	boardtest.WantError(t, err, `did you mean "external"`)
}

// A B210 lists 16 MHz over whole numbers at first, yet makes other rates by
// changing its master clock.
func TestOnlyTheReadBackRefusesARate(t *testing.T) {
	b := radiotest.New(t)
	r := b.Add("radio", "soapy args: driver=uhd").(radio)
	for _, rate := range []float64{5e6, 30.72e6, 20e6} {
		b.Tune(r, r, driver.Tuning{Channels: []int{0}, Frequency: 1e9, SampleRate: rate})
	}
	_, err := r.TuneTransmitter(t.Context(), driver.Tuning{Channels: []int{0}, Frequency: 1e9, SampleRate: 1e8})
	if boardtest.WantError(t, err, "reads back 30.72 MHz, not 100 MHz"); !errors.Is(err, driver.ErrUnsupported) || len(b.Played()) > 0 {
		t.Errorf("got %v, and %d changes on the air", err, len(b.Played()))
	}
}

// SoapyBladeRF gives two channels no timestamps unless it gets meta=meta, and
// then flags each read as timed all the same.
func TestABladeRFGetsRealTimestamps(t *testing.T) {
	b := radiotest.New(t)
	r := b.Add("radio", "soapy args: driver=bladerf, stream_args: buffers=32").(radio)
	b.Tune(r, r, both)
	b.Must(exchange(t, b, r, r, 0))

	const without = "soapy args: driver=bladerf, stream_args: meta=normal"
	_, err := b.Open("other", without, b.Emulate("other", without))
	boardtest.WantError(t, err, "meta=normal", "timed: false")
}

// SoapyBladeRF rounds a gain to whole dB, which could pass the ceiling by half of one.
func TestABladeRFOffersWholeDecibels(t *testing.T) {
	b := radiotest.New(t)
	r := b.Add("radio", "soapy args: driver=bladerf").(radio)
	offered, err := r.TuneTransmitter(t.Context(), both)
	if b.Must(err); offered != (driver.Range{Max: 89, Step: 1}) {
		t.Errorf("the attenuations are %+v", offered)
	}
	boardtest.WantError(t, r.Transmit(t.Context(), radiotest.Silence(2, 8), 10.25), "steps of 1 dB")
}

// SoapyBladeRF multiplies by 2048 without a limit, and the DAC ends at 2047.
func TestFullScaleDoesNotWrapOnABladeRF(t *testing.T) {
	b := radiotest.New(t)
	r := b.Add("radio", "soapy args: driver=bladerf").(radio)
	b.Tune(r, r, both)
	sent, heard := radiotest.Silence(2, 8), radiotest.Silence(2, 8)
	sent[0][0], sent[1][0] = 1-1i, -1+1i
	b.Must(burst(t.Context(), r, r, heard, sent))
	b.Near(heard, sent, 1.1/2048)
}

// A LimeSDR lists transmit gains from -12 to 64 dB, but has a true attenuator only
// for 0 to 52. The rest is a coarse amplifier, whose gain can miss by over 1 dB.
func TestALimeSDROffersOnlyGainsThatItHas(t *testing.T) {
	b := radiotest.New(t)
	r := b.Add("radio", "soapy args: driver=lime").(radio)
	offered, err := r.TuneTransmitter(t.Context(), both)
	if b.Must(err); offered != (driver.Range{Max: 52, Step: 2}) {
		t.Errorf("the attenuations are %+v", offered)
	}
	for attenuation := offered.Min; attenuation <= offered.Max; attenuation += offered.Step {
		b.Must(r.TransmitAt(t.Context(), time.Duration(1e15), radiotest.Chirps(2, 8, 0.5, 0), attenuation))
		if got := b.Playing().Gain[0]; math.Abs(got+attenuation) > 0.1 {
			t.Errorf("%g dB of attenuation gave a gain of %.2f dB", attenuation, got)
		}
	}
}

func TestKeys(t *testing.T) {
	for keys, hint := range map[string]string{"args: serial=1": "driver=uhd", "args: driver=uhd, time_from: a": "time_source"} {
		_, err := boardtest.Config("soapy " + keys)
		boardtest.WantError(t, err, hint)
	}
	for _, args := range []string{"driver=uhd,serial=X", "serial = X, master_clock_rate=2e7, driver=uhd"} {
		config, err := boardtest.Config("soapy args: '" + args + "'")
		if got := config.(driver.Exclusive).Resources(); err != nil || !slices.Equal(got, []string{"soapy:driver=uhd,serial=X"}) {
			t.Errorf("%s gave %v, %v", args, got, err)
		}
	}
}

func TestAMissingLibrary(t *testing.T) {
	_, err := radiotest.New(t).Open("radio", usrp, nil)
	boardtest.WantError(t, err, "cannot load SoapySDR")
}
