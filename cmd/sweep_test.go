package cmd

import (
	"encoding/csv"
	"errors"
	"math"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
)

// sweepRows returns the rows of a sweep's CSV file by column name, or none if it is not there yet.
func sweepRows(t *testing.T, path string) (rows []map[string]string) {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		return nil
	}
	records, err := csv.NewReader(strings.NewReader(string(data))).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	for _, record := range records[1:] {
		row := map[string]string{}
		for i, name := range records[0] {
			row[name] = record[i]
		}
		if len(row) != len(record) {
			t.Fatalf("a column is there twice: %v", records[0])
		}
		rows = append(rows, row)
	}
	return rows
}

// sweepInto runs a sweep into a new folder, and returns its rows and the folder.
func sweepInto(t *testing.T, args ...string) ([]map[string]string, string) {
	t.Helper()
	dir := filepath.Join(t.TempDir(), "sweep")
	succeed(t, append([]string{"sweep", "--out", dir}, args...)...)
	return sweepRows(t, filepath.Join(dir, "sweep.csv")), dir
}

func sweepNumber(t *testing.T, row map[string]string, column string) float64 {
	t.Helper()
	v, err := strconv.ParseFloat(row[column], 64)
	if err != nil {
		t.Fatalf("%s in %v: %v", column, row, err)
	}
	return v
}

func TestSweepRowsAreRunsWhateverTheCores(t *testing.T) {
	rig := []string{"--config", rigFile(t, smallRig), "--trials", "20", "--seed", "7"}
	grid := append([]string{"--vary", "energy=10dB,100", "--vary", "slots=2,100", "--method", "paper,dft", "--estimator", "lmmse,omp"}, rig...)
	rows, dir := sweepInto(t, append(grid, "--jobs", "5")...)
	serial, _ := sweepInto(t, append(grid, "--jobs", "1")...)
	if diff := cmp.Diff(serial, rows); diff != "" || len(rows) != 16 {
		t.Fatalf("%d rows; on one core and on five:\n%s", len(rows), diff)
	}
	result, _ := runResult(t, append(rig, "--energy", "100", "--slots", "100", "--method", "dft")...)
	row := rows[14]
	for column, want := range map[string]float64{
		"energy": 100, "energy_db": 20, "slots": 100, "slots_used": float64(result.Slots), "nmse_db": *result.NMSE, "se": *result.SE,
		// Student's t for 19 degrees of freedom is 2.093024.
		"nmse_high_db": *result.NMSE + 2.093024**result.NMSEError, "se_low": *result.SE - 2.093024**result.SEError,
	} {
		if got := sweepNumber(t, row, column); math.Abs(got-want) > 1e-5 {
			t.Errorf("%s is %v, want %v", column, got, want)
		}
	}
	if row["simulated"] != "true" || rows[15]["predicted_nmse_db"] != "" {
		t.Errorf("rows %v and %v", row, rows[15])
	}
	// The bound depends on the channels alone.
	if slices.ContainsFunc(rows, func(r map[string]string) bool { return r["se_perfect"] != row["se_perfect"] }) {
		t.Error("the runs saw different channels")
	}
	for name, want := range map[string]string{"nmse.svg": "SIMULATED", "se.svg": "bit/s/Hz", "nmse.pdf": "%PDF", "report.html": "<svg"} {
		if data, err := os.ReadFile(filepath.Join(dir, name)); err != nil || !strings.Contains(string(data), want) {
			t.Errorf("%s lacks %q (%v)", name, want, err)
		}
	}
}

// sweepHardware has real devices, at loopback ports where nothing listens.
const sweepHardware = `
frequency: 2 GHz
devices:
  pluto: {type: ad936x, model: pluto-2r2t, address: "127.0.0.1:1"}
tx: {antennas: 2, network: direct, radio: pluto, alignment: fixed}
rx: {antennas: 2, network: direct, radio: pluto, alignment: fixed}
ceiling: {attenuation: 30dB}
`

func TestSweepRefusesBadInputBeforeAnyWork(t *testing.T) {
	small, hardware := rigFile(t, smallRig), rigFile(t, sweepHardware)
	_, run := runResult(t, "--config", small, "--trials", "2")
	for _, c := range []struct{ rig, args, want string }{
		{small, "", "nothing to vary"},
		{small, "--vary energy", "KEY=VALUES"},
		{small, "--vary energy=", "empty"},
		{small, "--vary energy=40dB:0dB:5dB", "empty"},
		{small, "--vary energy=0dB:40dB:0dB", "never ends"},
		{small, "--vary energy=0dB:inf:5dB", "not a finite number"},
		{small, "--vary energy=1:1e300", "limit is 1000"},
		{small, "--vary energy=1:1000 --vary slots=1:1000", "limit is 10000"},
		{small, "--vary energy=100,20dB", "twice"},
		{small, "--vary energy=1,-5", "energy=-5"},
		{small, "--vary energy=0dB,130dB", "energy=130dB"},
		{small, "--vary energy=1,2 --energy 3", "--energy"},
		{small, "--vary enrgy=1,2", "energy"},
		{small, "--vary sim.nonsense=1,2", "nonsense"},
		{small, "--vary method=paper,dft", "--method"},
		{small, "--vary bits=1,2 --vary tx_bits=3", "varied already"},
		{small, "--vary bits=1,2.5,3", "bits=2.5"},
		{small, "--vary chains=2,8", "chains=8"},
		{small, "--vary rho=0.5,1.5", "rho=1.5"},
		{small, "--vary bits=1 --method paper,best", `"best"`},
		{small, "--vary bits=1 --estimator guess", `"guess"`},
		{small, "--vary rho=0,0.5 --prior " + run, "would change nothing"},
		{small, "--vary antennas=4,8 --prior " + run, "cannot vary"},
		{small, "--vary antennas=4,8 --channel " + filepath.Join(run, "channel.npy"), "cannot vary"},
		{small, "--resume " + run, "cannot apply"},
		{hardware, "--vary rho=0,0.5", "real devices"},
		{hardware, "--vary antennas=1,2", "real devices"},
		{hardware, "--vary adc_bits=8,12", "real devices"},
		{hardware, "--vary ceiling.attenuation=0dB,30dB", "real devices"},
		{hardware, "--vary energy=1,2 --method paper,digital", "real devices"},
	} {
		t.Run(c.args, func(t *testing.T) {
			dir := filepath.Join(t.TempDir(), "sweep")
			call(t, append([]string{"sweep", "--config", c.rig, "--out", dir}, strings.Fields(c.args)...)...).wantError(t, 2, c.want)
			if _, err := os.Stat(dir); err == nil {
				t.Error("a folder was left")
			}
		})
	}
	call(t, "sweep", "--resume", run).wantError(t, 2, "sweep.json")
}

func TestSweepOnHardwareStopsAtAFailedDeviceAndRefusesAChangedRig(t *testing.T) {
	rig, dir := rigFile(t, sweepHardware), filepath.Join(t.TempDir(), "sweep")
	call(t, "sweep", "--config", rig, "--vary", "energy=1,2", "--out", dir).wantError(t, 3, "energy=1", "0 of 2 runs", "--resume")
	text, err := os.ReadFile(rig)
	if err = errors.Join(err, os.WriteFile(rig, []byte(strings.Replace(string(text), "30dB", "40dB", 1)), 0o644)); err != nil {
		t.Fatal(err)
	}
	call(t, "sweep", "--resume", dir).wantError(t, 2, "has changed")
}

func TestAStoppedSweepResumesToTheSameRows(t *testing.T) {
	_, run := runResult(t, "--config", rigFile(t, smallRig), "--trials", "3")
	args := []string{"--config", rigFile(t, smallRig), "--vary", "energy=1:8", "--seed", "3", "--channel", filepath.Join(run, "channel.npy"), "--prior", run}
	want, _ := sweepInto(t, args...)
	for _, signal := range []os.Signal{os.Kill, os.Interrupt} {
		if signal == os.Interrupt && runtime.GOOS == "windows" {
			continue
		}
		dir := filepath.Join(t.TempDir(), "sweep")
		rows := func() []map[string]string { return sweepRows(t, filepath.Join(dir, "sweep.csv")) }
		process := program(t, append([]string{"sweep", "--out", dir, "--jobs", "1", "--set", "sim.pace=100ms"}, args...)...)
		if err := process.Start(); err != nil {
			t.Fatal(err)
		}
		for deadline := time.Now().Add(time.Minute); len(rows()) == 0 && time.Now().Before(deadline); {
			time.Sleep(5 * time.Millisecond)
		}
		call(t, "sweep", "--resume", dir).wantError(t, 2, "another hbtest")
		if err := process.Process.Signal(signal); err != nil {
			t.Fatal(err)
		}
		if err := process.Wait(); signal == os.Interrupt && process.ProcessState.ExitCode() != 130 {
			t.Errorf("after an interrupt: %v", err)
		}
		if kept := len(rows()); kept == 0 || kept == len(want) {
			t.Fatalf("%v: %d rows were kept", signal, kept)
		}
		succeed(t, "sweep", "--resume", dir, "--jobs", "8")
		if diff := cmp.Diff(want, rows()); diff != "" {
			t.Errorf("%v: %s", signal, diff)
		}
	}
}

func TestSweepComparesAPlanWithTheMethods(t *testing.T) {
	config, plan := rigFile(t, smallRig), filepath.Join(t.TempDir(), "plan")
	succeed(t, "plan", "--config", config, "--method", "dft", "--energy", "30dB", "--out", plan)
	common := []string{"--config", config, "--plan", plan, "--trials", "3"}
	// A beam sweep is the same at any energy, so the scaled plan must equal the method.
	for _, vary := range []string{"energy=10,100", "streams=1,2"} {
		rows, _ := sweepInto(t, append(common, "--vary", vary, "--method", "dft")...)
		for pair := range slices.Chunk(rows, 2) {
			if pair[0]["method"] != "imported" || math.Abs(sweepNumber(t, pair[0], "nmse_db")-sweepNumber(t, pair[1], "nmse_db")) > 1e-3 {
				t.Errorf("%s: %v", vary, pair)
			}
		}
	}
	rows, dir := sweepInto(t, append(common, "--vary", "streams=1,2")...)
	if own, _ := runResult(t, common...); len(rows) != 2 || math.Abs(sweepNumber(t, rows[0], "nmse_db")-*own.NMSE) > 1e-5 {
		t.Errorf("alone, it gives %v, and a run %.3f dB", rows, *own.NMSE)
	}
	for vary, want := range map[string]string{"slots=2,4": "would change nothing", "bits=6,8": "holds codes", "antennas=4,8": "antennas=8"} {
		call(t, append([]string{"sweep", "--out", filepath.Join(t.TempDir(), "sweep"), "--vary", vary}, common...)...).wantError(t, 2, want)
	}
	succeed(t, "sweep", "--resume", dir)
	if err := os.Remove(filepath.Join(plan, "plan.json")); err != nil {
		t.Fatal(err)
	}
	call(t, "sweep", "--resume", dir).wantError(t, 2, "have changed")
}

func TestSweepVariesTheNetwork(t *testing.T) {
	rows, _ := sweepInto(t, "--config", rigFile(t, smallRig), "--vary", "network=full,subarray,switch,direct", "--method", "equal", "--trials", "2")
	// Four antennas take two slots a beam on two chains, and one on four.
	if len(rows) != 4 || rows[2]["slots"] != "8" || rows[3]["slots"] != "4" {
		t.Error(rows)
	}
}
