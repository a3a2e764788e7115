package runfolder

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"hbtest/internal/experiment"
)

// harm changes a file's content. nil removes the file.
type harm func([]byte) []byte

func (h harm) do(t *testing.T, dir, name string) {
	t.Helper()
	path := filepath.Join(dir, name)
	data, err := os.ReadFile(path)
	if err == nil && h == nil {
		err = os.Remove(path)
	} else if err == nil {
		err = os.WriteFile(path, h(data), 0o644)
	}
	if err != nil {
		t.Fatal(err)
	}
}

var (
	cutEnd  harm = func(data []byte) []byte { return data[:len(data)-5] }
	zeroEnd harm = func(data []byte) []byte { return append(data[:len(data)-16], make([]byte, 16)...) }
	empty   harm = func([]byte) []byte { return nil }
)

func replace(old, with string) harm {
	return func(data []byte) []byte { return bytes.Replace(data, []byte(old), []byte(with), 1) }
}

func resume(t *testing.T, dir string) (*experiment.Result, string, error) {
	t.Helper()
	folder, spec, warnings, err := Resume(dir, "")
	if err != nil {
		return nil, "", err
	}
	defer folder.Release()
	spec.Config.Sim.Pace = 0
	result, err := experiment.Run(t.Context(), spec, folder.Observer())
	return result, strings.Join(warnings, "\n"), err
}

func finished(t *testing.T) string {
	t.Helper()
	dir := frozen(t)
	if _, _, err := resume(t, dir); err != nil {
		t.Fatal(err)
	}
	return dir
}

func TestAResumedRunTakesADamagedLastTrialAgain(t *testing.T) {
	for name, h := range map[string]harm{trialsFile: cutEnd, estimateFile: cutEnd, channelFile: zeroEnd, measurementsFile: zeroEnd, "recording.sigmf-data": cutEnd, "recording.captures.jsonl": cutEnd} {
		dir := finished(t)
		want, _ := os.ReadFile(filepath.Join(dir, estimateFile))
		h.do(t, dir, name)
		result, warnings, err := resume(t, dir)
		got, _ := os.ReadFile(filepath.Join(dir, estimateFile))
		if err != nil || !result.Complete || !strings.Contains(warnings, "goes back to the end of trial 2") || !bytes.Equal(got, want) {
			t.Errorf("%s: %+v, %q, %v", name, result, warnings, err)
		}
		if _, recorded, err := Open(dir); err != nil || strings.Contains(strings.Join(recorded.Result.Warnings, ""), "own data") {
			t.Errorf("%s is not mended: %v, %v", name, recorded.Result.Warnings, err)
		}
	}
}

func TestAResumedRunOverwritesNothingThatCannotBeMadeAgain(t *testing.T) {
	firstLine := func(data []byte) []byte { return data[:bytes.IndexByte(data, '\n')+1] }
	for _, c := range []struct {
		name string
		harm harm
		want string
	}{
		{resultFile, nil, "result.json is missing"},
		{estimateFile, empty, "estimate.npy is cut"},
		{"tx_weights.npy", zeroEnd, "tx_weights.npy is not as the run wrote it"},
		{"plan.json", nil, "plan.json is missing"},
		{trialsFile, replace(`"trial":0`, `"trial":1`), "trials.jsonl is cut or damaged"},
		{trialsFile, firstLine, `all but the first 1 trials`},
	} {
		dir := finished(t)
		replace(`"simulated": true`, `"simulated": false`).do(t, dir, resultFile)
		c.harm.do(t, dir, c.name)
		before, _ := os.ReadFile(filepath.Join(dir, measurementsFile))
		_, _, err := resume(t, dir)
		if after, _ := os.ReadFile(filepath.Join(dir, measurementsFile)); err == nil || !strings.Contains(err.Error(), c.want) || !bytes.Equal(before, after) {
			t.Errorf("%s: got %v, want %q and no change", c.name, err, c.want)
		}
	}
}

func TestAReplayWarnsOfChangedData(t *testing.T) {
	for _, name := range []string{"recording.sigmf-data", measurementsFile, channelFile, "tx_weights.npy"} {
		dir := finished(t)
		if name == measurementsFile {
			harm(nil).do(t, dir, "recording.sigmf-data")
		}
		zeroEnd.do(t, dir, name)
		spec, recorded, err := Open(dir)
		if err != nil {
			t.Fatal(err)
		}
		result, err := experiment.Replay(t.Context(), spec, recorded)
		if err != nil || !strings.Contains(strings.Join(result.Warnings, "\n"), name+" is not as the run wrote it") {
			t.Errorf("%s: %+v, %v", name, result, err)
		}
	}
}

// Moving the recording away is the way to make room on a full disk.
func TestARunGoesOnWithoutItsRecording(t *testing.T) {
	dir := frozen(t)
	data, away := filepath.Join(dir, "recording.sigmf-data"), filepath.Join(t.TempDir(), "away")
	if err := os.Rename(data, away); err != nil {
		t.Fatal(err)
	}
	want, _ := os.ReadFile(away)
	if result, _, err := resume(t, dir); err != nil || result.Trials != 3 || !strings.Contains(strings.Join(result.Warnings, ""), "not recorded") {
		t.Fatalf("%+v, %v", result, err)
	}
	if err := os.Rename(away, data); err != nil {
		t.Fatal(err)
	}
	_, _, err := resume(t, dir)
	if got, _ := os.ReadFile(data); err != nil || !bytes.Equal(got, want) {
		t.Errorf("once it is back, the recording has %d bytes of %d: %v", len(got), len(want), err)
	}
}

func TestACrashAfterTheLastTrialIsTidiedUp(t *testing.T) {
	dir := finished(t)
	meta, leftover := filepath.Join(dir, "recording.sigmf-meta"), filepath.Join(dir, ".hbtest-1.tmp")
	want, _ := os.ReadFile(meta)
	if err := os.Rename(meta, leftover); err != nil {
		t.Fatal(err)
	}
	replace(`"complete": true`, `"complete": false`).do(t, dir, resultFile)
	replace(`"version": "`, `"version": "other `).do(t, dir, resultFile)
	result, warnings, err := resume(t, dir)
	if got, _ := os.ReadFile(meta); err != nil || !result.Complete || !bytes.Equal(got, want) || exists(leftover) || !strings.Contains(warnings, "began with hbtest other") {
		t.Errorf("the metadata has %d bytes of %d, and the leftover exists: %t; %q, %v", len(got), len(want), exists(leftover), warnings, err)
	}
}
