package runfolder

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

// frozen copies the sample of version 1: a calibrated, recorded run that was
// interrupted after two of its three trials.
func frozen(t *testing.T) string {
	t.Helper()
	dir := filepath.Join(t.TempDir(), "run")
	if err := os.CopyFS(dir, os.DirFS("testdata/v1")); err != nil {
		t.Fatal(err)
	}
	return dir
}

func TestTheFrozenSampleReplaysToItsOwnEstimates(t *testing.T) {
	dir := frozen(t)
	stored, err := npy.Open(filepath.Join(dir, estimateFile))
	if err != nil {
		t.Fatal(err)
	}
	defer stored.Close()
	compare := func(trial *experiment.Trial, _ *experiment.Result) error {
		want := make([]complex128, 2*3)
		err := stored.ReadRow(trial.Index, want)
		for i, got := range trial.Estimate.RawCMatrix().Data {
			if cmplx.Abs(got-want[i]) > 1e-6 {
				t.Errorf("trial %d, entry %d: got %v, want %v", trial.Index, i, got, want[i])
			}
		}
		return err
	}
	for _, from := range []string{"iq", "measurements"} {
		spec, recorded, err := Open(dir)
		if err != nil {
			t.Fatal(err)
		}
		result, err := experiment.Replay(t.Context(), spec, recorded, experiment.Observer{Measured: compare})
		if err != nil || result.Trials != 2 || result.ReplayFrom != from || result.Calibration == nil || math.Abs(*result.NMSE-*recorded.Result.NMSE) > 1e-3 {
			t.Fatalf("from the %s: %+v, %v", from, result, err)
		}
		_ = os.Remove(filepath.Join(dir, "recording.sigmf-data"))
	}
}

func TestTheFrozenSampleResumes(t *testing.T) {
	folder, spec, _, err := Resume(frozen(t), "")
	if err != nil {
		t.Fatal(err)
	}
	defer folder.Release()
	result, err := experiment.Run(t.Context(), spec, folder.Observer())
	if err != nil || !result.Complete || result.Trials != 3 || result.Resumes != 1 || !result.Limits[0].Passed {
		t.Fatalf("got %+v, %v", result, err)
	}
	spec, recorded, err := Open(folder.Path)
	if err != nil {
		t.Fatal(err)
	}
	if again, err := experiment.Replay(t.Context(), spec, recorded); err != nil || math.Abs(*again.NMSE-*result.NMSE) > 1e-3 {
		t.Errorf("the recording across the resume gives %+v, %v", again, err)
	}
}

func TestANewerOrDamagedFolderIsRefusedByName(t *testing.T) {
	for _, c := range [][4]string{
		{resultFile, `"format": 1`, `"format": 2, "trials": {}`, "newer"},
		{inputsFile, `"format": 1`, `"format": 2`, "newer"},
		{"plan.json", `"format": 1`, `"format": 2`, "newer"},
		{calibrationFile, `"format": 1`, `"format": 2`, "newer"},
		{resultFile, `"trials": 2`, `"trials": 3`, ""},
		{resultFile, `"trials": 2`, `"trials": -2`, "restore it"},
		{resultFile, `"antenna": 1`, `"antenna": -1`, ""},
		{trialsFile, `"error"`, `error`, trialsFile + ":1"},
		{"recording.captures.jsonl", `"purpose":"training"`, `"purpose":"other"`, "lacks captures of trial 1"},
	} {
		dir := frozen(t)
		text, _ := os.ReadFile(filepath.Join(dir, c[0]))
		if err := os.WriteFile(filepath.Join(dir, c[0]), []byte(strings.Replace(string(text), c[1], c[2], 1)), 0o644); err != nil {
			t.Fatal(err)
		}
		spec, recorded, err := Open(dir)
		if err == nil {
			_, err = experiment.Replay(t.Context(), spec, recorded)
		}
		if err == nil || !strings.Contains(err.Error(), c[3]) {
			t.Errorf("%s with %s: got %v", c[0], c[2], err)
		}
	}
}
