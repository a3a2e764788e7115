package cmd

import (
	"encoding/json"
	"encoding/xml"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"hbtest/driver"
	"hbtest/internal/boardtest"
	"hbtest/internal/check"
)

func TestCheckFailsWith1AndWritesJUnit(t *testing.T) {
	t.Parallel()
	path := filepath.Join(t.TempDir(), "check.xml")
	got := call(t, "check", "--rig", "sband", "--sim", "--set", "sim.tx.stuck=[{antenna: 2, chain: 2}]", "--junit", path)
	got.wantError(t, 1, "tx antenna 2, chain 2, board shifters, channel 6")
	for _, part := range []string{"SIMULATED", "FAILED", "cannot be verified  read-back", "1 failed"} {
		if !strings.Contains(got.stdout, part) {
			t.Errorf("the report lacks %q:\n%s", part, got.stdout)
		}
	}
	var junit struct {
		Failures []struct{} `xml:"testsuite>testcase>failure"`
		Skipped  []struct{} `xml:"testsuite>testcase>skipped"`
	}
	if text, _ := os.ReadFile(path); xml.Unmarshal(text, &junit) != nil || len(junit.Failures) != 1 || len(junit.Skipped) == 0 {
		t.Errorf("got %s", text)
	}
}

func TestCheckReportsEveryDeviceAndTransmitsOnlyWhenItMay(t *testing.T) {
	t.Parallel()
	config := rigFile(t, loopbackRig)
	e := startEmulate(t, "--config", config)
	args := append([]string{"check", "--config", config}, e.flags()...)

	got := call(t, append(args, "--json", "--set", "devices.pico.address="+boardtest.ClosedPort(t))...)
	got.wantError(t, 3, "device pico")
	var report check.Report
	if err := json.Unmarshal([]byte(got.stdout), &report); err != nil {
		t.Fatal(err)
	}
	verdicts := map[string]driver.Verdict{}
	for _, finding := range report.Findings {
		verdicts[finding.Subject] = finding.Verdict
	}
	if verdicts["pico"] != driver.Failed || verdicts["shifters"] != driver.Failed || verdicts["pluto"] != driver.Passed ||
		verdicts[check.OverTheAir] != driver.Unverifiable || report.Passed || !report.Simulated {
		t.Errorf("got %+v", report)
	}

	call(t, append(args, "--set", "frequency=9GHz")...).wantError(t, 3, "device pluto", "6 GHz")
	if quiet := decoded[check.Report](t, append(args, "--no-transmit")...); !quiet.Passed || quiet.PathGain != nil || len(e.events) > 0 {
		t.Errorf("got %+v, and %d events on the air", quiet, len(e.events))
	}
	if whole := decoded[check.Report](t, args...); !whole.Passed || !whole.Simulated || whole.PathGain == nil {
		t.Errorf("got %+v", whole)
	}
	wantMuted(t, e.address("pluto"), true)
}
