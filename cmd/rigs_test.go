package cmd

import (
	"fmt"
	"math"
	"math/cmplx"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"testing"
	"time"

	"hbtest/internal/boardtest"
	"hbtest/internal/npy"
	"hbtest/internal/ser2nettest"
	"hbtest/internal/soapytest"
)

// shippedRigs name real addresses, so tests use them with --sim or emulate alone.
var shippedRigs = []string{"phaser", "sband", "quad", "xband", "usrp"}

func TestShippedRigsMeasureWhatIsPredicted(t *testing.T) {
	t.Parallel()
	for _, name := range shippedRigs {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r, _ := runResult(t, "--rig", name, "--sim")
			if !r.Simulated || !r.Complete || *r.NMSE > -3 || math.Abs(*r.NMSE-*r.PredictedNMSE) > 1 || len(r.Warnings) > 0 {
				t.Errorf("measured %.2f dB, predicted %.2f dB: %+v", *r.NMSE, *r.PredictedNMSE, r)
			}
		})
	}
}

// loopbackRig has its devices at a closed port until flags point them elsewhere. Their
// deadlines are long, so that a busy machine does not pass for silent hardware.
const loopbackRig = `
frequency: 2 GHz
devices:
  pico: {type: serprog, address: "127.0.0.1:1", timeout: 1min, startup: 1min}
  shifters: {type: adar1000, bus: pico, direction: rx, chips: [{address: 0}], no_external_pa: true}
  pluto: {type: ad936x, model: pluto-2r2t, address: "127.0.0.1:1", timeout: 1min}
tx: {antennas: 2, network: direct, radio: pluto, alignment: fixed}
rx: {antennas: 4, chains: 2, bits: 7, network: subarray, radio: pluto, boards: [{device: shifters}], alignment: fixed}
ceiling: {attenuation: 10dB}
training: {energy: 40dB, trials: 2}
`

// wantChannel compares a run's last estimate with h, up to one common factor.
func wantChannel(t *testing.T, dir string, h []complex128) {
	t.Helper()
	file, err := npy.Open(filepath.Join(dir, "estimate.npy"))
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	estimate := make([]complex128, len(h))
	if err := file.ReadRow(file.Shape()[0]-1, estimate); err != nil {
		t.Fatal(err)
	}
	var cross, own, whole complex128
	for i, x := range estimate {
		cross, own, whole = cross+x*cmplx.Conj(h[i]), own+x*cmplx.Conj(x), whole+h[i]*cmplx.Conj(h[i])
	}
	if missed := 1 - real(cross*cmplx.Conj(cross)/own/whole); !(missed < 0.01) {
		t.Errorf("the estimate misses %.2g of the channel's power: %v", missed, estimate)
	}
}

func TestRunThroughRealSer2net(t *testing.T) {
	t.Parallel()
	h := make([]complex128, 16)
	for i := range h {
		h[i] = cmplx.Rect(1, float64(i*i))
	}
	channel := filepath.Join(t.TempDir(), "h.npy")
	if err := npy.Write(channel, []int{4, 4}, h); err != nil {
		t.Fatal(err)
	}
	config := filepath.Join(t.TempDir(), "emulated.yaml")
	e := startEmulate(t, "--rig", "sband", "--channel", channel, "--out", config)
	r, dir := runResult(t, "--config", config, "--trials", "2", "--energy", "45dB", "--set", "devices.pluto.timeout=1min",
		"--set", fmt.Sprintf("devices.pico={type: serprog, address: %q, timeout: 1min, startup: 1min}", ser2nettest.Start(t, e.address("pico"))))
	if !r.Simulated || !r.Complete {
		t.Errorf("got %+v", r)
	}
	wantChannel(t, dir, h)
}

func TestRunThroughRealSoapySDR(t *testing.T) {
	config := rigFile(t, fmt.Sprintf(`
frequency: 2 GHz
devices: {sdr: {type: soapy, args: "%s,serial=%d", timeout: 1min}}
tx: {antennas: 2, network: direct, radio: sdr, alignment: fixed}
rx: {antennas: 2, network: direct, radio: sdr, alignment: fixed}
ceiling: {attenuation: 0dB}
training: {energy: 40dB, trials: 3}`, soapytest.Args, os.Getpid())) // a lock of its own, should the tests run twice at once
	soapytest.Module(t)
	dir := filepath.Join(t.TempDir(), "run")
	if out, err := program(t, "run", "--config", config, "--out", dir).CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	wantChannel(t, dir, append(soapytest.Channel[0][:], soapytest.Channel[1][:]...))

	// The first transmit chain reaches the second receive chain 90° after the first.
	for want, args := range map[string][]string{`-(89|90)\.\d° from chain 1`: {"capture", "--tone", "--out", t.TempDir()}, "muted again": {"tone", "--for", "300ms"}} {
		if out, err := program(t, append(args, "--config", config)...).CombinedOutput(); err != nil || !regexp.MustCompile(want).Match(out) {
			t.Errorf("%v\n%s", err, out)
		}
	}
}

func TestOneChannelPlutoFailsBeforeTransmitting(t *testing.T) {
	t.Parallel()
	config := rigFile(t, loopbackRig)
	e := startEmulate(t, "--config", config, "--set", "devices.pluto.model=pluto")
	for _, model := range []string{"pluto", "pluto-2r2t"} {
		args := append(e.flags(), "--config", config, "--set", "devices.pluto.model="+model, "--out", filepath.Join(t.TempDir(), "run"))
		call(t, append([]string{"run"}, args...)...).wantError(t, 3, "device pluto", "2r2t mode")
	}
	wantMuted(t, e.address("pluto"), true)
	if len(e.events) > 0 {
		t.Errorf("the emulator said: %s", <-e.events)
	}
}

func TestDevicesThatFailGiveATimelyErrorWithTheWayOut(t *testing.T) {
	t.Parallel()
	config, missing := rigFile(t, loopbackRig), filepath.Join(t.TempDir(), "ttyACM9")
	silent, closed := boardtest.SilentPort(t), boardtest.ClosedPort(t)
	e := startEmulate(t, "--config", config)
	for _, c := range []struct {
		change string
		status int
		parts  []string
	}{
		{"devices.pluto.address=" + closed, 3, []string{"device pluto", closed, "check"}},
		{"devices.pico={type: serprog, port: '" + missing + "'}", 3, []string{"device pico", missing, "plug"}},
		{"devices.pluto={type: ad936x, model: pluto-2r2t, timeout: 200ms, address: '" + silent + "'}", 3, []string{"device pluto", silent, "no answer"}},
		{"devices.pico={type: serprog, startup: 500ms, address: '" + silent + "'}", 3, []string{"device pico", silent, "firmware"}},
		{"devices.shifters.chips=[{address: 2}]", 3, []string{"device shifters", "chip"}},
		{"frequency=9 GHz", 3, []string{"device pluto", "9 GHz", "6 GHz"}},
		{"frequency=9 THz", 2, []string{"frequency"}},
	} {
		for _, command := range [][]string{{"run", "--out", filepath.Join(t.TempDir(), "run")}, {"tone"}} {
			started := time.Now()
			call(t, append(append(command, e.flags()...), "--config", config, "--set", c.change)...).wantError(t, c.status, c.parts...)
			if took := time.Since(started); took > 10*time.Second {
				t.Errorf("%s with %s took %v", command[0], c.change, took)
			}
		}
	}
	if len(e.events) > 0 {
		t.Errorf("nothing may be transmitted, but the emulator said: %s", <-e.events)
	}
}

// A transmitting ADAR1000 at the receive end would also turn its amplifiers on.
func TestABoardOfTheWrongDirectionIsRefused(t *testing.T) {
	t.Parallel()
	for name, device := range map[string]string{"xband": "rx-array", "phaser": "beam"} {
		call(t, "check", "--rig", name, "--sim", "--set", "devices."+device+".direction=tx").wantError(t, 2, "rx.boards.0.device", device+" is set up for tx")
	}
}

func TestABusyRigNamesItsHolder(t *testing.T) {
	t.Parallel()
	config := rigFile(t, loopbackRig)
	e := startEmulate(t, "--config", config)
	holder := program(t, append([]string{"tone", "--for", "10min", "--config", config}, e.flags()...)...)
	if err := holder.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = holder.Wait() })
	e.awaitTone(t)
	call(t, append([]string{"set", "--config", config}, e.flags()...)...).wantError(t, 3, strconv.Itoa(holder.Process.Pid), "--wait")
	wantMuted(t, e.address("pluto"), false)
}

// An FTDI adapter's latency timer allows 62 round trips a second. Later trials
// would also spend some on aligning the chains again.
func TestASlowAdapterCostsOneRoundTripPerSettingAndTheRateIsShown(t *testing.T) {
	t.Parallel()
	got := succeed(t, "run", "--rig", "sband", "--sim", "--trials", "1", "--set", "sim={round_trips: {pico: 16ms}}", "--out", filepath.Join(t.TempDir(), "run"))
	found := regexp.MustCompile(`([\d.]+) settings(/s| a second| per second)`).FindStringSubmatch(got.stdout)
	if found == nil {
		t.Fatalf("no rate is shown:\n%s", got.stdout)
	}
	if rate, _ := strconv.ParseFloat(found[1], 64); rate < 55 || rate > 63 {
		t.Errorf("%g settings a second, want about 62.5", rate)
	}
}
