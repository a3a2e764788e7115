package cmd

import (
	"math"
	"math/cmplx"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"hbtest/internal/experiment"
	"hbtest/internal/npy"
)

const subarrayRig = `
tx: {antennas: 8, chains: 2, bits: 6, network: subarray}
rx: {antennas: 8, chains: 2, bits: 6, network: subarray}
training: {energy: 40dB, trials: 50, method: paper}
`

func wantWarning(t *testing.T, result *experiment.Result, part string, want bool) {
	t.Helper()
	if strings.Contains(strings.Join(result.Warnings, "\n"), part) != want {
		t.Errorf("a warning with %q is wanted: %t; got %q", part, want, result.Warnings)
	}
}

func TestAnErrorThatTheSelfCheckCannotSeeIsStillPointedOut(t *testing.T) {
	t.Parallel()
	config := rigFile(t, subarrayRig)
	flawed, _ := runResult(t, "--config", config, "--set", "sim.element_phase_error=20deg")
	wantWarning(t, flawed, "worse than predicted", true)
	for _, change := range []string{"sim.static=true", "sim.static=false"} {
		sound, _ := runResult(t, "--config", config, "--set", change)
		wantWarning(t, sound, "worse than predicted", false)
	}
}

func TestASavedCalibrationIsNamedAndDoubtedWhenTheErrorsChange(t *testing.T) {
	t.Parallel()
	config := rigFile(t, smallRig+"sim: {element_phase_error: 20deg}")
	succeed(t, "calibrate", "--config", config)
	same, _ := runResult(t, "--config", config)
	wantWarning(t, same, "other errors", false)
	dir := filepath.Join(t.TempDir(), "sweep")
	got := succeed(t, "sweep", "--config", config, "--vary", "element_phase_error=0deg,20deg", "--method", "paper", "--out", dir)
	got.wantError(t, 0, "other errors under sim:")
	files := folderContent(t, dir)
	for where, text := range map[string]string{"the summary": got.stdout, "sweep.csv": string(files["sweep.csv"]), "report.html": string(files["report.html"])} {
		if !strings.Contains(text, "sim-2GHz.json") {
			t.Errorf("%s does not name the calibration", where)
		}
	}
}

func TestTheSourceOfTheChannelsIsNeverASurprise(t *testing.T) {
	t.Parallel()
	config := rigFile(t, smallRig)
	_, first := runResult(t, "--config", config, "--trials", "3")
	channels := filepath.Join(first, "channel.npy")
	result, dir := runResult(t, "--config", config, "--channel", channels, "--set", "sim.static=true", "--trials", "5")
	wantWarning(t, result, "only 3 snapshots", true)
	if rows, err := firstRows(filepath.Join(dir, "channel.npy"), 3); err != nil || rows[0] == rows[16] {
		t.Errorf("sim.static repeats the file's first snapshot (%v)", err)
	}
	if drawn, _ := runResult(t, "--config", config, "--prior", first); drawn.Channel == nil || !strings.Contains(drawn.Channel.Source, "keep_prior") {
		t.Errorf("the channels are said to come from %+v", drawn.Channel)
	}
}

func TestBlockedUsersInAChannelFileDoNotStopTheRun(t *testing.T) {
	t.Parallel()
	const blocked, trials, pairs = 4, 8, 16
	h := make([]complex128, trials*pairs)
	for i := blocked * pairs; i < len(h); i++ {
		h[i] = cmplx.Rect(1, float64(i*i))
	}
	channels := filepath.Join(t.TempDir(), "users.npy")
	if err := npy.Write(channels, []int{trials, 4, 4}, h); err != nil {
		t.Fatal(err)
	}
	result, dir := runResult(t, "--config", rigFile(t, smallRig), "--channel", channels, "--axes", "snapshot,rx,tx", "--energy", "40dB")
	wantWarning(t, result, "no beam rose", true)
	if result.Trials != trials || *result.NMSE > -20 {
		t.Errorf("%d trials gave %.1f dB", result.Trials, *result.NMSE)
	}
	truth, err := firstRows(filepath.Join(dir, "channel.npy"), trials)
	if err != nil {
		t.Fatal(err)
	}
	for i := range h {
		if want := h[i] * math.Sqrt2; cmplx.Abs(truth[i]-want) > 1e-9 { // at unit mean gain
			t.Fatalf("trial %d met %v, where its snapshot has %v", i/pairs+1, truth[i], want)
		}
	}
}

func TestNoUnrelatedFileIsOverwritten(t *testing.T) {
	t.Parallel()
	config, dir := rigFile(t, smallRig), t.TempDir()
	notes, calibration := filepath.Join(dir, "mine.html"), filepath.Join(dir, "mine.json")
	if err := os.WriteFile(notes, []byte("my notes"), 0o644); err != nil {
		t.Fatal(err)
	}
	call(t, "run", "--config", config, "--junit", notes).wantError(t, 2, "--junit", "left as it is")
	call(t, "check", "--config", config, "--junit", dir).wantError(t, 2, "--junit")
	call(t, "calibrate", "--config", config, "--out", calibration).wantError(t, 0, "not drawn")
	call(t, "calibrate", "--rig", "sband", "--sim", "--out", calibration).wantError(t, 2, "calibration of rig test")
	if text, _ := os.ReadFile(notes); string(text) != "my notes" {
		t.Errorf("the file now holds %.40q", text)
	}
	again := filepath.Join(dir, "again.json")
	for range 2 {
		if got := succeed(t, "calibrate", "--config", config, "--out", again, "--junit", filepath.Join(dir, "report.xml")); strings.Contains(got.stderr, "not drawn") {
			t.Errorf("our own page is not replaced: %s", got.stderr)
		}
	}
}

func TestSlipsOnTheCommandLineGetAWayOut(t *testing.T) {
	t.Parallel()
	call(t, "run", "lab1").wantError(t, 2, "--rig")
	call(t, "replay").wantError(t, 2, "name one run folder")
	call(t, "run", "--rig", "lab1", "--plan", "p", "--slots", "4").wantError(t, 2, "leave one of them out")
	call(t, "run", "--config", rigFile(t, smallRig), "--rig", "phaser", "--sim").wantError(t, 2, "init --shipped")
	shipped := filepath.Join(t.TempDir(), "shipped.yaml")
	succeed(t, "init", "--shipped", "--out", shipped)
	succeed(t, "plan", "--config", shipped, "--rig", "phaser")
}

func TestAFadeAmongManyAntennasIsToldFromADeadElement(t *testing.T) {
	t.Parallel()
	config := rigFile(t, "tx: {antennas: 1, network: direct}\nrx: {antennas: 256, chains: 8, bits: 4, network: subarray}\nprior: {rho: 0.8, theta: 0.7rad}\nsim: {bit_phase_error: 2deg}")
	succeed(t, "check", "--config", config)
	got := call(t, "check", "--config", config, "--set", "sim.rx.dead=[{antenna: 200}]")
	if got.wantError(t, 1); !strings.Contains(got.stdout, "antenna 200, chain 7") {
		t.Errorf("a silent antenna is passed over:\n%s", got.stdout)
	}
}
