package cmd

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"sync"
	"testing"
	"time"

	"hbtest/internal/npy"
	"hbtest/internal/runfolder"
)

var trialArrays = []string{"estimate.npy", "channel.npy", "measurements.npy"}

// firstRows returns the first rows of an array, which must open as it is.
func firstRows(path string, rows int) ([]complex128, error) {
	array, err := npy.Open(path)
	if err != nil {
		return nil, err
	}
	defer array.Close()
	all, err := array.ReadAll()
	if err != nil || array.Shape()[0] < rows {
		return nil, fmt.Errorf("%s has the shape %v, want %d rows: %w", path, array.Shape(), rows, err)
	}
	return all[:len(all)/array.Shape()[0]*rows], nil
}

// finishedTrialsMatch checks a folder's finished trials against a whole run's.
func finishedTrialsMatch(dir, whole string) (trials int, complete bool, err error) {
	result, err := runfolder.ReadResult(dir)
	if errors.Is(err, fs.ErrNotExist) || err == nil && result.Trials == 0 {
		return 0, false, nil
	} else if err != nil {
		return 0, false, err
	}
	for _, name := range trialArrays {
		got, gotErr := firstRows(filepath.Join(dir, name), result.Trials)
		want, wantErr := firstRows(filepath.Join(whole, name), result.Trials)
		if err := errors.Join(gotErr, wantErr); err != nil {
			return 0, false, err
		}
		for i := range want {
			if got[i] != want[i] {
				return 0, false, fmt.Errorf("%s differs in trial %d of %d", name, i/(len(want)/result.Trials), result.Trials)
			}
		}
	}
	return result.Trials, result.Complete, nil
}

func wantSameRun(t *testing.T, dir, whole string) {
	t.Helper()
	for _, name := range append([]string{"noise.npy", "precoders.npy"}, trialArrays...) {
		got, _ := os.ReadFile(filepath.Join(dir, name))
		if want, err := os.ReadFile(filepath.Join(whole, name)); err != nil || !bytes.Equal(got, want) {
			t.Errorf("%s is not bit for bit the uninterrupted one (%v)", name, err)
		}
	}
	got, gotErr := runfolder.ReadResult(dir)
	want, wantErr := runfolder.ReadResult(whole)
	if err := errors.Join(gotErr, wantErr); err != nil {
		t.Fatal(err)
	}
	if !got.Complete || got.Trials != want.Trials || *got.NMSE != *want.NMSE || *got.SE != *want.SE || *got.PredictedNMSE != *want.PredictedNMSE {
		t.Errorf("got %+v\nwant %+v", got, want)
	}
}

// TestKilledRunsResumeBitForBit kills 10 runs 10 times each, resuming between.
func TestKilledRunsResumeBitForBit(t *testing.T) {
	t.Parallel()
	var lanes sync.WaitGroup
	for lane, flags := range [][]string{
		{}, {"--record"}, {"--method", "digital"}, {"--method", "paper", "--estimator", "ls"},
		{"--set", "sim={untimed: true, delay: 1.125us, adc_bits: 12}", "--record"},
		{"--set", "sim.faults=[{kind: disconnect, rate: 1%}, {kind: stale-samples, rate: 2%}, {kind: board-reset, rate: 0.5%}]"},
		{"--set", "sim={random_chain_phases: true, drift: 0.3deg}", "--set", "tx.alignment=over-the-air", "--set", "rx.alignment=loopback"},
		{"--set", "sim={leakage: 0dB, noise_after_combiner: 50%}", "--set", "measure_levels=true"},
		{"--set", "sim={frequency_offset: 2ppm, phase_noise: 1Hz}", "--set", "phase_reference.share=5%"},
		{"--set", "sim={coherence: 20, element_phase_error: 10deg}", "--energy", "40dB"},
	} {
		flags = append(flags, "--config", rigFile(t, smallRig), "--seed", fmt.Sprint(lane), "--trials", "200")
		_, whole := runResult(t, flags...)
		dir := filepath.Join(t.TempDir(), "killed")
		start := append([]string{"run", "--out", dir}, flags...)
		start = append(start, "--set", "sim.pace=20ms")
		lanes.Go(func() {
			rng, before := rand.New(rand.NewPCG(uint64(lane), 8)), 0
			next := func() *exec.Cmd {
				if _, err := os.Stat(filepath.Join(dir, "inputs.json")); err != nil {
					return program(t, start...) // it was killed before it had begun
				}
				return program(t, "run", "--resume", dir)
			}
			for range 10 {
				process := next()
				if err := process.Start(); err != nil {
					t.Error(err)
					return
				}
				time.Sleep(time.Duration(rng.IntN(1000)) * time.Millisecond)
				_ = process.Process.Kill()
				_ = process.Wait()
				trials, complete, err := finishedTrialsMatch(dir, whole)
				if err != nil || trials < before || complete && trials < 200 {
					t.Errorf("%v: %d trials after %d, complete %t: %v", flags, trials, before, complete, err)
					return
				}
				before = trials
			}
			if out, err := next().CombinedOutput(); err != nil {
				t.Errorf("%v: %v\n%s", flags, err, out)
				return
			}
			wantSameRun(t, dir, whole)
		})
	}
	lanes.Wait()
}

// stoppedRun returns the folder of a run of 50 trials that a fault stopped in the 31st.
func stoppedRun(t *testing.T, config string) string {
	t.Helper()
	dir := filepath.Join(t.TempDir(), "stopped")
	got := call(t, "run", "--config", config, "--out", dir, "--trials", "50", "--set", "sim.faults=[{kind: timeout, device: rx-board, trial: 31, times: 1000}]")
	got.wantError(t, 3, "trial 31", "device rx-board")
	if !strings.Contains(got.stdout, "over 30 trials") || !strings.Contains(got.stdout, "not complete") {
		t.Errorf("the summary is\n%s", got.stdout)
	}
	return dir
}

func TestALastingFaultKeepsTheData(t *testing.T) {
	t.Parallel()
	dir := stoppedRun(t, rigFile(t, smallRig))
	const script = `r = json.load(open(sys.argv[1] + "/result.json"))
print(r["complete"], r["trials"], np.load(sys.argv[1] + "/estimate.npy").shape, len(open(sys.argv[1] + "/trials.jsonl").readlines()), r["retries"]["captures"] > 0)`
	if got := numpy(t, script, dir); got != "False 30 (30, 4, 4) 30 True" {
		t.Error(got)
	}
}

func TestResumeRefusesWhatHasChanged(t *testing.T) {
	t.Parallel()
	config := rigFile(t, smallRig)
	dir := stoppedRun(t, config)
	text, _ := os.ReadFile(config)
	rewrite := func(text string) {
		if err := os.WriteFile(config, []byte(text), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	rewrite(strings.Replace(string(text), "bits: 6", "bits: 5", 1))
	call(t, "run", "--resume", dir).wantError(t, 2, config, `"bits: 6" is now "bits: 5"`)
	rewrite("# a comment changes nothing\n" + string(text))
	call(t, "run", "--resume", dir, "--energy", "1").wantError(t, 2, "--energy cannot be given")
	call(t, "run", "--resume", dir).wantError(t, 3, "trial 31")
	call(t, "run", "--resume", "", "--config", config).wantError(t, 2, "--resume is empty")
	call(t, "run", "--resume", t.TempDir()).wantError(t, 2, "is not the folder of a run")
	if err := os.Truncate(filepath.Join(dir, "estimate.npy"), 1000); err != nil {
		t.Fatal(err)
	}
	if got := call(t, "run", "--resume", dir); got.status == 0 || !strings.Contains(got.stderr, "estimate.npy") {
		t.Errorf("a cut array gave %+v", got)
	}
}

func TestAProjectResumesAndReplaysAfterAMove(t *testing.T) {
	t.Parallel()
	config := rigFile(t, "tx: &e {antennas: 4, chains: 2, table: shifter.csv}\nrx: *e")
	before, after := filepath.Dir(config), filepath.Join(t.TempDir(), "moved")
	if err := os.WriteFile(filepath.Join(before, "shifter.csv"), []byte("code,phase_deg,gain_db\n0,0,-3\n1,70,-4\n2,185,-3.5\n3,250,-5\n"), 0o644); err != nil {
		t.Fatal(err)
	}
	succeed(t, "run", "--config", config, "--trials", "5", "--out", filepath.Join(before, "source"))
	flags := []string{"--config", config, "--channel", filepath.Join(before, "source", "channel.npy")}
	_, whole := runResult(t, flags...)
	succeed(t, append([]string{"run", "--out", filepath.Join(before, "run")}, flags...)...)
	dir := filepath.Join(after, "run")
	if err := errors.Join(os.Rename(before, after), os.Truncate(filepath.Join(dir, "estimate.npy"), 1000)); err != nil {
		t.Fatal(err)
	}
	call(t, "run", "--resume", dir).wantError(t, 2, before, "--config")
	call(t, "run", "--resume", dir, "--config", filepath.Join(after, "hardware.yaml")).wantError(t, 0, "goes back to the end of trial 3")
	wantSameRun(t, dir, whole)
	again := filepath.Join(t.TempDir(), "again")
	succeed(t, "replay", dir, "--out", again)
	wantSameRun(t, again, whole)
}

func TestAFullDiskLeavesAFolderThatResumes(t *testing.T) {
	t.Parallel()
	if runtime.GOOS == "windows" {
		t.Skip("needs ulimit")
	}
	flags := []string{"--config", rigFile(t, smallRig), "--trials", "1000"}
	_, whole := runResult(t, flags...)
	// A limit on a file's size, in blocks, fails writes as a full disk does: in the
	// set-up, and among the trials.
	for _, blocks := range []string{"3", "200"} {
		dir := filepath.Join(t.TempDir(), "full")
		limited := program(t, append([]string{"run", "--out", dir}, flags...)...)
		limited.Path, limited.Args = "/bin/sh", append([]string{"sh", "-c", `ulimit -f "$0" && exec "$@"`, blocks}, limited.Args...)
		out, _ := limited.CombinedOutput()
		if limited.ProcessState.ExitCode() != 3 || !strings.Contains(string(out), "--resume "+dir) {
			t.Fatalf("status %d: %s", limited.ProcessState.ExitCode(), out)
		}
		trials, complete, err := finishedTrialsMatch(dir, whole)
		if err != nil || complete {
			t.Fatalf("complete %t: %v", complete, err)
		}
		if counted := regexp.MustCompile(`over (\d+) trial`).FindSubmatch(out); counted != nil && string(counted[1]) != fmt.Sprint(trials) {
			t.Errorf("%d trials are saved, but the summary is\n%s", trials, out)
		}
		succeed(t, "run", "--resume", dir)
		wantSameRun(t, dir, whole)
	}
}
