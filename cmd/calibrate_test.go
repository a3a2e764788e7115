package cmd

import (
	"encoding/json"
	"math"
	"os"
	"slices"
	"strings"
	"testing"
)

const flawedRig = `
rigs:
  flawed:
    tx: {antennas: 8, chains: 2, bits: 6}
    rx: {antennas: 8, chains: 2, bits: 6}
    prior: {rho: 0.8, theta: 0.7rad}
    training: {energy: 40dB, method: paper, trials: 100}
    sim: {element_phase_error: 20deg, element_gain_error: 1dB, bit_phase_error: 2deg, bit_gain_error: 0.2dB}
`

func enterFlawedRig(t *testing.T) {
	t.Chdir(t.TempDir())
	if err := os.WriteFile("hardware.yaml", []byte(flawedRig), 0o600); err != nil {
		t.Fatal(err)
	}
}

func TestCalibratingBringsARunToIdealHardware(t *testing.T) {
	enterFlawedRig(t)
	nmse := func(args ...string) float64 {
		var result struct {
			NMSE float64 `json:"nmse_db"`
		}
		got := call(t, slices.Concat([]string{"run", "--json"}, args)...)
		if err := json.Unmarshal([]byte(got.stdout), &result); err != nil {
			t.Fatal(err, got.stderr)
		}
		return result.NMSE
	}
	ideal, before := nmse("--set", "sim={}"), nmse()
	if got := succeed(t, "calibrate").stdout; !strings.Contains(got, "SIMULATED") || !strings.Contains(got, "one common gain and phase") {
		t.Errorf("it printed\n%s", got)
	}
	if after := nmse(); math.Abs(after-ideal) > 0.5 || before < ideal+10 {
		t.Errorf("NMSE: ideal %.2f dB, before %.2f, after %.2f", ideal, before, after)
	}
	if page, err := os.ReadFile("calibrations/flawed/sim-2GHz.html"); err != nil || !strings.Contains(string(page), "Receive end") {
		t.Errorf("no plots: %v", err)
	}
	if got := call(t, "run", "--rig", "flawed", "--set", "rx.bits=4"); got.status != 2 || !strings.Contains(got.stderr, "--calibration none") {
		t.Errorf("another shape: %+v", got)
	}
}

func TestCalibrateStatuses(t *testing.T) {
	enterFlawedRig(t)
	for _, c := range []struct {
		args   []string
		status int
		want   string
	}{
		{[]string{"--set", "sim.ignores_writes=[tx-board]", "--junit", "report.xml"}, 1, "board tx-board"},
		{[]string{"--limit", "calibration_residual=-90dB"}, 1, "above the limit of -90 dB"},
		{[]string{"--limit", "nmse=-8dB"}, 2, "has one limit"},
		{[]string{"--settings", "0"}, 2, "out of range"},
		{[]string{"--settings", "10"}, 2, "allow at least 96"},
		{[]string{"--table", "rx=absent.csv"}, 2, "absent.csv"},
	} {
		if got := call(t, append([]string{"calibrate"}, c.args...)...); got.status != c.status || !strings.Contains(got.stderr, c.want) {
			t.Errorf("%v: %+v", c.args, got)
		}
	}
	if report, err := os.ReadFile("report.xml"); err != nil || !strings.Contains(string(report), "<failure") {
		t.Errorf("the JUnit file: %s, %v", report, err)
	}
	if _, err := os.Stat("calibrations"); err == nil {
		t.Error("a failed calibration left something behind")
	}
}

func TestCalibratePrintsJSON(t *testing.T) {
	enterFlawedRig(t)
	var report calibrationReport
	got := succeed(t, "calibrate", "--json", "--no-fixtures", "--settings", "300", "--out", "elsewhere/one.json")
	if err := json.Unmarshal([]byte(got.stdout), &report); err != nil {
		t.Fatal(err)
	}
	if !report.Passed || !report.Simulated || report.Settings > 300 || *report.Residual > -40 || !strings.Contains(report.KnownUpTo, "per receive antenna") {
		t.Errorf("it printed\n%s", got.stdout)
	}
	succeed(t, "run", "--trials", "1", "--calibration", report.File)
}
