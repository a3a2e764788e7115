package calibrate

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"hbtest/calib"
	"hbtest/driver/rig"
)

// keep saves a calibration with nominal tables as the rig's own.
func keep(t *testing.T, config *rig.Config, simulated bool, change func(*calib.Calibration)) string {
	t.Helper()
	c, err := blank(config, simulated)
	must(t, err)
	if change != nil {
		change(c)
	}
	r := &Result{Calibration: c}
	must(t, r.save(ownFile(config, simulated)))
	return r.Path
}

func TestTheNearestFrequencyIsPickedWithinTheTolerance(t *testing.T) {
	config := load(t, "small")
	if c, warnings, err := Load(config, true, ""); c != nil || warnings != nil || err != nil {
		t.Errorf("a simulated rig without any gives %v, %q, %v", c, warnings, err)
	}
	low := keep(t, config, true, nil)
	high := keep(t, with(t, config, "frequency=2.003GHz"), true, nil)
	for _, c := range []struct {
		changes []string
		want    string
	}{
		{nil, low}, {[]string{"frequency=2.001GHz"}, low}, {[]string{"frequency=2.002GHz"}, high}, {[]string{"frequency=2.006GHz"}, ""},
		{[]string{"frequency=2.006GHz", "calibration.tolerance=5MHz"}, high}, {[]string{"frequency=2.001GHz", "calibration.tolerance=0Hz"}, ""},
		// New hardware is for the self-check to notice, as it would be on a bench.
		{[]string{"sim.hardware_seed=9"}, low},
	} {
		found, warnings, err := Load(with(t, config, c.changes...), true, "")
		must(t, err)
		if (found == nil) != (c.want == "") || found != nil && found.Path != c.want || (len(warnings) == 1) != (found == nil) {
			t.Errorf("%v: found %t, warnings %q", c.changes, found != nil, warnings)
		}
	}
	if c, _, _ := Load(config, true, None); c != nil {
		t.Error("none gives a calibration")
	}
}

func TestAnotherRigsCalibrationIsRefused(t *testing.T) {
	config := load(t, "phaser")
	path := keep(t, config, false, nil)
	for want, other := range map[string]*rig.Config{
		`for rig "phaser", not "sband"`: load(t, "sband"),
		"128 phase codes":               with(t, config, "rx.bits=6"),
		"on other channels":             with(t, config, "rx.channels=[1, 2]"),
		"was not wired as now":          with(t, config, "rx.boards=[{device: beam}]"),
		"it is for 10.25 GHz":           with(t, config, "frequency=10.4GHz"),
		"without the device spare":      with(t, config, "devices.spare={type: serprog, port: absent}"),
	} {
		_, _, err := Load(other, false, path)
		wantError(t, err, want)
	}
	small := load(t, "small")
	_, _, err := Load(with(t, small, "rx.antennas=7"), true, keep(t, small, true, nil))
	wantError(t, err, "its rx has 6 antennas")
}

func TestSimulatedAndRealCalibrationsAreKeptApart(t *testing.T) {
	config := load(t, "phaser")
	simulated := run(t, Spec{Config: config}).Path
	if c, warnings, err := Load(config, false, ""); c != nil || len(warnings) != 1 || err != nil {
		t.Errorf("real hardware gets %v, %q, %v", c, warnings, err)
	}
	_, _, err := Load(config, false, simulated)
	wantError(t, err, "made in simulation")

	measured := keep(t, config, false, nil)
	_, _, err = Load(config, true, measured)
	wantError(t, err, "made on real hardware")
	_, err = Run(t.Context(), Spec{Config: config, Simulate: true, Out: measured})
	wantError(t, err, "may not replace it")
}

func TestOtherFilesAreNotReplaced(t *testing.T) {
	path := filepath.Join(t.TempDir(), "hardware.yaml")
	must(t, os.WriteFile(path, []byte(smallRig), 0o600))
	for want, out := range map[string]string{"is not a calibration": path, "is a folder": filepath.Dir(path), "under.json": filepath.Join(path, "under.json")} {
		_, err := Run(t.Context(), Spec{Config: load(t, "small"), Out: out})
		wantError(t, err, want)
	}
}

func TestOtherUnitsAreRefusedOnceOpen(t *testing.T) {
	config := load(t, "phaser")
	c, opened := run(t, Spec{Config: config}).Calibration, open(t, config, 1)
	must(t, CheckDevices(c, opened))
	findDevice(c, "pluto").Serial = "another"
	wantError(t, CheckDevices(c, opened), `pluto had the serial number "another"`)
}

func TestDoubtsDrawWarnings(t *testing.T) {
	config := load(t, "phaser")
	keep(t, config, false, func(c *calib.Calibration) { c.Time = c.Time.Add(-8*day - time.Hour) })
	for want, changes := range map[string][]string{
		"is 8 days old":        nil,
		"":                     {"calibration.max_age=30d"},
		"keys of device pluto": {"calibration.max_age=30d", "devices.pluto.address=127.0.0.1"},
	} {
		_, warnings, err := Load(with(t, config, changes...), false, "")
		if must(t, err); len(warnings) != min(len(want), 1) || !strings.Contains(strings.Join(warnings, ""), want) {
			t.Errorf("warnings %q, want %q", warnings, want)
		}
	}
}
