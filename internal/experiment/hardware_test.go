package experiment_test

import (
	"context"
	"math"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"hbtest"
	"hbtest/driver"
	"hbtest/driver/rig"
	"hbtest/internal/experiment"
	"hbtest/internal/failure"
	"hbtest/internal/testenv"
	"hbtest/sim"
)

// asHardware returns sband pointed at emulators that it takes for real devices, so
// that the run has no simulator to ask, and the world behind them.
func asHardware(t *testing.T, changes ...string) (*rig.Config, *sim.World) {
	t.Helper()
	t.Setenv("HBTEST_LOCK_DIR", t.TempDir())
	config, err := hbtest.Load(filepath.Join(testenv.Root(), "hardware.yaml"), "sband", append([]string{
		"devices.pico={type: serprog, address: '127.0.0.1:1'}", "devices.pluto.address=127.0.0.1:1",
		"sim={random_chain_phases: true, leakage: 0dB}", "training={energy: 30dB, trials: 60}"}, changes...)...)
	if err != nil {
		t.Fatal(err)
	}
	emulation, err := config.Emulate(rig.Options{Seed: 5})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = emulation.Close() })
	config, err = config.With("devices.pico.address="+emulation.Endpoints["pico"].Address, "devices.pluto.address="+emulation.Endpoints["pluto"].Address)
	if err != nil {
		t.Fatal(err)
	}
	return config, emulation.World
}

func TestOnHardwareOnlyAReferenceGivesAnNMSE(t *testing.T) {
	config, _ := asHardware(t, "training.trials=2", "limits.nmse=0dB")
	result, err := experiment.Run(t.Context(), experiment.Spec{Config: config})
	if err != nil || result.NMSE != nil || result.SE != nil || result.Limits[0].Passed || !result.SelfCheck.Passed {
		t.Fatalf("got %+v, %v", result, err)
	}
	config, world := asHardware(t, "reference_sweep=true")
	var errors, power float64
	result, err = experiment.Run(t.Context(), experiment.Spec{Config: config}, experiment.Observer{Measured: func(trial *experiment.Trial, _ *experiment.Result) error {
		missed, whole := unexplained(trial.Estimate.RawCMatrix().Data, world.Truth().Channel.RawCMatrix().Data)
		errors, power = errors+missed, power+whole
		return nil
	}})
	if err != nil {
		t.Fatal(err)
	}
	// Fitting the common factor hides one of the 16 entries' errors: 0.3 dB.
	if truth := 10 * math.Log10(errors/power); result.Truth != experiment.TruthReference || math.Abs(*result.NMSE-truth) > 1 || truth > -18 {
		t.Errorf("%.2f dB against the %s, and %.2f dB against the truth", *result.NMSE, result.Truth, truth)
	}
}

// unexplained returns the power of h that no multiple of the estimate explains, and h's own.
func unexplained(estimate, h []complex128) (missed, whole float64) {
	var cross, own, all complex128
	conj := func(x complex128) complex128 { return complex(real(x), -imag(x)) }
	for i, x := range estimate {
		cross, own, all = cross+x*conj(h[i]), own+x*conj(x), all+h[i]*conj(h[i])
	}
	return real(all - cross*conj(cross)/own), real(all)
}

func TestTheOperatorIsAskedForEachFixtureWithTheTransmitterOff(t *testing.T) {
	config, world := asHardware(t, "tx.alignment=loopback", "rx.alignment=known-source", "training.trials=8")
	_, err := experiment.Run(t.Context(), experiment.Spec{Config: config})
	if failure.Status(err) != failure.StatusBadInput || !strings.Contains(err.Error(), "run hbtest in a terminal") || world.Transmitting() {
		t.Errorf("with nobody to ask: %v", err)
	}

	var asked []driver.Path
	operator := func(ctx context.Context, request string) error {
		if world.Transmitting() {
			t.Errorf("the transmitter is on during: %s", request)
		}
		for words, path := range map[string]driver.Path{"combiner": driver.TxLoopback, "at 20° and 2m from the receive array": driver.KnownSource, "as for a run": driver.Air} {
			if strings.Contains(request, words) {
				asked = append(asked, path)
				return world.Route(ctx, path)
			}
		}
		t.Errorf("the request is %q", request)
		return nil
	}
	_, err = experiment.Run(t.Context(), experiment.Spec{Config: config, Prompt: operator}, experiment.Observer{Measured: func(trial *experiment.Trial, _ *experiment.Result) error {
		if missed, whole := unexplained(trial.Estimate.RawCMatrix().Data, world.Truth().Channel.RawCMatrix().Data); missed > 0.03*whole {
			t.Errorf("trial %d misses %.3f of the channel", trial.Index+1, missed/whole)
		}
		return nil
	}})
	if want := []driver.Path{driver.TxLoopback, driver.KnownSource, driver.Air}; err != nil || !slices.Equal(asked, want) {
		t.Errorf("asked for %v, want %v: %v", asked, want, err)
	}
}

func TestTheRigsProgramsRunOnHardwareAlone(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("needs a POSIX shell")
	}
	log := filepath.Join(t.TempDir(), "log; with $(odd) name")
	program := `[sh, -c, 'echo "$1" >> "$0"; [ "$1" != 3 -a "$1" != tx-loopback ]', '` + log + `']`
	config, world := asHardware(t, "before_trial="+program, "route="+program)
	if _, err := experiment.Run(t.Context(), experiment.Spec{Config: config, Simulate: true}); err != nil {
		t.Fatal(err)
	}
	result, err := experiment.Run(t.Context(), experiment.Spec{Config: config})
	if failure.Status(err) != failure.StatusDevice || !strings.Contains(err.Error(), "before_trial") || result.Trials != 2 || world.Transmitting() {
		t.Errorf("a positioner that fails gave %d trials and %v", result.Trials, err)
	}
	config.Tx.Alignment = rig.AlignLoopback
	if _, err := experiment.Run(t.Context(), experiment.Spec{Config: config}); failure.Status(err) != failure.StatusDevice || !strings.Contains(err.Error(), "route") {
		t.Errorf("a fixture that fails gave %v", err)
	}
	if got, _ := os.ReadFile(log); !strings.HasPrefix(string(got), "1\n2\n3\n1\ntx-loopback\n") {
		t.Errorf("the programs were given %q", got)
	}
}

func TestAResumeOnHardwareKeepsTheMeasuredPathGain(t *testing.T) {
	config, _ := asHardware(t, "training.trials=1")
	var records []experiment.Record
	first, err := experiment.Run(t.Context(), experiment.Spec{Config: config}, experiment.Observer{Measured: func(trial *experiment.Trial, _ *experiment.Result) error {
		records = append(records, trial.Record)
		return nil
	}})
	if err != nil {
		t.Fatal(err)
	}
	config.Training.Trials = 2
	earlier := &experiment.Earlier{Result: first, Trials: func(yield func(experiment.Record, error) bool) { yield(records[0], nil) }}
	resumed, err := experiment.Run(t.Context(), experiment.Spec{Config: config, Earlier: earlier})
	if err != nil || resumed.Trials != 2 || *resumed.PathGain != *first.PathGain || !resumed.Link.PathGainMeasured {
		t.Errorf("got %+v, %v", resumed, err)
	}
}
