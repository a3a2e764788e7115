package calibrate

import (
	"fmt"
	"math/cmplx"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"hbtest/calib"
	"hbtest/internal/testenv"
)

// evenTable writes a table whose codes are evenly spread over 360°.
func evenTable(t *testing.T, path string, codes int, degrees, decibels float64) string {
	t.Helper()
	text := "code,phase_deg,gain_db\n"
	for code := range codes {
		text += fmt.Sprintf("%d,%g,%g\n", code, degrees+360*float64(code)/float64(codes), decibels)
	}
	must(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

func TestMeasuredShiftersAsTheTruth(t *testing.T) {
	for _, shifter := range []struct {
		file  string
		codes int
	}{{"pe44820_2g4.csv", 256}, {"analog_5g8.csv", 45}} {
		path := testenv.Shared(t, "data/shifters/"+shifter.file)
		even := evenTable(t, filepath.Join(t.TempDir(), "even.csv"), shifter.codes, 0, 0)
		config := load(t, "small", slices.Concat(flawed[:2], []string{
			fmt.Sprintf("rx={antennas: 4, chains: 2, table: %q}", even), fmt.Sprintf("sim.rx.table=%q", path), "sim.leakage=0dB",
		})...)
		t.Run(shifter.file+" unknown", func(t *testing.T) { wantTrue(t, config, run(t, Spec{Config: config}), 0.3, 0.04) })
		t.Run(shifter.file+" unknown, over the air", func(t *testing.T) {
			wantTrue(t, config, run(t, Spec{Config: config, NoFixtures: true}), 0.3, 0.04)
		})
		t.Run(shifter.file+" imported", func(t *testing.T) {
			result := run(t, Spec{Config: config, Tables: []string{"rx=" + path}})
			if wantTrue(t, config, result, 0.3, 0.04); result.Calibration.Rx.Fit.Model != "a gain per element" {
				t.Errorf("fitted %s", result.Calibration.Rx.Fit.Model)
			}
		})
	}
}

func TestImportedTablesKeepTheirRatios(t *testing.T) {
	dir, config := t.TempDir(), load(t, "small")
	for chain := range 3 {
		evenTable(t, filepath.Join(dir, fmt.Sprintf("2-%d.csv", chain+1)), 32, 90*float64(chain), -8)
	}
	result := run(t, Spec{Config: config, NoMeasure: true, Tables: []string{
		"rx.2.1=" + evenTable(t, filepath.Join(dir, "weak.csv"), 32, 0, -14.0206),
		"rx.2=" + filepath.Join(dir, "{antenna}-{chain}.csv"),
		"rx=" + evenTable(t, filepath.Join(dir, "all.csv"), 32, 0, -8),
	}})
	c, _, err := Load(config, true, "")
	must(t, err)
	if c.Rx.Origin != calib.Imported || c.Tx.Origin != calib.Nominal || c.Residual() != nil || len(result.Warnings) != 1 {
		t.Errorf("origins %s and %s, warnings %q", c.Tx.Origin, c.Rx.Origin, result.Warnings)
	}
	tables := c.Rx.Frontend.Tables
	for index, want := range map[int]complex128{1: 1, 3: 0.5, 4: 1i, 5: -1} {
		if got := tables[index][7] / tables[0][7]; cmplx.Abs(got-want) > 1e-4 {
			t.Errorf("path %d is %v of the first, want %v", index, got, want)
		}
	}
}

func TestBadImportsAreRefused(t *testing.T) {
	good, short := evenTable(t, filepath.Join(t.TempDir(), "good.csv"), 32, 0, 0), evenTable(t, filepath.Join(t.TempDir(), "short.csv"), 16, 0, 0)
	config := load(t, "small", "rx.network=subarray", "tx={antennas: 2, network: direct}")
	for want, tables := range map[string][]string{
		"add --table":                   nil,
		"write tx=FILE":                 {good},
		"no phase shifters":             {"tx=" + good},
		`no antenna "7"`:                {"rx.7=" + good},
		`no chain "0"`:                  {"rx.1.0=" + good},
		"does not reach antenna 1":      {"rx.1.3=" + good},
		"has a table already":           {"rx.1=" + good, "rx.1=" + short},
		"has 16 codes, but the rig's r": {"rx=" + short},
		"absent.csv":                    {"rx=absent.csv"},
	} {
		_, err := Run(t.Context(), Spec{Config: config, NoMeasure: true, Tables: tables})
		wantError(t, err, want)
	}
}
