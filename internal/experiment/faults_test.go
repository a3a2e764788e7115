package experiment_test

import (
	"context"
	"flag"
	"fmt"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"go.uber.org/goleak"

	"hbtest"
	"hbtest/driver/rig"
	"hbtest/internal/experiment"
	"hbtest/internal/failure"
	"hbtest/internal/link"
	"hbtest/internal/testenv"
	"hbtest/sim"
)

var faultCount = flag.Int("faults", 120, "inject this many faults; the whole campaign is 1000")

// faultedRig is a rig with the detectable faults that each of its devices can have.
type faultedRig struct {
	name string
	// timeouts lists the devices whose deadlines are shortened, to keep the test quick.
	timeouts []string
	faults   map[string][]string
}

var (
	linkFaults   = []string{"timeout", "disconnect", "short-reply", "garbled-reply"}
	sampleFaults = []string{"overflow", "dropped-samples", "stale-samples", "clipping", "interference"}
	radioFaults  = slices.Concat(linkFaults, sampleFaults)
	faultedRigs  = []faultedRig{
		{"lab1", nil, map[string][]string{"radio": radioFaults, "tx-board": append([]string{"board-reset"}, linkFaults...), "rx-board": {"board-reset"}}},
		{"sband", []string{"pico", "pluto"}, map[string][]string{"pluto": radioFaults, "pico": linkFaults}},
		{"quad", []string{"fmcomms5"}, map[string][]string{"fmcomms5": radioFaults}},
		{"xband", []string{"fmcomms3"}, map[string][]string{"fmcomms3": sampleFaults, "tx-array": {"board-reset"}, "rx-array": {"board-reset"}}},
		{"phaser", []string{"kit", "pluto"}, map[string][]string{"pluto": radioFaults, "kit": linkFaults, "beam": {"board-reset"}}},
		{"usrp", []string{"tx-pico", "tx-usrp", "rx-usrp"}, map[string][]string{"rx-usrp": append([]string{"timeout"}, sampleFaults...), "tx-usrp": {"timeout"}, "tx-pico": linkFaults}},
	}
)

// watchedRun is a run with each trial's measurements, in units of their noise.
type watchedRun struct {
	result       *experiment.Result
	err          error
	world        *sim.World
	measurements [][]complex128
}

func watch(ctx context.Context, config *rig.Config, seed uint64) (w watchedRun) {
	var setup *experiment.Setup
	w.result, w.err = experiment.Run(ctx, experiment.Spec{Config: config, Simulate: true, Seed: seed, Calibration: "none"}, experiment.Observer{
		Opened: func(r *rig.Rig) error { w.world = r.World; return nil },
		Ready:  func(s *experiment.Setup, _ *link.Link, _ *experiment.Result) error { setup = s; return nil },
		Measured: func(trial *experiment.Trial, _ *experiment.Result) error {
			y := slices.Clone(trial.Measurements.RawCMatrix().Data)
			for i := range y {
				chain := i % setup.Rx.Chains
				y[i] /= cmplx.Sqrt(setup.Beams.Noise[i/setup.Rx.Chains].At(chain, chain))
			}
			w.measurements = append(w.measurements, y)
			return nil
		},
	})
	return w
}

// TestEachTrialIsRightOrReportedAsFailed injects one seeded fault per run. A retake
// has noise of its own, so a measurement may differ from the fault-free one by
// that, and by no more.
func TestEachTrialIsRightOrReportedAsFailed(t *testing.T) {
	defer goleak.VerifyNone(t)
	file, err := hbtest.ReadRigs(testenv.Root() + "/hardware.yaml")
	if err != nil {
		t.Fatal(err)
	}
	var injected, failed atomic.Int64
	t.Run("rigs", func(t *testing.T) {
		for r, faulted := range faultedRigs {
			t.Run(faulted.name, func(t *testing.T) {
				t.Parallel()
				changes := []string{"training={energy: 40dB, trials: 3, method: paper, slots: 4}"}
				for _, device := range faulted.timeouts {
					changes = append(changes, "devices."+device+".timeout=400ms")
				}
				config, err := file.Rig(faulted.name)
				if err == nil {
					config, err = config.With(changes...)
				}
				if err != nil {
					t.Fatal(err)
				}
				var choices []string
				for device, kinds := range faulted.faults {
					for _, kind := range kinds {
						choices = append(choices, fmt.Sprintf("device: %s, kind: %s", device, kind))
					}
				}
				slices.Sort(choices)
				rng := rand.New(rand.NewPCG(uint64(r), 0))
				for seed, struck := 0, 0; struck*len(faultedRigs) < *faultCount; seed++ {
					choice := choices[seed%len(choices)]
					times := []int{1, 1, 1, 1, 2, 3, 1000}[rng.IntN(7)]
					if strings.Contains(choice, "timeout") || strings.Contains(choice, "short") {
						times = min(times, 2) // each costs a real wait
					}
					fault := fmt.Sprintf("{%s, trial: %d, setting: %d, times: %d}", choice, 1+rng.IntN(3), 1+rng.IntN(4), times)
					run := checkFault(t, config, uint64(seed), fault, times)
					if run.world != nil && run.world.Usage().Faults > 0 {
						struck++
						injected.Add(1)
					}
					if run.err != nil {
						failed.Add(1)
					}
					if seed > 3**faultCount {
						t.Fatal("the faults do not strike")
					}
				}
			})
		}
	})
	t.Logf("%d runs met a fault: %d recovered, and %d were reported as failed", injected.Load(), injected.Load()-failed.Load(), failed.Load())
}

func checkFault(t *testing.T, config *rig.Config, seed uint64, fault string, times int) watchedRun {
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	faulty, err := config.With("sim.faults=[" + fault + "]")
	if err != nil {
		t.Fatal(err)
	}
	clean, got := watch(ctx, config, seed), watch(ctx, faulty, seed)
	name := fmt.Sprintf("seed %d, %s", seed, fault)
	switch {
	case clean.err != nil || ctx.Err() != nil:
		t.Fatalf("%s: without the fault: %v; with it: %v", name, clean.err, got.err)
	case got.world.Transmitting():
		t.Errorf("%s: the transmitter is on after %v", name, got.err)
	case got.err != nil && (times < 1000 || failure.Status(got.err) != failure.StatusDevice || got.result.Complete):
		t.Errorf("%s: %v", name, got.err)
	}
	// The difference of two noises passes this with a chance of e⁻¹⁸.
	const bound = 6
	for trial, measurements := range got.measurements {
		for i, y := range measurements {
			if off := cmplx.Abs(y - clean.measurements[trial][i]); off > bound {
				t.Errorf("%s: in trial %d, measurement %d is %.1f times the noise off", name, trial+1, i, off)
				return got
			}
		}
	}
	return got
}
