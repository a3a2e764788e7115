package cmd

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestLimitsDecideTheExitStatusAndTheJUnitFile(t *testing.T) {
	t.Parallel()
	// An XML parser from outside reads the file.
	const script = `import xml.etree.ElementTree as x
s = x.parse(sys.argv[1]).find("testsuite")
print(s.get("name"), s.get("failures"), s.get("errors"), *[c.get("name") + "".join("!" for e in c if e.tag != "system-out") for c in s.iter("testcase")])`
	for _, c := range []struct {
		keys          string
		flags         []string
		status        int
		stderr, junit string
	}{
		{"", []string{"--limit", "nmse=-8dB,time=10min"}, 0, "", "0 0 run nmse time"},
		{"limits: {nmse: -40dB}", nil, 1, "above its limit of -40 dB", "1 0 run nmse!"},
		{"limits: {nmse: -40dB}", []string{"--limit", "nmse=-8dB"}, 0, "", "0 0 run nmse"},
		{"", []string{"--limit", "training_time=1ns", "--limit", "predicted_nmse=0dB"}, 1, "training_time", "1 0 run predicted_nmse training_time!"},
		{"", []string{"--limit", "calibration_residual=0dB"}, 1, "a missing value never passes", "1 0 run calibration_residual!"},
		{"sim: {faults: [{kind: timeout, trial: 2, times: 99}]}", []string{"--limit", "time=1h"}, 3, "gave up", "1 1 run! time!"},
	} {
		report := filepath.Join(t.TempDir(), "new", "report.xml")
		args := append([]string{"run", "--config", rigFile(t, smallRig+c.keys), "--out", filepath.Join(t.TempDir(), "run"), "--junit", report}, c.flags...)
		call(t, args...).wantError(t, c.status, c.stderr)
		if got, want := numpy(t, script, report), "hbtest run test (SIMULATED) "+c.junit; got != want {
			t.Errorf("%v: the report is %q, want %q", c.flags, got, want)
		}
	}
	call(t, "run", "--rig", "lab1", "--limit", "nsme=-8dB").wantError(t, 2, `did you mean "nmse"`)
	call(t, "run", "--rig", "lab1", "--limit", "nmse=-8").wantError(t, 2, "needs a unit")
	call(t, "run", "--rig", "lab1", "--limit", "").wantError(t, 2, "NAME=VALUE")
	call(t, "run", "--rig", "lab1", "--limit", "nmse<-8dB").wantError(t, 2, "NAME=VALUE")
}

func TestTheJUnitFileIsNeverOldAndReplacesNothingElse(t *testing.T) {
	t.Parallel()
	config, dir := rigFile(t, smallRig), t.TempDir()
	run := func(out, report string, flags ...string) outcome {
		return call(t, append([]string{"run", "--config", config, "--out", filepath.Join(dir, out), "--junit", report}, flags...)...)
	}
	report := filepath.Join(dir, "first", "report.xml")
	run("first", report).wantError(t, 0)
	run("second", report, "--web", "nowhere").wantError(t, 2, "--web")
	if text, _ := os.ReadFile(report); !strings.Contains(string(text), `errors="1"`) {
		t.Errorf("a run that never began leaves %s", text)
	}
	if got := run("third", filepath.Join(config, "report.xml")); got.status != 2 || got.stdout != "" {
		t.Errorf("a report that cannot be written is noticed only after the run: %+v", got)
	}
	run("fourth", filepath.Join(dir, "fourth", "result.json")).wantError(t, 2, "left as it is")
}
