package cmd

import (
	"encoding/csv"
	"math"
	"os"
	"slices"
	"strings"
	"testing"

	"hbtest/internal/bench"
)

func sweepPattern(t *testing.T, args ...string) bench.Pattern {
	t.Helper()
	return decoded[bench.Pattern](t, append([]string{"pattern", "--sim", "--step", "2deg", "--out", t.TempDir()}, args...)...)
}

func TestPatternPeaksAtTheSourceWithTheLOOnEitherSide(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		angle float64
		args  string
	}{
		{20, "--rig phaser --source 20deg"},
		{-35, "--rig xband --source -35deg"},
		{-35, "--rig xband --source -35deg --end tx"},
		{20, "--rig xband --fixture --set rx.mixer={side:_high,_lo:_13GHz}"},
		{20, "--rig xband --fixture --end tx --set tx.mixer={side:_high,_lo:_13GHz}"},
		{20, "--rig quad --end tx"}, // whose codes delay
		{20, "--rig sband --set sim.leakage=10dB"},
		{20, "--rig usrp --set sim.frequency_offset=0.001ppm"},
		{-20, "--rig sband --set sim.rx.reversed_phase=true"},
	} {
		t.Run(c.args, func(t *testing.T) {
			t.Parallel()
			args := strings.Fields(c.args)
			args[len(args)-1] = strings.ReplaceAll(args[len(args)-1], "side:_high,_lo:_", "side: high, lo: ")
			if got := sweepPattern(t, args...); got.Peak == nil || math.Abs(*got.Peak-c.angle) > 0.7 || !got.Simulated {
				t.Errorf("want the peak at %g°: %v", c.angle, got.Chains[0])
			}
		})
	}
}

func TestPatternIsTheArrayFactor(t *testing.T) {
	t.Parallel()
	config := rigFile(t, "tx: {antennas: 1, network: direct}\nrx: {antennas: 8, chains: 2, bits: 10, network: subarray, alignment: fixed}\nsim: {path_gain: -70dB}")
	got := sweepPattern(t, "--config", config, "--source", "11deg")
	for i, angle := range got.Angles {
		half := math.Pi / 2 * (math.Sin(angle*math.Pi/180) - math.Sin(11*math.Pi/180))
		for antennas, curve := range map[float64][]float64{4: got.Chains[1], 8: got.Sum} {
			if want, gain := math.Abs(math.Sin(antennas*half)/math.Sin(half)), math.Pow(10, (curve[i]+70)/20); math.Abs(gain-want) > 0.1 {
				t.Errorf("%g antennas at %g°: gain %.2f, want %.2f", antennas, angle, gain, want)
			}
		}
	}
	file, err := os.Open(got.Files[0])
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	rows, err := csv.NewReader(file).ReadAll()
	if err != nil || len(rows) != 92 || !slices.Equal(rows[0], []string{"angle_deg", "chain_1_db", "chain_2_db", "sum_db", "simulated"}) || rows[91][0] != "90" {
		t.Errorf("%v: %v", err, rows)
	}
}

func TestPatternFindsNoPeakOnADeafBoard(t *testing.T) {
	t.Parallel()
	for _, args := range [][]string{{"--rig", "phaser", "--set", "sim.ignores_writes=[beam]"}, {"--rig", "usrp", "--set", "sim.ignores_writes=[rx-shifters]"}} {
		if got := sweepPattern(t, args...); got.Peak != nil {
			t.Errorf("%v peaks at %g°", args, *got.Peak)
		}
	}
}

func TestPatternRefusesBadInput(t *testing.T) {
	t.Parallel()
	for hint, args := range map[string][]string{
		"cannot steer":     {"--end", "tx"},
		"use tx or rx":     {"--end", "both"},
		"being swept":      {"--rx", "10deg"},
		"3 to 3601 angles": {"--step", "0deg"},
		"-90deg to 90deg":  {"--to", "120deg"},
		"leave --fixture":  {"--fixture", "--source", "5deg"},
	} {
		call(t, append([]string{"pattern", "--rig", "phaser", "--sim", "--out", t.TempDir()}, args...)...).wantError(t, 2, hint)
	}
}
