package cmd

import (
	"math"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"hbtest/internal/testenv"
)

// planRow returns the numbers in one design's row of the plan's table.
func planRow(t *testing.T, output, design string) (numbers []float64) {
	t.Helper()
	line := regexp.MustCompile(`(?m)^` + design + `  .*$`).FindString(output)
	for field := range strings.FieldsSeq(line) {
		if number, err := strconv.ParseFloat(field, 64); err == nil {
			numbers = append(numbers, number)
		}
	}
	if len(numbers) < 3 {
		t.Fatalf("no row for %s in\n%s", design, output)
	}
	return numbers
}

func TestPlanExplainsItsChoice(t *testing.T) {
	const nmse, slots, settings, time = 0, 1, 2, 3
	dir := filepath.Join(t.TempDir(), "plan")
	got := succeed(t, "plan", "--rig", "lab1", "--method", "tuned", "--set", "self_check=false", "--out", dir)
	tuned, paper, digital := planRow(t, got.stdout, "tuned"), planRow(t, got.stdout, "paper"), planRow(t, got.stdout, "digital")
	if math.Abs(digital[nmse]+8.345) > 0.01 || math.Abs(paper[nmse]+8.30) > 0.03 || tuned[nmse] > paper[nmse] ||
		paper[slots] != 37 || tuned[settings] > 5 || tuned[time] > paper[time]/2 || !strings.Contains(got.stdout, "SIMULATED") || got.stderr != "" {
		t.Errorf("%s%s", got.stdout, got.stderr)
	}
	for _, name := range []string{"plan.html", "energies.svg", "tx_patterns.svg", "rx_patterns.svg"} {
		if text, err := os.ReadFile(filepath.Join(dir, name)); err != nil || !strings.Contains(string(text), "SIMULATED") {
			t.Errorf("%s is not marked as simulated (%v)", name, err)
		}
	}
	if result, _ := runResult(t, "--rig", "lab1", "--plan", dir, "--trials", "1"); result.Method != "tuned" || math.Abs(*result.PredictedNMSE-tuned[nmse]) > 0.005 {
		t.Errorf("the saved plan runs as %s at %.3f dB", result.Method, *result.PredictedNMSE)
	}
}

// At 2 bits the paper's design gives −6.72 ± 0.55 dB, and unquantized −8.32.
func TestPlanSaysWhatQuantizingCosts(t *testing.T) {
	got := succeed(t, "plan", "--rig", "lab1", "--method", "paper", "--set", "tx.bits=2", "--set", "rx.bits=2").stdout
	if free := planRow(t, got, "paper, unquantized")[0]; math.Abs(free+8.32) > 0.03 || !regexp.MustCompile(`quantizing +costs up to [12]\.\d\d dB`).MatchString(got) {
		t.Error(got)
	}
}

func TestPlanTimesTheBusWithoutHardware(t *testing.T) {
	const settings, time = 2, 3
	row := func(roundTrip string) []float64 {
		return planRow(t, succeed(t, "plan", "--rig", "sband", "--sim", "--method", "paper", "--set", "sim.round_trips={pico: "+roundTrip+"}").stdout, "paper")
	}
	quick, slow := row("1ms"), row("17ms")
	if each := (slow[time] - quick[time]) / 16 / quick[settings]; each < 0.99 {
		t.Errorf("%v and %v: each setting waits for %.2f round trips of the bus", quick, slow, each)
	}
}

func TestTheManualsOwnPlanRuns(t *testing.T) {
	page, err := os.ReadFile(filepath.Join(testenv.Root(), "docs", "tuned.md"))
	if err != nil {
		t.Fatal(err)
	}
	_, script, _ := strings.Cut(string(page), "```python\n")
	script, _, _ = strings.Cut(script, "```")
	t.Chdir(t.TempDir())
	// Exact beams on eigenvectors leave λ/(1+αλ) of each sounded variance λ.
	ideal, err := strconv.ParseFloat(numpy(t, script+`
values = lambda n: np.linalg.eigvalsh(0.8 ** abs(np.subtract.outer(np.arange(n), np.arange(n))))[::-1]
left = np.outer(values(32), values(16))
left[:slots, :chains] /= 1 + energy / slots * left[:slots, :chains]
print(10 * np.log10(left.mean()))`), 64)
	if err != nil {
		t.Fatal(err)
	}
	result, _ := runResult(t, "--rig", "lab1", "--plan", "my-beams", "--trials", "200")
	if result.Method != "imported" || result.Slots != 24 || result.Settings != 6 || math.Abs(result.Energy-64) > 1e-9 ||
		math.Abs(*result.PredictedNMSE-ideal) > 0.05 || math.Abs(*result.NMSE-ideal) > 0.25 {
		t.Errorf("%s, %d slots, %d settings, energy %g: %.2f dB predicted, %.2f measured, %.2f ideal",
			result.Method, result.Slots, result.Settings, result.Energy, *result.PredictedNMSE, *result.NMSE, ideal)
	}
	if got := succeed(t, "plan", "--rig", "lab1", "--plan", "my-beams", "--energy", "30dB").stdout; !strings.Contains(got, "energy 1000") || planRow(t, got, "imported")[0] > ideal-1 {
		t.Error(got)
	}
	coarse := succeed(t, "plan", "--rig", "lab1", "--plan", "my-beams", "--set", "rx.bits=1").stdout
	if math.Abs(planRow(t, coarse, "imported, as written")[0]-ideal) > 0.006 || planRow(t, coarse, "imported")[0] < ideal+0.02 {
		t.Errorf("exact beams give %.3f dB\n%s", ideal, coarse)
	}
	call(t, "run", "--rig", "lab1", "--set", "tx.antennas=16", "--plan", "my-beams").wantError(t, 2, "precoders.npy", "[24 32]", "[24 16]")
}

// The digital design ignores the network, so each gives lab1's −8.345 dB.
func TestTheDigitalYardstickRunsOnEveryNetwork(t *testing.T) {
	for _, network := range []string{"network: subarray, bits: 6", "network: switch"} {
		config := rigFile(t, "tx: {antennas: 32, chains: 8, "+network+"}\nrx: {antennas: 16, chains: 8, "+network+"}\nprior: {rho: 0.8, theta: 0.7rad}")
		result, _ := runResult(t, "--config", config, "--method", "digital", "--trials", "30")
		if math.Abs(*result.PredictedNMSE+8.345) > 0.01 || math.Abs(*result.NMSE+8.345) > 0.5 || len(result.Warnings) > 0 {
			t.Errorf("%s: %.3f dB predicted, %.2f measured, warnings %q", network, *result.PredictedNMSE, *result.NMSE, result.Warnings)
		}
	}
}

func TestPlanChargesEveryDesignForThePhaseReference(t *testing.T) {
	args := []string{"plan", "--config", rigFile(t, smallRig+"phase_reference: {share: 30%}"), "--method"}
	own, beside := succeed(t, append(args, "paper")...).stdout, succeed(t, append(args, "dft")...).stdout
	if planRow(t, own, "paper")[0] != planRow(t, beside, "paper")[0] {
		t.Errorf("%s\n%s", own, beside)
	}
}
