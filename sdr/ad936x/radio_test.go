package ad936x_test

import (
	"context"
	"errors"
	"fmt"
	"net"
	"testing"
	"time"

	"go.uber.org/goleak"

	"hbtest/driver"
	"hbtest/internal/boardtest"
	"hbtest/internal/emulator"
	"hbtest/internal/radiotest"
	"hbtest/internal/testenv"
	_ "hbtest/sdr/ad936x"
	_ "hbtest/sim/iiodsim"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

type radio interface {
	driver.Transceiver
	driver.Recoverer
	driver.Checker
}

// lsb is a little over the rounding of one converter, in I and Q together.
const lsb = 0.75 / 2048

func device(model string) string { return "ad936x address: radio.invalid, model: " + model }

func at2400(channels ...int) driver.Tuning {
	return driver.Tuning{Channels: channels, Frequency: 2.4e9, SampleRate: 4e6}
}

func tuned(t testing.TB, model string, channels ...int) (*radiotest.Bench, radio) {
	b := radiotest.New(t)
	r := b.Add("radio", device(model)).(radio)
	b.Tune(r, r, at2400(channels...))
	return b, r
}

// exchange sends a waveform and checks that it comes back.
func exchange(t testing.TB, b *radiotest.Bench, r radio, channels, seed int) error {
	t.Helper()
	sent, heard := radiotest.Chirps(channels, 64, 0.5, seed), radiotest.Silence(channels, 141)
	if err := r.Exchange(t.Context(), heard, sent, 20, 20); err != nil {
		return err
	}
	b.Near(heard, sent, lsb)
	return nil
}

// stepwise is used as a rig with two radios uses each.
type stepwise struct{ radio }

func (s stepwise) Exchange(ctx context.Context, dst, waveform [][]complex64, attenuation, gain float64) error {
	if err := s.Transmit(ctx, waveform, attenuation); err != nil {
		return err
	}
	return s.Capture(ctx, dst, gain)
}

// The emulator queues four buffers, runs its AGC until told otherwise, and skews
// an FMCOMMS5's second chip until it is synchronized.
func TestEachCaptureShowsTheLatestWaveform(t *testing.T) {
	for _, c := range []struct {
		model    string
		channels []int
	}{
		{"pluto", []int{0}}, {"pluto-2r2t", []int{0, 1}}, {"pluto-2r2t", []int{1}}, {"fmcomms2", []int{1, 0}},
		{"fmcomms3", []int{0, 1}}, {"fmcomms5", []int{0, 1, 2, 3}}, {"fmcomms5", []int{3, 0, 2}},
	} {
		t.Run(fmt.Sprint(c), func(t *testing.T) {
			b, r := tuned(t, c.model, c.channels...)
			if len(b.Played()) != 0 {
				t.Error("opening and tuning transmitted")
			}
			for seed, r := range []radio{r, r, stepwise{r}, stepwise{r}, r, r} {
				b.Must(exchange(t, b, r, len(c.channels), seed))
			}
			b.Near([][]complex64{b.Playing().Samples[c.channels[0]]}, radiotest.Chirps(1, 64, 0.5, 5), lsb)
			for _, finding := range r.Check(t.Context()) {
				if finding.Verdict != driver.Passed {
					t.Errorf("%+v", finding)
				}
			}
		})
	}
}

func TestASettingCostsOneRoundTripAndOneRecording(t *testing.T) {
	b, r := tuned(t, "pluto-2r2t", 0, 1)
	b.Must(exchange(t, b, r, 2, 0))
	for _, c := range []struct {
		radio
		seed, trips int
	}{{r, 1, 1}, {r, 1, 1}, {stepwise{r}, 2, 2}, {stepwise{r}, 2, 1}} { // a seed that repeats gives the same waveform
		b.Ports["radio"].Spent()
		b.Records()
		b.Must(exchange(t, b, c.radio, 2, c.seed))
		if spent, records := b.Ports["radio"].Spent(), b.Records(); spent.RoundTrips != c.trips || records != 1 {
			t.Errorf("spent %+v and %d recordings; want %d round trips and 1", spent, records, c.trips)
		}
	}
}

func TestTransmitScaling(t *testing.T) {
	b, r := tuned(t, "pluto", 0)
	for amplitude, top12 := range map[float32]float32{0.5: 16384 >> 4, 1: 32767 >> 4, -1: -32768 >> 4} {
		sent := radiotest.Silence(1, 8)
		sent[0][0] = complex(amplitude, 0)
		b.Must(r.Transmit(t.Context(), sent, 10.25))
		if got := b.Playing(); real(got.Samples[0][0])*2048 != top12 || got.Gain[0] != -10.25 {
			t.Errorf("amplitude %v gave %v at %v dB; want %v/2048 at -10.25", amplitude, got.Samples[0][0], got.Gain, top12)
		}
	}
	before := len(b.Played())
	if err := r.Transmit(t.Context(), radiotest.Chirps(1, 8, 1.2, 0), 10); !errors.Is(err, driver.ErrClipped) || len(b.Played()) != before {
		t.Errorf("amplitude 1.2 gave %v, and %d changes on the air", err, len(b.Played())-before)
	}
}

func TestAWaveformNeverMeetsLessThanItsAttenuation(t *testing.T) {
	b, r := tuned(t, "pluto", 0)
	attenuations := map[int]float64{8: 10, 16: 40, 24: 0, 32: 30, 40: 30, 48: 5} // by the waveform's length
	for _, length := range []int{8, 16, 24} {
		b.Must(r.Transmit(t.Context(), radiotest.Chirps(1, length, 0.5, 0), attenuations[length]))
	}
	for _, length := range []int{32, 40, 48} {
		b.Must(r.Exchange(t.Context(), radiotest.Silence(1, 8), radiotest.Chirps(1, length, 0.5, 0), attenuations[length], 20))
	}
	b.Must(r.Halt(t.Context()))
	for _, signal := range b.Played() {
		if len(signal.Samples) == 0 {
			continue
		}
		if least, ours := attenuations[len(signal.Samples[0])]; !ours || -signal.Gain[0] < least {
			t.Errorf("%d samples were on the air at %v dB", len(signal.Samples[0]), signal.Gain[0])
		}
	}
}

func TestNothingStaysOnTheAir(t *testing.T) {
	for _, faults := range [][]emulator.Fault{nil, {emulator.Disconnect}, {emulator.GarbledReply, emulator.Disconnect}, {emulator.BoardReset}} {
		for _, noticed := range []bool{false, true} {
			b, r := tuned(t, "fmcomms5", 0, 1, 2, 3)
			b.Must(exchange(t, b, r, 4, 0))
			b.Ports["radio"].Inject(faults...)
			if noticed {
				_ = r.Capture(t.Context(), radiotest.Silence(4, 8), 20)
			}
			b.Must(r.Halt(t.Context()))
			b.Must(r.Halt(t.Context()))
			peer := radiotest.Dial(t, b.Address("radio"))
			peer.Holds("ad9361-phy-B OUTPUT voltage1 hardwaregain", "-89.750000 dB")
			peer.Holds("ad9361-phy OUTPUT TX_LO powerdown", "1")
			peer.Holds("cf-ad9361-dds-core-B OUTPUT altvoltage7 scale", "0.000000")
			if !b.Silent() {
				t.Errorf("still on the air after %v", faults)
			}
		}
	}
}

func TestOpeningUndoesWhatAnotherProgramLeft(t *testing.T) {
	b := radiotest.New(t)
	endpoint := b.Emulate("radio", device("pluto"))
	peer := radiotest.Dial(t, endpoint.Address)
	peer.Write("cf-ad9361-dds-core-lpc OUTPUT altvoltage0 raw", "1")
	peer.Write("ad9361-phy DEBUG loopback", "1")
	peer.Write("ad9361-phy INPUT out voltage_filter_fir_en", "1")
	if b.Silent() {
		t.Fatal("the tone is not on")
	}
	r, err := b.Open("radio", device("pluto"), endpoint)
	if b.Must(err); !b.Silent() {
		t.Error("the tone is still on")
	}
	b.Tune(r, r, at2400(0))
	peer.Holds("ad9361-phy DEBUG loopback", "0")
	peer.Holds("ad9361-phy INPUT out voltage_filter_fir_en", "0")
	peer.Holds("ad9361-phy INPUT voltage0 sampling_frequency", "4000000")
	peer.Holds("ad9361-phy OUTPUT voltage0 rf_bandwidth", "4000000")
}

func TestFaultsAreReportedAndRecovered(t *testing.T) {
	for fault, want := range map[emulator.Fault]error{
		emulator.Timeout: driver.ErrTimeout, emulator.ShortReply: driver.ErrTimeout, emulator.Disconnect: driver.ErrDisconnected,
		emulator.GarbledReply: driver.ErrGarbled, emulator.Overflow: driver.ErrOverflow, emulator.BoardReset: driver.ErrDisconnected,
	} {
		t.Run(string(fault), func(t *testing.T) {
			t.Parallel()
			b := radiotest.New(t)
			r := b.Add("radio", device("fmcomms5, timeout: 700ms")).(radio)
			b.Tune(r, r, at2400(0, 1, 2, 3))
			b.Must(exchange(t, b, r, 4, 0))
			for seed, r := range []radio{stepwise{r}, stepwise{r}, r} { // in a capture, in a transmission, and in both at once
				b.Ports["radio"].Inject(fault)
				if err := exchange(t, b, r, 4, seed); !errors.Is(err, want) {
					t.Fatalf("got %v; want %v", err, want)
				}
				if b.Must(r.Recover(t.Context())); !b.Silent() {
					t.Error("not muted after Recover")
				}
				b.Must(exchange(t, b, r, 4, 5))
			}
		})
	}
}

func TestMuteReconnectsAndTheNextUseRetunes(t *testing.T) {
	b, r := tuned(t, "pluto", 0)
	b.Must(exchange(t, b, r, 1, 0))
	b.Ports["radio"].Inject(emulator.BoardReset)
	b.Must(r.Mute(t.Context()))
	b.Must(exchange(t, b, r, 1, 1))
}

func TestAPauseIsNoOverflow(t *testing.T) {
	b, r := tuned(t, "pluto", 0)
	b.Must(exchange(t, b, r, 1, 0))
	peer := radiotest.Dial(t, b.Address("radio"))
	peer.Expect("OPEN cf-ad9361-lpc 8 00000003\r\n", "0\n")
	b.Must(b.Sleep(t.Context(), time.Hour))
	peer.Expect("CLOSE cf-ad9361-lpc\r\n", "0\n")
	peer.Holds("cf-ad9361-lpc DEBUG direct_reg_access", "0x4")
	b.Must(exchange(t, b, r, 1, 1))
}

func TestRefusalsComeBeforeTransmitting(t *testing.T) {
	b, r := tuned(t, "pluto", 0)
	for hint, tuning := range map[string]driver.Tuning{
		"2r2t mode":            at2400(0, 1),
		"used twice":           at2400(0, 0),
		"325 MHz to 3.8 GHz":   {Channels: []int{0}, Frequency: 5.8e9, SampleRate: 4e6},
		"2.083334 MHz to 61.4": {Channels: []int{0}, Frequency: 2.4e9, SampleRate: 1e6},
	} {
		_, err := r.TuneTransmitter(t.Context(), tuning)
		boardtest.WantError(t, err, hint)
		_, err = r.TuneReceiver(t.Context(), tuning)
		boardtest.WantError(t, err, hint)
	}
	boardtest.WantError(t, r.Transmit(t.Context(), radiotest.Silence(1, 8), -1), "0 to 89.75 dB")
	boardtest.WantError(t, r.Transmit(t.Context(), radiotest.Silence(1, 8), 0.1), "steps of 0.25 dB")
	boardtest.WantError(t, r.Transmit(t.Context(), radiotest.Silence(1, 7), 10), "multiple of 8")
	boardtest.WantError(t, r.Transmit(t.Context(), radiotest.Silence(2, 8), 10), "1 are tuned")
	boardtest.WantError(t, r.Capture(t.Context(), radiotest.Silence(1, 8), 72), "-3 to 71 dB")
	_, err := r.TuneReceiver(t.Context(), driver.Tuning{Channels: []int{0}, Frequency: 1e9, SampleRate: 5e6})
	b.Must(err)
	boardtest.WantError(t, r.Transmit(t.Context(), radiotest.Silence(1, 8), 10), "share one sample rate")
	if len(b.Played()) != 0 {
		t.Error("something was transmitted")
	}
}

func TestTheModelIsChecked(t *testing.T) {
	b := radiotest.New(t)
	_, err := b.Open("a", device("pluto-2r2t"), b.Emulate("a", device("pluto")))
	boardtest.WantError(t, err, "2r2t mode", "127.0.0.1")
	_, err = b.Open("b", device("fmcomms3"), b.Emulate("b", device("fmcomms5")))
	boardtest.WantError(t, err, "model: fmcomms5")
	_, err = b.Open("c", device("pluto"), b.Emulate("c", "cn0566 address: kit.invalid"))
	boardtest.WantError(t, err, "no AD936x", "one-bit-adc-dac")
}

func TestAnotherUserOfTheBuffersIsNamed(t *testing.T) {
	b, r := tuned(t, "fmcomms3", 0)
	peer := radiotest.Dial(t, b.Address("radio"))
	peer.Expect("OPEN cf-ad9361-dds-core-lpc 8 00000003 CYCLIC\r\nOPEN cf-ad9361-lpc 8 0000000c\r\n", "0\n0\n")
	if err := r.Transmit(t.Context(), radiotest.Silence(1, 8), 10); !errors.Is(err, driver.ErrBusy) {
		t.Errorf("Transmit gave %v", err)
	}
	b.Must(r.Recover(t.Context()))
	if err := r.Capture(t.Context(), radiotest.Silence(1, 8), 10); !errors.Is(err, driver.ErrBusy) {
		t.Errorf("Capture gave %v", err)
	}
}

func TestACallEndsWithItsContext(t *testing.T) {
	b := radiotest.New(t)
	r := b.Add("radio", device("pluto, timeout: 1h")).(radio)
	b.Tune(r, r, at2400(0))
	b.Must(exchange(t, b, r, 1, 0))
	b.Ports["radio"].Inject(emulator.Timeout)
	ctx, cancel := context.WithTimeout(t.Context(), 20*time.Millisecond)
	defer cancel()
	if err := r.Capture(ctx, radiotest.Silence(1, 8), 20); !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("got %v", err)
	}
	if b.Must(r.Halt(t.Context())); !b.Silent() {
		t.Error("still on the air")
	}
}

func TestAnUnreachableRadio(t *testing.T) {
	b, r := tuned(t, "pluto", 0)
	b.Unplug("radio")
	boardtest.WantError(t, r.Halt(t.Context()), "may still be on", b.Address("radio"))

	silent := radiotest.Serve(t, func(*net.TCPConn) { <-t.Context().Done() })
	_, err := b.Open("silent", "ad936x model: pluto, timeout: 30ms, address: '"+silent+"'", nil)
	boardtest.WantError(t, err, "no answer in time", silent)
}

func TestBadKeys(t *testing.T) {
	for keys, hint := range map[string]string{
		"model: pluto": "address", "model: pluto, address: 'usb:1.2.5'": "network address",
		"model: plutto, address: a": `"pluto"`, "model: pluto, address: a, timeout: 0s": "timeout",
	} {
		_, err := boardtest.Config("ad936x " + keys)
		boardtest.WantError(t, err, hint)
	}
}

// The real daemon parses our pipelined requests and passes them on through libiio.
func TestThroughTheRealDaemon(t *testing.T) {
	b := radiotest.New(t)
	relay := radiotest.RealDaemon(t, "ip:"+b.Emulate("radio", device("fmcomms5")).Address)
	opened, err := b.Open("radio", "ad936x model: fmcomms5, address: '"+relay+"'", nil)
	b.Must(err)
	r := opened.(radio)
	if !r.Identity().Emulated {
		t.Error("the emulator passes for hardware")
	}
	b.Tune(r, r, at2400(0, 1, 2, 3))
	for seed := range 3 {
		b.Must(exchange(t, b, r, 4, seed))
	}
	for seed, r := range []radio{stepwise{r}, r} {
		sent, heard := radiotest.Chirps(4, 1<<16, 0.5, seed), radiotest.Silence(4, 1<<16)
		b.Must(r.Exchange(t.Context(), heard, sent, 20, 20))
		b.Near(heard, sent, lsb)
	}
	if b.Must(r.Halt(t.Context())); !b.Silent() {
		t.Error("still on the air")
	}
}

// A daemon on a dump of a real board serves its context and refuses the rest, so
// a radio that is recognised fails at its first write.
func TestRealBoardsAreRecognised(t *testing.T) {
	for dump, model := range map[string]string{"pluto": "pluto", "fmcomms2-3": "fmcomms2", "fmcomms5": "fmcomms5"} {
		address := radiotest.RealDaemon(t, "xml:"+testenv.Shared(t, "hardware/iio-contexts/"+dump+".xml"))
		_, err := radiotest.New(t).Open("radio", "ad936x model: "+model+", address: '"+address+"'", nil)
		boardtest.WantError(t, err, "OUTPUT voltage0 hardwaregain 7 -89.75", "not implemented")
	}
}

func BenchmarkSetting(b *testing.B) {
	bench, r := tuned(b, "pluto-2r2t", 0, 1)
	waveforms := [][][]complex64{radiotest.Chirps(2, 1024, 0.5, 0), radiotest.Chirps(2, 1024, 0.5, 1)}
	heard := radiotest.Silence(2, 2100)
	for i := 0; b.Loop(); i++ {
		bench.Must(r.Exchange(b.Context(), heard, waveforms[i%2], 20, 20))
	}
}

// slowClock makes every exchange seem to take step.
type slowClock struct {
	driver.WallClock
	now  time.Time
	step time.Duration
}

func (c *slowClock) Now() time.Time {
	c.now = c.now.Add(c.step)
	return c.now
}

func TestAFlagThatAFullQueueExplainsIsRetakenOnce(t *testing.T) {
	b, clock := radiotest.New(t), new(slowClock)
	config, err := boardtest.Config(device("pluto"))
	b.Must(err)
	opened, err := config.Open(t.Context(), driver.Env{Clock: clock, Emulator: b.Emulate("radio", device("pluto"))})
	b.Must(err)
	defer func() { b.Must(opened.Halt(t.Context())) }()
	r := opened.(radio)
	b.Tune(r, r, at2400(0))
	clock.step = time.Second

	b.Ports["radio"].Inject(emulator.Overflow)
	b.Must(exchange(t, b, r, 1, 0)) // no spoiled sample comes through
	b.Records()
	// On a link where the flag is always up, only the first capture is retaken.
	b.Ports["radio"].Inject(emulator.Overflow, emulator.Overflow, emulator.Overflow, emulator.Overflow)
	for range 3 {
		b.Must(r.Capture(t.Context(), radiotest.Silence(1, 8), 20))
	}
	if records := b.Records(); records != 4 {
		t.Errorf("%d recordings; want 4", records)
	}
}
