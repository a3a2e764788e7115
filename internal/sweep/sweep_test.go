package sweep

import (
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
)

var small = []string{"tx={antennas: 4, chains: 2, bits: 6}", "rx={antennas: 4, chains: 2, bits: 6}", "training.trials=3"}

func TestValues(t *testing.T) {
	for list, want := range map[string]string{
		"0dB:10dB:5dB":       "0dB|5dB|10dB",
		"-10dB:1dB:5":        "-10dB|-5dB|0dB",
		"-0.3:0.3:0.1":       "-0.3|-0.2|-0.1|0|0.1|0.2|0.3",
		"3:1:-1, 8":          "3|2|1|8",
		"1:1000000:x1000":    "1|1000|1000000",
		"5:5":                "5",
		"0km/h:50km/h:50":    "0km/h|50km/h",
		"[1,2],{a: 1},C:\\a": `[1,2]|{a: 1}|C:\a`,
	} {
		if got, err := parseValues(list); err != nil || strings.Join(got, "|") != want {
			t.Errorf("%s: got %q, %v", list, got, err)
		}
	}
	for _, list := range []string{"", "1,,2", ":", "1:", "1:2:3:4", "1:5:-1", "1:1:0", "1:5:x1", "0:5:x2", "1:40dB:5", "1:2:1e-300", "1:1e999", "NaN:1", "1:600,1:600"} {
		if got, err := parseValues(list); err == nil {
			t.Errorf("%q gave %q", list, got)
		}
	}
}

func TestCSVHoldsNoFormulas(t *testing.T) {
	grid := testGrid(t, Request{Vary: []string{"description==1+1,+cmd", "leakage=-10dB"}}, small...)
	var out strings.Builder
	if err := grid.WriteCSV(&out, []Row{{Warnings: []string{"@SUM(A1)"}}, {Run: 1}}); err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{"description,leakage,leakage_unit,method,", "\n'=1+1,-10,dB,", "\n'+cmd,", ",'@SUM(A1)\n"} {
		if !strings.Contains(out.String(), want) {
			t.Errorf("no %q in\n%s", want, out.String())
		}
	}
}

func TestBitsSkipAnEndWithoutShifters(t *testing.T) {
	grid := testGrid(t, Request{Vary: []string{"bits=2"}}, "tx={antennas: 2, network: direct}")
	if got := grid.axes[0].keys; !slices.Equal(got, []string{"rx.bits"}) {
		t.Errorf("bits sets %v", got)
	}
}

func TestAFailedSimulationSparesTheOtherRuns(t *testing.T) {
	grid := testGrid(t, Request{Vary: []string{"faults=[{kind: timeout, rate: 100%}],[]"}}, small...)
	rows, err := grid.Run(t.Context(), Options{Jobs: 1})
	if err == nil || !strings.Contains(err.Error(), "at faults=[{") || len(rows) != 1 || rows[0].Run != 1 {
		t.Errorf("got %v, %v", rows, err)
	}
}

// sample copies the frozen, half-finished sweep to a new folder, with a text replaced.
func sample(t *testing.T, old, replacement string) string {
	t.Helper()
	dir := t.TempDir()
	text, err := os.ReadFile("testdata/v1/sweep.json")
	text = []byte(strings.Replace(string(text), old, replacement, 1))
	if err = errors.Join(err, os.WriteFile(filepath.Join(dir, recordFile), text, 0o644)); err != nil {
		t.Fatal(err)
	}
	return dir
}

func TestTheFrozenSampleResumes(t *testing.T) {
	folder, err := Resume(sample(t, "", ""), nil)
	if err != nil {
		t.Fatal(err)
	}
	defer folder.Release()
	kept, trials := slices.Clone(folder.Record.Rows), 0
	if err := folder.Run(t.Context(), Options{Trial: func() { trials++ }}); err != nil {
		t.Fatal(err)
	}
	if rows := folder.Record.Rows; len(rows) != 4 || trials != 2*3 || !folder.Record.Complete || !cmp.Equal(rows[:2], kept) {
		t.Errorf("%d trials gave %+v", trials, folder.Record)
	}
	frozen, err := os.ReadFile("testdata/v1/sweep.csv")
	written, err2 := os.ReadFile(folder.File("sweep.csv"))
	if err != nil || err2 != nil || !strings.HasPrefix(string(written), strings.ReplaceAll(string(frozen), "\r", "")) {
		t.Errorf("sweep.csv does not begin as the frozen one (%v, %v):\n%s", err, err2, written)
	}
}

func TestResumeRefusesWhatItCannotTrust(t *testing.T) {
	for _, c := range [][3]string{
		{`"format": 1`, `"format": 2, "vary": 5`, "newer"},
		{`"rows": [`, `"rows": `, "damaged"},
		{`"run": 1`, `"run": 99`, "damaged"},
		{`"run": 1`, `"run": 3`, "damaged"},
		{`rho: 0.8`, `rho: 0.7`, "changed"},
	} {
		if _, err := Resume(sample(t, c[0], c[1]), nil); err == nil || !strings.Contains(err.Error(), c[2]) {
			t.Errorf("%s: got %v", c[1], err)
		}
	}
}
