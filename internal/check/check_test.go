package check_test

import (
	"errors"
	"flag"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"hbtest"
	"hbtest/driver"
	"hbtest/driver/rig"
	_ "hbtest/internal/builtin"
	"hbtest/internal/check"
	"hbtest/internal/failure"
)

var seeds = flag.Int("seeds", 2, "sound rigs of each kind that must raise no alarm")

const uncalibrated = "sim={element_phase_error: 20deg, element_gain_error: 1dB, bit_phase_error: 2deg, bit_gain_error: 0.2dB, adc_bits: 12, random_chain_phases: true}"

// run checks a shipped rig, in simulation.
func run(t *testing.T, name string, seed int, changes ...string) (*check.Report, error) {
	t.Helper()
	file, err := hbtest.ReadRigs("../../hardware.yaml")
	if err != nil {
		t.Fatal(err)
	}
	config, err := file.Rig(name)
	if err == nil {
		config, err = config.With(append(changes, fmt.Sprint("sim.hardware_seed=", seed))...)
	}
	if err != nil {
		t.Fatal(err)
	}
	return check.Run(t.Context(), config, check.Options{Options: rig.Options{Simulate: true, Seed: uint64(seed)}})
}

// lines returns the findings with a verdict.
func lines(r *check.Report, verdict driver.Verdict) (found []string) {
	for _, f := range r.Findings {
		if f.Verdict == verdict {
			found = append(found, f.Subject+": "+f.Test+": "+f.Detail)
		}
	}
	return found
}

func TestSoundRigsRaiseNoAlarm(t *testing.T) {
	small := []string{"tx={antennas: 4, chains: 2, bits: 3}", "rx={antennas: 6, chains: 3, bits: 2}"}
	for name, changes := range map[string][]string{
		"phaser": nil, "sband": nil, "quad": nil, "xband": nil, "usrp": nil,
		"phaser in fades":   {"prior={rho: 0}"},
		"sband, leaky":      {"sim.leakage=10dB"},
		"lab1, coarse":      small,
		"lab1, of rank one": append(small, "prior={rho: 1, theta: 1rad}"),
		"lab1, switched":    {"tx={antennas: 4, chains: 2, network: switch}", "rx={antennas: 5, chains: 2, network: switch}", "prior={rho: 0}"},
		"lab1, direct":      {"tx={antennas: 1, network: direct}", "rx={antennas: 4, network: direct}", "prior={rho: 0}"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			for seed := 1; seed <= *seeds; seed++ {
				r, err := run(t, strings.Trim(strings.Fields(name)[0], ","), seed, append([]string{uncalibrated}, changes...)...)
				if err != nil || !r.Passed || r.PathGain == nil {
					t.Errorf("seed %d: %v: %q", seed, err, lines(r, driver.Failed))
				}
			}
		})
	}
}

func TestEachFaultIsNamedWithItsPlaceAndRemedy(t *testing.T) {
	for _, c := range []struct {
		rig, fault string
		// parts must all be in one failure; there may be no more than most.
		parts []string
		most  int
	}{
		{"sband", "sim.rx.dead=[{antenna: 3, chain: 2}]", []string{"rx antenna 3, chain 2, board shifters, channel 15", "dead", "cable"}, 1},
		{"phaser", "sim.rx.dead=[{antenna: 1}]", []string{"rx antenna 1, chain 1, board beam, channel 7", "dead"}, 1},
		{"xband", "sim.tx.stuck=[{antenna: 6}]", []string{"tx antenna 6, chain 2, board tx-array, channel 6", "stuck", "control lines"}, 1},
		{"quad", "sim.tx.swapped=[{antenna: 2, chain: 1}, {antenna: 5, chain: 1}]", []string{"swapped", "antenna 2", "antenna 5", "element map"}, 2},
		{"quad", "sim.tx.reversed_phase=true", []string{"tx reversed", "tx.phase_sign"}, 1},
		{"quad", "sim.ignores_writes=[rx-shifters]", []string{"board rx-shifters", "ignores writes"}, 1},
		{"sband", "sim.ignores_writes=[shifters]", []string{"ignore their writes", "latch of shifters"}, 1},
		{"sband", "sim.path_gain=-200dB", []string{"signal", "nothing rises above the noise", "power: shifters"}, 1},
		{"usrp", "sim.frequency_offset=0.001ppm", []string{"phase stability", "shared LO"}, 1},
		{"lab1", "sim.rx.gains=[0dB, -150dB]", []string{"rx chain 2", "channel 2 of radio"}, 1},
	} {
		t.Run(c.rig+" "+c.fault, func(t *testing.T) {
			t.Parallel()
			changes := []string{uncalibrated, c.fault}
			if c.rig == "lab1" {
				changes = append([]string{"tx={antennas: 2, network: direct}", "rx={antennas: 2, network: direct}"}, changes...)
			}
			for seed := 1; seed <= max(*seeds/2, 1); seed++ {
				r, err := run(t, c.rig, seed, changes...)
				failed := lines(r, driver.Failed)
				names := func(line string) bool {
					return !slices.ContainsFunc(c.parts, func(part string) bool { return !strings.Contains(line, part) })
				}
				if !errors.Is(err, failure.ErrCheckFailed) || r.Passed || len(failed) > c.most || !slices.ContainsFunc(failed, names) {
					t.Errorf("seed %d: %v: %q", seed, err, failed)
				}
			}
		})
	}
}

func TestAWriteOnlyBoardIsNeverOK(t *testing.T) {
	t.Parallel()
	r, _ := run(t, "quad", 1, "sim.ignores_writes=[rx-shifters]")
	for _, name := range []string{"pins", "rx-shifters", "tx-shifters"} {
		about := func(line string) bool { return strings.HasPrefix(line, name+": ") }
		if slices.ContainsFunc(lines(r, driver.Passed), about) || !slices.ContainsFunc(lines(r, driver.Unverifiable), about) {
			t.Errorf("%s: %+v", name, r.Findings)
		}
	}
}

func TestASwapThatTheAirCannotShowIsNotOK(t *testing.T) {
	t.Parallel()
	r, _ := run(t, "xband", 1, "sim.rx.swapped=[{antenna: 1}, {antenna: 2}]")
	if doubts := strings.Join(lines(r, driver.Unverifiable), "\n"); !strings.Contains(doubts, "rx elements, in part: two swapped") {
		t.Error(doubts)
	}
}

func TestLevelsAndLeakageAreReported(t *testing.T) {
	t.Parallel()
	// So many paths have a mean gain close to the prior's.
	r, err := run(t, "lab1", 1, "prior={rho: 0}", "tx={antennas: 16, chains: 2, bits: 6}", "rx={antennas: 16, chains: 2, bits: 6}",
		"sim={leakage: 10dB, path_gain: -70dB, noise: -105dB}")
	if err != nil || !r.Leakage.Found || math.Abs(r.Leakage.Level-10) > 1 || math.Abs(*r.PathGain+70) > 1 || math.Abs(*r.Noise+105) > 0.5 || *r.Jitter > 1 {
		t.Errorf("%v: %q", err, lines(r, driver.Passed))
	}
}

func TestLeakageAloneIsNoSignal(t *testing.T) {
	t.Parallel()
	unplugged := "sim.tx.gains=[-150dB, -150dB, -150dB, -150dB]"
	if r, err := run(t, "sband", 1, "sim.leakage=0dB", unplugged); !errors.Is(err, failure.ErrCheckFailed) || !strings.Contains(lines(r, driver.Failed)[0], "it is leakage") {
		t.Errorf("%v: %+v", err, r.Findings)
	}
}

func TestAWeakSignalProvesNothingOfTheElements(t *testing.T) {
	t.Parallel()
	r, err := run(t, "lab1", 2, "tx={antennas: 1, network: direct}", "rx={antennas: 4, chains: 1, bits: 3}", "sim.path_gain=-122dB")
	if doubts := strings.Join(lines(r, driver.Unverifiable), "\n"); err != nil || !strings.Contains(doubts, "bring the arrays closer") || !strings.Contains(doubts, "elements") {
		t.Errorf("%v: %s", err, doubts)
	}
}
