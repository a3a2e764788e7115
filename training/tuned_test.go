package training

import (
	"context"
	"errors"
	"fmt"
	"math"
	"reflect"
	"runtime"
	"testing"

	"hbtest/driver"
	"hbtest/internal/arrayfile"
	"hbtest/internal/cmat"
	"hbtest/internal/random"
	"hbtest/internal/testenv"
	"hbtest/internal/tune"
)

var underRaceDetector bool

// figuresOnly skips a long test of figures under the race detector, which makes it
// ten times slower. The tests of cores, probes and cancelling cover what is concurrent.
func figuresOnly(t *testing.T) {
	if underRaceDetector {
		t.Skip("its figures are checked without the race detector")
	}
	t.Parallel()
}

func withSettings(p Problem, settings int) Problem {
	p.Settings = settings
	return p
}

func planNMSE(t testing.TB, p Problem, plan *Plan) float64 {
	t.Helper()
	kind := p.Estimator
	if kind == OMP {
		kind = LMMSE
	}
	return inDB(must(must(NewEstimator(kind, p.Prior, must(plan.Realise(p.Tx, p.Rx, p.Noise)))).Predict(t.Context())).NMSE)
}

// The bounds are what an independent NumPy prototype reached.
func TestTunedReachesTheReferenceFigures(t *testing.T) {
	figuresOnly(t)
	subarrays := lab1Problem(8, 64)
	subarrays.Tx, subarrays.Rx = idealEnd(32, 8, 8, driver.Subarray), idealEnd(16, 8, 8, driver.Subarray)
	for _, c := range []struct {
		name   string
		p      Problem
		atMost float64
	}{
		{"2 bits", withSettings(lab1Problem(2, 1e4), 64), -22.0},
		{"1 bit", withSettings(lab1Problem(1, 64), 64), -8.0},
		{"8 settings", withSettings(lab1Problem(6, 1e4), 8), -22.17},
		{"subarrays", withSettings(subarrays, 64), -8.21},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			plan := must(Design(t.Context(), Tuned, c.p))
			predicted := planNMSE(t, c.p, plan)
			t.Logf("%.2f dB from %d settings", predicted, len(plan.Settings))
			if predicted > c.atMost || len(plan.Settings) > c.p.Settings {
				t.Errorf("want at most %.2f dB from %d", c.atMost, c.p.Settings)
			}
			beams := must(plan.Realise(c.p.Tx, c.p.Rx, c.p.Noise))
			wantNear(t, "measured", trialsNMSE(t, must(NewEstimator(LMMSE, c.p.Prior, beams)), c.p, beams, 300), predicted, 0.25)
		})
	}
}

func TestTunedStaysNearTheDigitalDesign(t *testing.T) {
	figuresOnly(t)
	for seed := range 6 {
		rng := random.Stream(1, "full rig", seed)
		chains, bits, energy := 4+rng.IntN(1+seed/2*2), 2+seed%2+seed/5*3, 35-20*rng.Float64()*rng.Float64()
		p := paperProblem(chains+rng.IntN(14), chains+rng.IntN(7), chains, bits, 0.95*rng.Float64(), fromDB(energy))
		t.Run(fmt.Sprintf("%dx%d, %d chains, %d bits, %.0f dB", p.Tx.Antennas, p.Rx.Antennas, chains, bits, energy), func(t *testing.T) {
			t.Parallel()
			tuned, _ := designNMSE(t, Tuned, p)
			digital, _ := designNMSE(t, Digital, p)
			if allowed := map[bool]float64{true: 1, false: 0.5}[bits == 2]; tuned > digital+allowed {
				t.Errorf("%.2f dB, and the digital design has %.2f", tuned, digital)
			}
		})
	}
}

func TestTunedBeatsThePaperOnAShifterOf264Degrees(t *testing.T) {
	figuresOnly(t)
	table := must(arrayfile.ReadShifterTable(testenv.Shared(t, "data/shifters/analog_5g8.csv"), 0))
	cmat.Scale(complex(math.Sqrt(float64(len(table))/cmat.Power(table)), 0), table)
	for _, energy := range []float64{64, 1e4} {
		p := lab1Problem(6, energy)
		p.Tx, p.Rx = driver.NewFrontend(p.Tx.Array, table), driver.NewFrontend(p.Rx.Array, table)
		plan := must(Design(t.Context(), Tuned, p))
		paper, _ := designNMSE(t, Paper, p)
		digital, _ := designNMSE(t, Digital, p)
		tuned := planNMSE(t, p, plan)
		t.Logf("energy %g: tuned %.2f dB from %d settings, paper %.2f, digital %.2f", energy, tuned, len(plan.Settings), paper, digital)
		if tuned > (paper+digital)/2 {
			t.Error("tuned wins back less than half of what the paper loses")
		}
	}
}

func TestTunedUsesTheFewestSettingsThatCostLittle(t *testing.T) {
	figuresOnly(t)
	for _, p := range []Problem{lab1Problem(6, 64), paperProblem(16, 8, 4, 3, 0.8, 300)} {
		plan := must(Design(t.Context(), Tuned, p))
		got := planNMSE(t, p, plan)
		best, _ := designNMSE(t, Tuned, withSettings(p, 1000))
		paper, slots := designNMSE(t, Paper, p)
		fewer, _ := designNMSE(t, Tuned, withSettings(p, len(plan.Settings)-1))
		goal := min(best+0.1, paper)
		// A capped design spends more work on one number of settings than the bisection can.
		if got > goal || fewer < goal-0.03 || len(plan.Settings) > slots/2 {
			t.Errorf("%d settings give %.3f dB and one fewer %.3f; the goal is %.3f", len(plan.Settings), got, fewer, goal)
		}
	}
}

func wantSoundPlan(t *testing.T, p Problem) {
	t.Helper()
	plan, paper := must(Design(t.Context(), Tuned, p)), must(Design(t.Context(), Paper, p))
	if got, floor := planNMSE(t, p, plan), planNMSE(t, p, paper); !(got <= floor+1e-7) {
		t.Errorf("%.6f dB, and the paper has %.6f", got, floor)
	}
	if p.Slots > 0 && plan.Slots() > p.Slots || p.Settings > 0 && len(plan.Settings) > p.Settings {
		t.Errorf("%d slots in %d settings, under caps of %d and %d", plan.Slots(), len(plan.Settings), p.Slots, p.Settings)
	}
	if spent := cmat.From(must(plan.Realise(p.Tx, p.Rx, p.Noise)).Precoders).Power(); spent > p.Energy || spent < 0.999*p.Energy {
		t.Errorf("spent %g of %g", spent, p.Energy)
	}
	if got, limit := worstCancelling(p, plan), max(tune.MaxCancelling, worstCancelling(p, paper)); got > limit*(1+1e-9) {
		t.Errorf("a slot's chains put out %.2f times its energy", got)
	}
	for _, s := range plan.Settings {
		wantValidStates(t, p.Tx.Array, s.Tx)
		wantValidStates(t, p.Rx.Array, s.Rx)
	}
}

func worstCancelling(p Problem, plan *Plan) (worst float64) {
	for _, s := range plan.Settings {
		paths := cmat.Wrap(p.Tx.Antennas, p.Tx.Chains, p.Tx.Responses(nil, s.Tx))
		for _, weights := range s.Weights {
			var apart float64
			for chain, weight := range weights {
				apart += cmat.Abs2(weight) * cmat.Power(paths.Col(chain))
			}
			worst = max(worst, apart/(cmat.Power(cmat.MulVec(paths, cmat.Plain, weights))+1e-300))
		}
	}
	return worst
}

func wantValidStates(t *testing.T, array driver.Array, states driver.Setting) {
	t.Helper()
	for chain := range array.Chains {
		on := 0
		for antenna := range array.Antennas {
			if !states[array.Index(antenna, chain)].Off {
				on++
			}
		}
		if on != array.AntennasPerChain() {
			t.Errorf("%v: chain %d has %d paths on", array, chain, on)
		}
	}
}

func TestTunedNeverLosesToThePaper(t *testing.T) {
	figuresOnly(t)
	for seed := range 60 {
		p := randomCase(random.Stream(1, "problem", seed))
		p.Estimator = EstimatorKinds()[max(seed%5-2, 0)]
		if wantSoundPlan(t, p); t.Failed() {
			t.Fatalf("seed %d: %v to %v, energy %g, %s", seed, p.Tx.Array, p.Rx.Array, p.Energy, p.Estimator)
		}
	}
}

func TestTunedAtTheEdges(t *testing.T) {
	figuresOnly(t)
	for name, p := range map[string]Problem{
		"one antenna":      paperProblem(1, 1, 1, 3, 0.5, 10),
		"least energy":     paperProblem(6, 4, 2, 4, 0.8, 1e-9),
		"most energy":      paperProblem(6, 4, 2, 4, 0.8, MaxEnergy),
		"rank one":         paperProblem(8, 6, 2, 4, 1, 100),
		"12 bits":          paperProblem(6, 4, 2, 12, 0.8, 100),
		"judged by probes": paperProblem(48, 24, 8, 5, 0.9, 300),
	} {
		t.Run(name, func(t *testing.T) { wantSoundPlan(t, p) })
	}
}

func TestProbesAgreeWithTheExactError(t *testing.T) {
	t.Parallel()
	p := paperProblem(48, 24, 8, 3, 0.9, 300)
	tuner, plan, err := newTuner(t.Context(), p)
	if err != nil || !tuner.isProbed() {
		t.Fatal(err)
	}
	probed := must(tuner.probe(must(plan.Realise(p.Tx, p.Rx, p.Noise))))
	wantNear(t, "probed", inDB(probed/p.Prior.power()), planNMSE(t, p, plan), 0.03)
}

func TestTunedGivesOnePlanOnAnyNumberOfCores(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	// This size is past the point where products are shared among cores.
	p := withSettings(paperProblem(12, 8, 8, 5, 0.7, 300), 6)
	p.Tx, p.Slots = idealEnd(12, 4, 5, driver.Full), 11 // a cap that binds calls for a descent
	design := func(cores int, seed uint64) *Plan {
		runtime.GOMAXPROCS(cores)
		p.Seed = seed
		return must(Design(t.Context(), Tuned, p))
	}
	first := design(1, 7)
	if !reflect.DeepEqual(first, design(5, 7)) {
		t.Error("the plan depends on the number of cores")
	}
	if reflect.DeepEqual(first, design(2, 8)) {
		t.Error("this plan draws no random numbers, so it does not test their streams")
	}
}

// countdown is a context that ends after it has been asked so many times.
type countdown struct {
	context.Context
	left chan struct{}
}

func (c countdown) Err() error {
	select {
	case c.left <- struct{}{}:
		return nil
	default:
		return context.Canceled
	}
}

func TestTunedStopsWhereverItIsCancelled(t *testing.T) {
	for asked := 0; asked < 600; asked += 1 + asked/3 {
		ctx := countdown{t.Context(), make(chan struct{}, asked)}
		if plan, err := Design(ctx, Tuned, paperProblem(8, 6, 2, 2, 0.8, 100)); plan != nil || !errors.Is(err, context.Canceled) {
			t.Fatalf("after %d checks: error %v", asked, err)
		}
	}
}

func BenchmarkDesignTuned(b *testing.B) {
	for _, p := range []Problem{lab1Problem(6, 64), lab1Problem(2, 1e4), paperProblem(64, 32, 16, 6, 0.8, 1e4), paperProblem(256, 64, 16, 6, 0.8, 1e5)} {
		b.Run(fmt.Sprintf("%dx%d, %d codes", p.Tx.Antennas, p.Rx.Antennas, p.Tx.Codes()), func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				must(Design(b.Context(), Tuned, p))
			}
		})
	}
}
