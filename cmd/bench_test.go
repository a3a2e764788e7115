package cmd

import (
	"encoding/json"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"hbtest/internal/bench"
	"hbtest/internal/npy"
)

// decoded runs a command with --json, and reads what it prints.
func decoded[T any](t *testing.T, args ...string) (result T) {
	t.Helper()
	if got := succeed(t, append(args, "--json")...); json.Unmarshal([]byte(got.stdout), &result) != nil {
		t.Fatalf("standard output is not JSON alone:\n%s", got.stdout)
	}
	return result
}

func TestSetTakesEveryFormOfState(t *testing.T) {
	t.Parallel()
	config, dir := rigFile(t, smallRig), t.TempDir()
	table, slots := filepath.Join(dir, "codes.csv"), filepath.Join(dir, "rx_codes.npy")
	if err := os.WriteFile(table, []byte("\ufeff# by hand\r\n1,2\r\n3,off\r\n5,6\r\n7,8\r\n"), 0o644); err != nil {
		t.Fatal(err)
	}
	if err := npy.Write(slots, []int{2, 4, 2}, []int32{0, 0, 0, 0, 0, 0, 0, 0, 1, 2, 3, -1, 5, 6, 7, 8}); err != nil {
		t.Fatal(err)
	}
	perPath := [][]int{{1, 2}, {3, -1}, {5, 6}, {7, 8}}
	for state, want := range map[string][][]int{
		"9":                 {{9, 9}, {9, 9}, {9, 9}, {9, 9}},
		"0,16,off,48":       {{0, 0}, {16, 16}, {-1, -1}, {48, 48}},
		"1,2,3,off,5,6,7,8": perPath, table: perPath, slots + ":2": perPath,
		// At half a wavelength, 30° is −90° per antenna: 135°, 45°, −45°, −135°.
		"30deg": {{24, 24}, {8, 8}, {56, 56}, {40, 40}},
	} {
		got := decoded[bench.State](t, "set", "--config", config, "--rx", state)
		if !reflect.DeepEqual(got.RxCodes, want) || !got.Simulated || got.TxCodes[3][1] != 0 {
			t.Errorf("--rx %s gave %+v, want %v", state, got, want)
		}
	}
}

func TestSetSaysWhatItCannotPromise(t *testing.T) {
	t.Parallel()
	for name, want := range map[string][2]string{"sband": {"", "shifters"}, "xband": {"tx-array rx-array", ""}} {
		got := decoded[bench.State](t, "set", "--rig", name, "--sim")
		if strings.Join(got.Volatile, " ") != want[0] || strings.Join(got.Unverified, " ") != want[1] {
			t.Errorf("%s: got %+v", name, got)
		}
	}
}

func TestSetHoldsAVolatileBoardUntilASignal(t *testing.T) {
	t.Parallel()
	needsSignals(t)
	config := rigFile(t, loopbackRig)
	process := program(t, append([]string{"set", "--config", config}, startEmulate(t, "--config", config).flags()...)...)
	stderr, err := process.StderrPipe()
	if err != nil || process.Start() != nil {
		t.Fatal("it did not start", err)
	}
	said := make([]byte, 200)
	if n, _ := stderr.Read(said); !strings.Contains(string(said[:n]), "until Ctrl-C") {
		t.Errorf("it said %q", said[:n])
	}
	_ = process.Process.Signal(os.Interrupt)
	if err := process.Wait(); err != nil {
		t.Errorf("a signal is the hold's normal end: %v", err)
	}
}

func TestToneIsWeakAndShortByDefault(t *testing.T) {
	t.Parallel()
	if got := decoded[bench.ToneResult](t, "tone", "--rig", "sband", "--sim"); got.Attenuation != 40 || got.Seconds != 5 || !got.Simulated {
		t.Errorf("got %+v", got)
	}
	if got := decoded[bench.ToneResult](t, "tone", "--rig", "sband", "--sim", "--attenuation", "10.1dB"); got.Attenuation != 10.25 {
		t.Errorf("the attenuation must round up, not to %g dB", got.Attenuation)
	}
}

func TestCaptureMeasuresAKnownToneAndSavesIt(t *testing.T) {
	t.Parallel()
	// One antenna reaches two chains, 30° apart, through a channel of ones (rho 1).
	config := rigFile(t, `
frequency: 10 GHz
tx: {antennas: 1, network: direct}
rx: {antennas: 2, network: direct, mixer: {side: high, if: 2 GHz}}
prior: {rho: 1}
sim: {dc_offset: -45dB, rx: {chain_phases: [0deg, 30deg], gains: [0dB, -6dB]}}`)
	dir := filepath.Join(t.TempDir(), "capture")
	got := decoded[bench.Capture](t, "capture", "--config", config, "--tone", "--attenuation", "10dB", "--offset", "-500kHz", "--out", dir)
	first, second := got.Chains[0], got.Chains[1]
	if first.Line == nil || second.Line == nil || first.Line.Offset != -500e3 || math.Abs(*second.Line.Phase-30) > 0.2 ||
		math.Abs(first.Line.Power-second.Line.Power-6) > 0.05 || math.Abs(first.Line.Power-first.Power) > 0.05 ||
		math.Abs(first.DC+45) > 0.1 || first.Peak > -12 || first.Peak < -13.5 || first.Clipped != 0 {
		t.Fatalf("got %+v, %+v, %+v", got, first.Line, second.Line)
	}
	const script = `
meta = json.load(open(sys.argv[1] + "/capture.sigmf-meta"))["global"]
x = np.fromfile(sys.argv[1] + "/capture.sigmf-data", "<c8").reshape(-1, meta["core:num_channels"])
print(json.dumps([len(x), float(meta["hbtest:simulated"]), *map(float, 10 * np.log10(x.var(axis=0)))]))`
	var read [4]float64
	if err := json.Unmarshal([]byte(numpy(t, script, dir)), &read); err != nil || read[0] != 16384 || read[1] != 1 ||
		math.Abs(read[2]-first.Power) > 0.01 || math.Abs(read[3]-second.Power) > 0.01 {
		t.Errorf("NumPy read %v: %v", read, err)
	}
}

func TestCaptureShowsSilenceAndClipping(t *testing.T) {
	t.Parallel()
	// Four antennas' noise of −110 dB each, at 60 dB of gain.
	quiet := decoded[bench.Capture](t, "capture", "--config", rigFile(t, smallRig), "--gain", "60dB", "--out", t.TempDir())
	if got := quiet.Chains[0]; got.Line != nil || quiet.Tone != nil || math.Abs(got.Power+43.98) > 0.15 {
		t.Errorf("got %+v", got)
	}
	call(t, "capture", "--rig", "sband", "--sim", "--tone", "--attenuation", "10dB", "--gain", "71dB", "--out", t.TempDir()).wantError(t, 0, "chain 1 clips")
}

func TestBenchCommandsRefuseBadInput(t *testing.T) {
	t.Parallel()
	out, wide := filepath.Join(t.TempDir(), "out"), filepath.Join(t.TempDir(), "wide.txt")
	if err := os.WriteFile(wide, []byte("1 2 3 4\n5 6 7 8\n"), 0o644); err != nil {
		t.Fatal(err)
	}
	for hint, args := range map[string][]string{
		"use 0 to 255":        {"set", "--rx", "256"},
		"one per antenna (4)": {"set", "--tx", "1,2,3"},
		"like 20deg":          {"set", "--rx", "12.5"},
		"-90deg to 90deg":     {"set", "--rx", "91deg"},
		"nowhere.csv":         {"set", "--rx", "nowhere.csv"},
		"a row per antenna":   {"set", "--rx", wide},
		"--rx: board shifters cannot switch antenna 1, chain 1 off": {"set", "--rx", "off"},
		"use 10dB or more":      {"tone", "--attenuation", "9dB"},
		"89.75 dB at most":      {"tone", "--attenuation", "95dB"},
		"ceiling's peak of 0.5": {"tone", "--amplitude", "0.6"},
		"at most 1h":            {"tone", "--for", "2h"},
		"more than 0":           {"tone", "--for", "0s"},
		"within ±2 MHz":         {"tone", "--offset", "2MHz"},
		"no chain 3":            {"tone", "--chains", "3"},
		"add --tone":            {"capture", "--out", out, "--offset", "1kHz"},
		"use 256 to":            {"capture", "--out", out, "--samples", "2000000000"},
		"use -3dB to 71dB":      {"capture", "--out", out, "--gain", "80dB"},
	} {
		call(t, append(args, "--rig", "sband", "--sim")...).wantError(t, 2, hint)
		if _, err := os.Stat(out); err == nil {
			t.Errorf("%v left a folder", args)
		}
	}
}
