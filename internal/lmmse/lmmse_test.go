package lmmse

import (
	"errors"
	"math"
	"math/rand/v2"
	"testing"

	"hbtest/internal/cmat"
	"hbtest/internal/random"
)

// The tests of package training compare the solver with a dense textbook model.
// These reach the paths that only large problems take.

func gaussian(rng *rand.Rand, rows, cols int) cmat.Matrix {
	return NewCovariance(cmat.Identity(rows), cmat.Identity(cols), cmat.Matrix{}).Draw(rng)
}

// randomSolver has three combiners, each with more slots than antennas.
func randomSolver(t *testing.T, rng *rand.Rand, full cmat.Matrix) *Solver {
	t.Helper()
	const n, m, k, slots = 12, 8, 3, 45
	groups := make([]Group, 3)
	for slot := range slots {
		groups[slot%3].Slots = append(groups[slot%3].Slots, slot)
	}
	for i := range groups {
		groups[i].Combiner = gaussian(rng, m, k)
		groups[i].Noise = cmat.Gram(groups[i].Combiner)
	}
	s, err := New(NewCovariance(cmat.Gram(gaussian(rng, n-1, n)), cmat.Gram(gaussian(rng, m+2, m)), full), gaussian(rng, slots, n), groups)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func patient(t *testing.T, s *Solver, steps int) *pooled {
	t.Helper()
	p, err := s.newIterative(nil, s.blocks, steps)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func TestIteratingAndSamplingAgreeWithTheExactAnswer(t *testing.T) {
	rng := random.Stream(1, "test")
	for _, full := range []cmat.Matrix{{}, cmat.Gram(gaussian(rng, 80, 96))} {
		s := randomSolver(t, rng, full)
		s.Prepare()
		y, want, got := gaussian(rng, 45, 3), cmat.New(12, 8), cmat.New(12, 8)
		if err := errors.Join(s.Estimate(want, y), patient(t, s, patientSteps).estimate(got, y)); err != nil {
			t.Fatal(err)
		}
		if miss := cmat.Distance(got, want) / math.Sqrt(want.Power()); !(miss < 1e-5) {
			t.Errorf("the estimates differ by %g", miss)
		}

		exact, err := s.MSE(t.Context())
		sampled, err2 := patient(t, s, patientSteps).sample(t.Context(), s.covariance)
		if err != nil || err2 != nil {
			t.Fatal(err, err2)
		}
		if exact.StdErr != 0 || !(math.Abs(sampled.Value-exact.Value) < 3*sampled.StdErr) || sampled.StdErr > 0.05*exact.Value {
			t.Errorf("sampled %v, exact %v", sampled, exact)
		}
	}
}

func TestSharedBeamsGiveTheFactorisedEstimate(t *testing.T) {
	const n, m, k, beams, slots = 12, 8, 3, 7, 23
	for seed := range uint64(20) {
		rng := random.Stream(seed, "test")
		pool, precoders, groups := gaussian(rng, beams, n), cmat.New(slots, n), make([]Group, 3)
		for slot := 1; slot < slots; slot++ { // the first sends nothing
			cmat.Axpy(precoders.Row(slot), random.Normal(rng)/4, pool.Row(rng.IntN(beams)))
		}
		for slot := range slots {
			groups[slot%3].Slots = append(groups[slot%3].Slots, slot)
		}
		for i := range groups {
			groups[i].Combiner = gaussian(rng, m, k)
			groups[i].Noise = cmat.Gram(groups[i].Combiner)
		}
		s, err := New(NewCovariance(cmat.Gram(gaussian(rng, n-1, n)), cmat.Gram(gaussian(rng, m+2, m)), cmat.Matrix{}), precoders, groups)
		if err != nil {
			t.Fatal(err)
		}
		quick, ok := s.quick().method.(shared)
		if !ok || quick.tx.Rows > beams+1 {
			t.Fatalf("seed %d: the %d beams were not found", seed, beams)
		}
		quick.maxSteps = patientSteps
		s.Prepare()
		y, want, got := gaussian(rng, slots, k), cmat.New(n, m), cmat.New(n, m)
		if err := errors.Join(s.Estimate(want, y), (&pooled{method: quick}).estimate(got, y)); err != nil {
			t.Fatal(err)
		}
		if miss := cmat.Distance(got, want) / math.Sqrt(want.Power()); !(miss < 1e-5) {
			t.Errorf("seed %d: the estimates differ by %g", seed, miss)
		}
	}
}

func TestANearMultipleIsABeamOfItsOwn(t *testing.T) {
	precoders := cmat.Wrap(3, 2, []complex128{1, 2i, 3i, -6, 2, 4i + 1e-11})
	beams, _, uses := distinctBeams([]block{{precoders: precoders}})
	if len(beams) != 2 || uses[1].beam != 0 || cmat.Abs2(uses[1].scale-3i) > 1e-28 || uses[2] != (use{1, 1}) {
		t.Errorf("got the beams %v, used as %v", beams, uses)
	}
}

func TestAnUnfinishedIterationIsAnError(t *testing.T) {
	rng := random.Stream(2, "test")
	s := randomSolver(t, rng, cmat.Matrix{})
	if err := patient(t, s, 2).estimate(cmat.New(12, 8), gaussian(rng, 45, 3)); !errors.Is(err, ErrNotConverged) {
		t.Errorf("estimate: %v", err)
	}
	if _, err := patient(t, s, 2).sample(t.Context(), s.covariance); !errors.Is(err, ErrNotConverged) {
		t.Errorf("sample: %v", err)
	}
}
