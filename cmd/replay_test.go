package cmd

import (
	"bytes"
	"encoding/json"
	"io/fs"
	"maps"
	"math"
	"os"
	"path/filepath"
	"testing"

	"hbtest/internal/experiment"
	"hbtest/internal/testenv"
)

func replayResult(t *testing.T, args ...string) (*experiment.Result, string) {
	t.Helper()
	dir, result := filepath.Join(t.TempDir(), "replay"), new(experiment.Result)
	if err := json.Unmarshal([]byte(succeed(t, append([]string{"replay", "--json", "--out", dir}, args...)...).stdout), result); err != nil {
		t.Fatal(err)
	}
	return result, dir
}

func folderContent(t *testing.T, dir string) map[string][]byte {
	t.Helper()
	files := map[string][]byte{}
	err := fs.WalkDir(os.DirFS(dir), ".", func(path string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			files[path], err = os.ReadFile(filepath.Join(dir, path))
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	return files
}

func TestReplayReproducesTheEstimateAndChangesNothing(t *testing.T) {
	t.Parallel()
	small := rigFile(t, smallRig)
	for name, flags := range map[string][]string{
		"emulated": {"--rig", "phaser", "--sim"},
		"digital":  {"--config", small, "--method", "digital"},
		"flawed": {"--config", small, "--set", "sim={leakage: 0dB, random_chain_phases: true, drift: 1deg, untimed: true, rx: {chain_delays: [0, 3]}}",
			"--set", "tx.alignment=over-the-air", "--set", "rx.alignment=over-the-air", "--set", "measure_levels=true"},
		"free-running": {"--config", small, "--set", "sim={frequency_offset: 2ppm}", "--set", "phase_reference.share=5%"},
		"started over": {"--config", small, "--set", "sim.faults=[{kind: board-reset, trial: 2, setting: 2}]"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			run, dir := runResult(t, append(flags, "--record", "--trials", "8")...)
			original := folderContent(t, dir)
			replayFrom := func(from string) {
				result, out := replayResult(t, dir)
				if result.ReplayFrom != from || !result.Simulated || *result.NMSE != *run.NMSE || !bytes.Equal(folderContent(t, out)["estimate.npy"], original["estimate.npy"]) {
					t.Errorf("from the %s: got %+v", from, result)
				}
			}
			replayFrom("iq")
			if !maps.EqualFunc(original, folderContent(t, dir), bytes.Equal) {
				t.Error("the original changed")
			}
			data := filepath.Join(dir, "recording.sigmf-data")
			if err := os.Truncate(data, int64(len(original["recording.sigmf-data"])*9/10)); err != nil {
				t.Fatal(err)
			}
			call(t, "replay", dir, "--out", filepath.Join(t.TempDir(), "cut")).wantError(t, 2, data, "is cut")
			if err := os.Remove(data); err != nil {
				t.Fatal(err)
			}
			replayFrom("measurements")
			call(t, "replay", dir, "--out", filepath.Join(dir, "inside")).wantError(t, 2, "never changed")
		})
	}
}

func TestReplayTakesAnotherPriorCalibrationOrEstimator(t *testing.T) {
	t.Parallel()
	config := rigFile(t, smallRig+"sim: {element_phase_error: 20deg}\ntraining: {method: equal, trials: 200}")
	_, white := runResult(t, "--config", config, "--set", "prior=null", "--trials", "1")
	calibration := filepath.Join(t.TempDir(), "calibration.json")
	succeed(t, "calibrate", "--config", config, "--out", calibration)

	weak, dir := runResult(t, "--config", config, "--energy", "5dB")
	for _, flags := range [][]string{{"--prior", white}, {"--estimator", "ls"}} {
		if worse, _ := replayResult(t, append(flags, dir)...); *worse.NMSE < *weak.NMSE+1 {
			t.Errorf("%v gives %.1f dB, and LMMSE with the true prior %.1f dB", flags, *worse.NMSE, *weak.NMSE)
		}
	}
	strong, dir := runResult(t, "--config", config, "--energy", "30dB")
	mended, _ := replayResult(t, dir, "--calibration", calibration)
	if *strong.NMSE < -15 || math.Abs(*mended.NMSE-*mended.PredictedNMSE) > 0.5 {
		t.Errorf("%.1f dB uncalibrated; %.1f dB replayed with the calibration, which predicts %.1f dB", *strong.NMSE, *mended.NMSE, *mended.PredictedNMSE)
	}
}

// The calibration and the run each meet other chain phases, and a run without
// tables takes some of the elements' errors for the chains'.
func TestReplayAlignsTheChainsThroughTheOtherCalibration(t *testing.T) {
	t.Parallel()
	for name, end := range map[string]string{
		"over the air": "antennas: 7", "more antennas than settings": "antennas: 30",
		"loopback": "antennas: 8, network: subarray", "known source": "antennas: 8, network: subarray, alignment: known-source",
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			config := rigFile(t, "tx: {chains: 2, bits: 4, "+end+"}\nrx: {antennas: 5, chains: 3, bits: 4}\n"+
				"sim: {element_phase_error: 20deg, random_chain_phases: true}\ntraining: {method: paper, energy: 40dB, trials: 30}")
			run, dir := runResult(t, "--config", config)
			calibration := filepath.Join(t.TempDir(), "calibration.json")
			succeed(t, "calibrate", "--config", config, "--out", calibration)
			if got, _ := replayResult(t, dir, "--calibration", calibration); *got.NMSE > *run.NMSE-5 || math.Abs(*got.NMSE-*got.PredictedNMSE) > 1 {
				t.Errorf("got %.1f dB, and %.1f dB are predicted", *got.NMSE, *got.PredictedNMSE)
			}
		})
	}
}

func TestReplayWithOtherTablesIsNotScoredAgainstTheOldReference(t *testing.T) {
	t.Parallel()
	config, calibration := rigFile(t, loopbackRig+"reference_sweep: true"), filepath.Join(t.TempDir(), "calibration.json")
	flags := append([]string{"--config", config}, startEmulate(t, "--config", config).flags()...)
	run, dir := runResult(t, flags...)
	if run.Truth != experiment.TruthReference || !run.SelfCheck.Partial {
		t.Fatalf("the run is scored against %q, with the verdict %+v", run.Truth, run.SelfCheck)
	}
	succeed(t, append([]string{"calibrate", "--no-fixtures", "--out", calibration}, flags...)...)
	again, _ := replayResult(t, dir, "--calibration", calibration)
	if wantWarning(t, again, "no measured NMSE", true); again.NMSE != nil || again.Trials != run.Trials {
		t.Errorf("got %+v", again)
	}
}

func TestReplayNeedsNoFileOutsideTheFolder(t *testing.T) {
	t.Parallel()
	config := rigFile(t, "tx: &e {antennas: 4, chains: 2, table: shifter.csv}\nrx: *e")
	if err := os.WriteFile(filepath.Join(filepath.Dir(config), "shifter.csv"), []byte("code,phase_deg,gain_db\n0,0,-3\n1,70,-4\n2,185,-3.5\n3,250,-5\n"), 0o644); err != nil {
		t.Fatal(err)
	}
	run, dir := runResult(t, "--config", config)
	if err := os.RemoveAll(filepath.Dir(config)); err != nil {
		t.Fatal(err)
	}
	if again, _ := replayResult(t, dir); math.Abs(*again.NMSE-*run.NMSE) > 1e-6 {
		t.Errorf("got %v dB, want %v dB", *again.NMSE, *run.NMSE)
	}
}

// checkSigMF holds a recording to the schema, and to the rules that the schema misses.
const checkSigMF = `
import jsonschema, os, re
meta = json.load(open(sys.argv[1] + ".sigmf-meta"))
schema = json.load(open(sys.argv[2]))
jsonschema.validate(meta, schema)
top = meta["global"]
assert top["core:datatype"] == "cf32_le" and top["hbtest:simulated"] and top["core:description"].startswith("SIMULATED")
iq = np.fromfile(sys.argv[1] + ".sigmf-data", "<c8").reshape(-1, top["core:num_channels"])
declared = {extension["name"] for extension in top["core:extensions"]}
for part, entries in (("global", [top]), ("captures", meta["captures"]), ("annotations", meta["annotations"])):
    section = schema["properties"][part]
    core = set(re.findall('"(core:[a-z_0-9]+)"', json.dumps(section)))
    for entry in entries:
        for key in entry:
            assert key in core or re.fullmatch("[a-z]+:[a-z_0-9]+", key) and key.split(":")[0] in declared, key
        assert entry.get("core:datetime", "Z").endswith("Z")
        assert entry.get("core:sample_start", 0) + entry.get("core:sample_count", 1) <= len(iq)
    starts = [entry.get("core:sample_start", 0) for entry in entries]
    assert starts == sorted(starts)
training = lambda entries: sum(entry.get("hbtest:purpose") == "training" for entry in entries)
print(training(meta["captures"]), training(meta["annotations"]), *sorted({c.get("hbtest:purpose", "") for c in meta["captures"]} & {"noise", "leakage", "alignment"}))
`

func TestRecordingsAreValidSigMF(t *testing.T) {
	t.Parallel()
	schema := testenv.Shared(t, "data/formats/sigmf/sigmf-schema.json")
	testenv.Python(t, "jsonschema")
	_, dir := runResult(t, "--rig", "sband", "--sim", "--record", "--trials", "2", "--method", "equal", "--set", "measure_levels=true")
	if got := numpy(t, checkSigMF, filepath.Join(dir, "recording"), schema); got != "16 16 alignment leakage noise" {
		t.Errorf("the captures, slots and purposes are %s", got)
	}
}
