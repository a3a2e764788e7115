package cmd

import (
	"encoding/json"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strings"
	"testing"

	"hbtest/internal/arrayfile"
	"hbtest/internal/learn"
	"hbtest/internal/testenv"
)

// learnPrior runs `hbtest learn` into a new folder, and returns its report and the folder.
func learnPrior(t *testing.T, args ...string) (report learn.Report, dir string) {
	t.Helper()
	dir = filepath.Join(t.TempDir(), "prior")
	got := succeed(t, append([]string{"learn", "--json", "--out", dir}, args...)...)
	if err := json.Unmarshal([]byte(got.stdout), &report); err != nil {
		t.Fatalf("standard output is not JSON alone: %v\n%s", err, got.stdout)
	}
	return report, dir
}

func skipLargeFitUnderRace(t *testing.T) {
	if info, ok := debug.ReadBuildInfo(); ok && slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"}) {
		t.Skip("ten times slower with the race detector, and the small cases run the same code")
	}
}

// The figures are an independent NumPy model's: the paper's way, and with a full covariance.
func TestLearnFromPublicChannels(t *testing.T) {
	for _, set := range []struct {
		name, energy          string
		m, n, chains, slots   int
		kronecker, full, slip float64
	}{
		{"wifi_4x4", "30dB", 4, 4, 2, 4, -13.5, -17.1, 2},
		{"radar_16x12", "20dB", 16, 12, 4, 12, -3.4, -6.4, 2},
		{"raytraced_8x16", "30dB", 8, 16, 2, 32, -9.6, -14.5, math.Inf(1)},
	} {
		t.Run(set.name, func(t *testing.T) {
			if set.m > 4 {
				skipLargeFitUnderRace(t)
			}
			config := rigFile(t, fmt.Sprintf("tx: {antennas: %d, chains: %d, bits: 6}\nrx: {antennas: %d, chains: %[2]d, bits: 6}\ntraining: {energy: %[4]s, slots: %d}",
				set.n, set.chains, set.m, set.energy, set.slots))
			past, future := testenv.Shared(t, "data/channels/"+set.name+"_learn.npy"), testenv.Shared(t, "data/channels/"+set.name+"_test.npy")
			_, sample := learnPrior(t, "--channel", past, "--model", "sample")
			if result, _ := runResult(t, "--config", config, "--channel", future, "--prior", sample, "--method", "digital"); math.Abs(*result.NMSE-set.kronecker) > 0.15 {
				t.Errorf("the paper's way gives %.2f dB, want %.1f", *result.NMSE, set.kronecker)
			}
			report, best := learnPrior(t, "--channel", past, "--config", config)
			result, _ := runResult(t, "--config", config, "--channel", future, "--prior", best, "--method", "tuned")
			if *result.NMSE > set.full || math.Abs(*result.NMSE-*result.PredictedNMSE) > set.slip || report.Model != learn.Full {
				t.Errorf("%+v gives %.2f dB and predicts %.2f; want at most %.1f", report.Choice, *result.NMSE, *result.PredictedNMSE, set.full)
			}
		})
	}
}

func TestLearnFromTwentySoundingsOfLab1(t *testing.T) {
	skipLargeFitUnderRace(t)
	report, dir := learnPrior(t, "--rig", "lab1", "--trials", "20", "--snr", "20dB")
	if !*report.Simulated || report.Snapshots != 20 || math.Abs(*report.SNR-20) > 0.5 || len(report.Warnings) > 0 {
		t.Errorf("got %+v, with %v", report.Origin, report.Warnings)
	}
	// One seed gives both runs the same channels.
	run := []string{"--rig", "lab1", "--method", "digital", "--trials", "60", "--set", "sim.keep_prior=true"}
	truth, _ := runResult(t, append(run, "--seed", "2")...)
	if learned, _ := runResult(t, append(run, "--seed", "2", "--prior", dir)...); *learned.NMSE > *truth.NMSE+0.3 {
		t.Errorf("the learned prior gives %.2f dB, and the true one %.2f", *learned.NMSE, *truth.NMSE)
	}
	if saved, err := arrayfile.ReadChannels(filepath.Join(dir, "channels.npy"), 16, 32, arrayfile.Options{}); err != nil || len(saved.Snapshots) != 20 {
		t.Errorf("the channel file: %v", err)
	}
	if plot, err := os.ReadFile(filepath.Join(dir, "spectra.svg")); !strings.Contains(string(plot), "SIMULATED") {
		t.Errorf("the plot is not stamped: %v", err)
	}
}

func TestLearnWarnsOfAStaticBench(t *testing.T) {
	got := succeed(t, "learn", "--config", rigFile(t, smallRig+"sim: {static: true}"), "--pause", "1h", "--out", filepath.Join(t.TempDir(), "prior"))
	if !strings.Contains(got.stderr, "all alike") || !strings.Contains(got.stdout, "test (SIMULATED)") {
		t.Errorf("got %+v", got)
	}
}

func TestLearnSoundsOneBitShiftersFully(t *testing.T) {
	report, _ := learnPrior(t, "--config", rigFile(t, "tx: {antennas: 6, chains: 1, bits: 1}\nrx: {antennas: 7, chains: 3, bits: 1}"))
	if *report.SNR < 17 {
		t.Errorf("the SNR is %.1f dB, want about 20", *report.SNR)
	}
}

func TestLearnAcrossFrequencies(t *testing.T) {
	report, _ := learnPrior(t, "--config", rigFile(t, smallRig), "--frequencies", "2.4GHz:2.42GHz:10MHz,5.8e9", "--trials", "3")
	if report.Snapshots != 12 || report.Mean || !slices.Equal(report.Frequencies, []float64{2.4e9, 2.41e9, 2.42e9, 5.8e9}) {
		t.Errorf("got %+v, %+v", report.Origin, report.Choice)
	}
}

func TestLearnKeepsSnapshotsWhenThePositionerFails(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "prior")
	// The command is `test 4 -gt SNAPSHOT`.
	call(t, "learn", "--config", rigFile(t, smallRig), "--positioner", testenv.Program(t, "test")+" 4 -gt", "--out", dir).
		wantError(t, 3, "positioner", "kept 3 snapshots (SIMULATED)", "--snr")
	if report, _ := learnPrior(t, "--channel", filepath.Join(dir, "channels.npy"), "--snr", "20dB"); report.Snapshots != 3 || math.Abs(*report.SNR-20) > 1e-6 {
		t.Errorf("got %+v", report.Origin)
	}
}

func TestLearnRefusesBadFlags(t *testing.T) {
	t.Chdir(t.TempDir())
	for flags, words := range map[string]string{
		"--model ful": `did you mean "full"`, "--trials 0": "--trials", "--trials 99999999": "--trials", "--snr 20": "20dB",
		"--snr 20dB --energy 64": "leave one out", "--prompt": "terminal", "--pause 5": "unit", "--chains 2": "--chains",
		"--frequencies 2GHz:1GHz:1MHz": "rising", "--frequencies 2GHz,5": "at 5 Hz", "--frequencies 2e9,3e9 --mean yes": "common phase",
		"--positioner ./absent": "absent", "--channel absent.npy": "absent.npy", "--channel a.npy --pause 1s": "--pause",
		"--trials 1 --model full": "one snapshot", "--calibration absent.json": "absent.json", "--method best": "--method", "--axes rx,tx": "--channel",
	} {
		call(t, append([]string{"learn", "--rig", "lab1", "--out", "prior"}, strings.Fields(flags)...)...).wantError(t, 2, words)
	}
	if left, _ := os.ReadDir("."); len(left) > 0 {
		t.Errorf("left %v behind", left)
	}
}

// One setting of the paper's method is one slot.
func TestLearnCapsTheHeldOutSettings(t *testing.T) {
	config := rigFile(t, smallRig)
	bySettings, _ := learnPrior(t, "--config", config, "--trials", "12", "--settings", "1")
	bySlots, _ := learnPrior(t, "--config", config, "--trials", "12", "--slots", "1")
	if *bySettings.HeldOutNMSE != *bySlots.HeldOutNMSE || bySettings.Training.Settings != 1 {
		t.Errorf("%.2f dB with %+v, and %.2f dB with one slot", *bySettings.HeldOutNMSE, bySettings.Training, *bySlots.HeldOutNMSE)
	}
}
