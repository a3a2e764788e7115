package learn

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"runtime"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"hbtest/driver"
	"hbtest/internal/cmat"
	"hbtest/internal/random"
	"hbtest/internal/units"
	"hbtest/training"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func exponential(m, n int) *training.Prior {
	return must(training.NewPrior(training.Exponential(n, 0.8, 0.7), training.Exponential(m, 0.8, 0.7)))
}

func draw(prior *training.Prior, count int, noise float64, rng *rand.Rand) []*mat.CDense {
	m, n := prior.Dims()
	snapshots := make([]*mat.CDense, count)
	for i := range snapshots {
		snapshots[i] = mat.NewCDense(m, n, nil)
		prior.Draw(snapshots[i], rng)
		cmat.From(snapshots[i]).AddScaled(complex(math.Sqrt(noise), 0), normal(m, n, rng))
	}
	return snapshots
}

func wantNear(t *testing.T, what string, got, want *mat.CDense, tolerance float64) {
	t.Helper()
	if distance := cmat.Distance(cmat.From(got), cmat.From(want)) / math.Sqrt(cmat.From(want).Power()); !(distance < tolerance) {
		t.Errorf("%s is off by %.3f of its norm", what, distance)
	}
}

func problemOf(m, n, chains int, energy float64) training.Problem {
	end := func(antennas int) *driver.Frontend {
		return driver.NewFrontend(driver.Array{Antennas: antennas, Chains: min(chains, antennas), Network: driver.Full}, driver.IdealTable(6))
	}
	return training.Problem{Tx: end(n), Rx: end(m), Energy: energy}
}

func TestKroneckerIsFoundThroughNoise(t *testing.T) {
	rng := random.Stream(1, "test")
	// These ends are not Toeplitz, and differ from their conjugates.
	truth := must(training.NewPrior(cmat.Gram(normal(5, 4, rng)).CDense(), cmat.Gram(normal(4, 3, rng)).CDense()))
	snapshots := draw(truth, 1500, 0.5, rng)
	for model, want := range map[Model]Model{Auto: Kronecker, Sample: Sample} {
		r := must(Fit(t.Context(), snapshots, Options{Model: model, Noise: 0.5}))
		if r.Choice.Model != want || r.Choice.Mean || r.Choice.Toeplitz > 0 || len(r.Warnings) > 0 {
			t.Errorf("chose %+v, with %v", r.Choice, r.Warnings)
		}
		wantNear(t, "St", r.Prior.Tx(), truth.Tx(), 0.06)
		wantNear(t, "Sr", r.Prior.Rx(), truth.Rx(), 0.06)
	}
}

func TestFullCovarianceAndMeanAreFound(t *testing.T) {
	rng := random.Stream(2, "test")
	truth := must(must(exponential(3, 4).WithCovariance(cmat.Gram(normal(3, 12, rng)).CDense())).WithMean(normal(3, 4, rng).CDense()))
	truth, _ = truth.Normalized()
	r := must(Fit(t.Context(), draw(truth, 1000, 0.1, rng), Options{Noise: 0.1}))
	if r.Choice.isKronecker() || !r.Choice.Mean {
		t.Fatalf("chose %+v", r.Choice)
	}
	wantNear(t, "the covariance", r.Prior.Covariance(), truth.Covariance(), 0.1)
	wantNear(t, "the mean", r.Prior.Mean(), truth.Mean(), 0.12)
}

// Each channel comes five times running. Held out one by one, a snapshot would
// be predicted by its twins, and the sample covariance would win.
func TestRepeatedNeighboursDoNotFoolTheChoice(t *testing.T) {
	var snapshots []*mat.CDense
	for _, h := range draw(exponential(6, 6), 16, 0, random.Stream(3, "test")) {
		snapshots = append(snapshots, h, h, h, h, h)
	}
	if r := must(Fit(t.Context(), snapshots, Options{})); r.Choice.Model != Kronecker {
		t.Errorf("chose %+v", r.Choice)
	}
}

func TestSurpriseEqualsTheTextbookLikelihood(t *testing.T) {
	const noise, floor = 0.2, 0.1
	for _, count := range []int{4, 30} {
		snapshots := draw(exponential(2, 3), count+5, noise, random.Stream(4, "test"))
		train, held := newDataset(snapshots[5:], noise), newDataset(snapshots[:5], noise)
		c := Choice{Model: Full, Mean: true, Shrinkage: 0.1, Weight: 0.7, Exponent: 0.8}
		covariance := train.covariance(t.Context(), c)
		covariance.AddDiagonal(noise + floor)
		factor, x := must(cmat.NewCholesky(covariance)), held.vectors(train.mean(true)).T()
		want := (factor.LogDet() + cmat.HMul(x, factor.Solve(x)).Trace()/5 + floor*factor.Inverse().Trace()) / 6
		if got := surprise(t.Context(), train, held, c, floor); math.Abs(got-want) > 1e-10 {
			t.Errorf("from %d snapshots: got %g, want %g", count, got, want)
		}
	}
}

// Theory gives −11.859 dB for digital beams at N = 10, M = 6, K = 4 and 20 dB.
func TestHeldOutNMSELeavesOutTheSnapshotsNoise(t *testing.T) {
	for _, noise := range []float64{0, 0.1} {
		r := must(Fit(t.Context(), draw(exponential(6, 10), 400, noise, random.Stream(5, "test")), Options{Model: Sample, Noise: noise}))
		if got := units.DB(must(r.HeldOut(t.Context(), r.Choice, training.Digital, problemOf(6, 10, 4, 100)))); math.Abs(got+11.859) > 0.25 {
			t.Errorf("with noise %g: got %.2f dB", noise, got)
		}
	}
}

func TestAlikeSnapshotsDrawAWarning(t *testing.T) {
	rng := random.Stream(6, "test")
	static := draw(exponential(4, 4), 1, 0, rng)[0]
	for _, turning := range []bool{false, true} {
		var snapshots []*mat.CDense
		for range 20 {
			h := normal(4, 4, rng)
			h.Scale(0.3)
			h.AddScaled(map[bool]complex128{false: 1, true: random.Phasor(rng)}[turning], cmat.From(static))
			snapshots = append(snapshots, h.CDense())
		}
		if r := must(Fit(t.Context(), snapshots, Options{Noise: 0.09})); len(r.Warnings) != 1 || !strings.Contains(r.Warnings[0], "all alike") || r.Choice.Mean {
			t.Errorf("chose %+v, with %v", r.Choice, r.Warnings)
		}
	}
}

func TestDegenerateSnapshotsStillGiveAPrior(t *testing.T) {
	for seed := range 200 {
		rng := random.Stream(7, "test", seed)
		m, n := 1+rng.IntN(3), 1+rng.IntN(3)
		snapshots := draw(exponential(m, n), 2+rng.IntN(9), 0, rng)
		for i, h := range snapshots {
			switch flaw := seed % 4; {
			case flaw == 0 && i > 0:
				h.Zero()
			case flaw == 1:
				snapshots[i] = snapshots[0]
			case flaw == 2 && m > 1: // A dead antenna.
				clear(cmat.From(h).Row(0))
			}
		}
		opts := Options{Model: Models()[rng.IntN(5)], Mean: []MeanPolicy{MeanAuto, MeanAlways}[rng.IntN(2)], Noise: 1e-3 * float64(rng.IntN(2))}
		r, err := Fit(t.Context(), snapshots, opts)
		if err != nil {
			t.Fatalf("seed %d, %+v: %v", seed, opts, err)
		}
		for _, candidate := range r.Candidates {
			if math.IsNaN(candidate.Score) || math.IsInf(candidate.Score, 0) {
				t.Errorf("seed %d: %+v", seed, candidate)
			}
		}
		if _, factor := r.Prior.Normalized(); factor != 1 || opts.Model != Auto && r.Choice.Model != opts.Model {
			t.Errorf("seed %d: %+v gave %+v with gain %g", seed, opts, r.Choice, 1/factor)
		}
	}
}

func TestOneResultOnAnyNumberOfCores(t *testing.T) {
	snapshots := draw(exponential(4, 5), 30, 0, random.Stream(8, "test"))
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	one := must(Fit(t.Context(), snapshots, Options{Model: Full}))
	runtime.GOMAXPROCS(5)
	if five := must(Fit(t.Context(), snapshots, Options{Model: Full})); !mat.CEqual(one.Prior.Covariance(), five.Prior.Covariance()) {
		t.Error("the priors differ")
	}
}

func TestRefusals(t *testing.T) {
	snapshots := draw(exponential(2, 2), 8, 0, random.Stream(9, "test"))
	for words, opts := range map[string]Options{"did you mean": {Model: "kroneker"}, "--mean": {Mean: "maybe"}, "nothing but noise": {Noise: 100}} {
		if _, err := Fit(t.Context(), snapshots, opts); err == nil || !strings.Contains(err.Error(), words) {
			t.Errorf("%+v: got %v", opts, err)
		}
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := Fit(ctx, snapshots, Options{}); !errors.Is(err, context.Canceled) {
		t.Errorf("after an interruption: got %v", err)
	}
}

func BenchmarkFit10000Of32x16(b *testing.B) {
	snapshots := draw(exponential(16, 32), 10000, 0, random.Stream(1, "test"))
	for b.Loop() {
		must(Fit(b.Context(), snapshots, Options{}))
	}
}
