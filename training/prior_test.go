package training

import (
	"errors"
	"math"
	"math/cmplx"
	"reflect"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"hbtest/driver"
	"hbtest/internal/cmat"
	"hbtest/internal/random"
)

func wantRefusal(t *testing.T, err error, words string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), words) {
		t.Errorf("got %v, want an error with %q", err, words)
	}
}

func TestDrawsFollowThePrior(t *testing.T) {
	const draws = 5000
	rng := random.Stream(1, "draws")
	kronecker := must(NewPrior(Exponential(3, 0.8, 0.7), Exponential(2, 1, -2)))
	full := must(must(kronecker.WithCovariance(cmat.Gram(gaussianMatrix(rng, 3, 6)).CDense())).WithMean(gaussianMatrix(rng, 2, 3).CDense()))
	for _, prior := range []*Prior{kronecker, full} {
		prior, _ = prior.Normalized()
		p := paperProblem(3, 2, 1, 2, 0, 1)
		want := newTextbook(prior, designBeams(t, Paper, p))
		h, samples := mat.NewCDense(2, 3, nil), cmat.New(draws, 6)
		for i := range draws {
			prior.Draw(h, rng)
			copy(samples.Row(i), cmat.From(h).T().Data)
		}
		wantNear(t, "mean gain", samples.Power()/draws/6, 1, 3/math.Sqrt(draws))
		for i := range draws {
			cmat.Axpy(samples.Row(i), -1, want.mean.Data)
		}
		seen := cmat.Gram(samples.Conj())
		seen.Scale(1.0 / draws)
		wantNear(t, "covariance", cmat.Distance(seen, want.covariance), 0, 3*6/math.Sqrt(draws))
	}
}

func TestAMeanIsInTheUnitsOfTheGivenMatrices(t *testing.T) {
	tx, rx := times(3, cmat.From(Exponential(3, 0.8, 0.7))), times(4, cmat.Identity(2))
	mean := mat.NewCDense(2, 3, []complex128{2, 2, 2, 2i, 2i, 2i})
	prior, factor := must(must(NewPrior(tx.CDense(), rx.CDense())).WithMean(mean)).Normalized()
	wantNear(t, "factor", factor, 1.0/(3*4+4), 1e-15)
	wantNear(t, "mean", real(prior.Mean().At(0, 0)), 0.5, 1e-15)
}

func fourDecimals(d *mat.CDense) *mat.CDense {
	s := cmat.From(d)
	for i, v := range s.Data {
		s.Data[i] = complex(math.Round(real(v)*1e4)/1e4, math.Round(imag(v)*1e4)/1e4)
	}
	return d
}

func TestAStoredPriorComesBackBitForBit(t *testing.T) {
	build := func(tx, rx, full, mean *mat.CDense) *Prior {
		prior := must(NewPrior(tx, rx))
		if full != nil {
			prior = must(prior.WithCovariance(full))
		}
		if mean != nil {
			prior = must(prior.WithMean(mean))
		}
		prior, _ = prior.Normalized()
		return prior
	}
	for seed := range 300 {
		rng := random.Stream(1, "stored", seed)
		m, n := 1+rng.IntN(6), 1+rng.IntN(8)
		correlation := func(size int) *mat.CDense {
			s := randomCorrelation(rng, size)
			cmat.From(s).Scale(complex(10+rng.Float64(), 0))
			if rng.IntN(2) == 0 {
				return fourDecimals(s)
			}
			return s
		}
		var full, mean *mat.CDense
		if seed%2 == 0 {
			full = correlation(m * n)
		}
		if seed%4 < 2 {
			mean = gaussianMatrix(rng, m, n).CDense()
		}
		prior := build(correlation(n), correlation(m), full, mean)
		results := func(prior *Prior) []any {
			p := Problem{Prior: prior, Tx: idealEnd(n, 1, 3, driver.Full), Rx: idealEnd(m, 1, 3, driver.Full), Energy: 100}
			beams, h, estimate, rng := designBeams(t, Paper, p), mat.NewCDense(m, n, nil), mat.NewCDense(m, n, nil), random.Stream(1, "trial")
			prior.Draw(h, rng)
			must(0, must(NewEstimator(LMMSE, prior, beams)).Estimate(estimate, soundChannel(beams, h, p.Noise, rng)))
			return []any{prior.Tx(), prior.Rx(), prior.Covariance(), prior.Mean(), h, estimate}
		}
		if !reflect.DeepEqual(results(prior), results(build(prior.Tx(), prior.Rx(), prior.Covariance(), prior.Mean()))) {
			t.Fatalf("seed %d: the prior changed", seed)
		}
	}
}

func TestARoundedSingularPriorIsMended(t *testing.T) {
	s := fourDecimals(Exponential(16, 1, 0.7))
	p := paperProblem(16, 16, 8, 6, 1, 1e9)
	p.Prior = must(NewPrior(s, s))
	if values, _, _ := cmat.Eigen(p.Prior.tx()); values[15] < -1e-13 {
		t.Errorf("an eigenvalue of %g is left", values[15])
	}
	if nmse, _ := designNMSE(t, Paper, p); !(nmse < -80) {
		t.Errorf("%.1f dB", nmse)
	}
}

func TestBadPriorsAreRefused(t *testing.T) {
	good := Exponential(2, 0.5, 1)
	prior := must(NewPrior(good, good))
	refusal := func(_ *Prior, err error) error { return err }
	for _, c := range []struct {
		err         error
		part, words string
	}{
		{refusal(NewPrior(nil, good)), "tx", "missing"},
		{refusal(NewPrior(good, mat.NewCDense(2, 3, nil))), "rx", "2×3"},
		{refusal(NewPrior(good, mat.NewCDense(2, 2, nil))), "rx", "diagonal is 0"},
		{refusal(NewPrior(mat.NewCDense(1025, 1025, nil), good)), "tx", "1024"},
		{refusal(NewPrior(mat.NewCDense(1, 1, []complex128{cmplx.NaN()}), good)), "tx", "NaN"},
		{refusal(NewPrior(mat.NewCDense(1, 1, []complex128{-1}), good)), "tx", "semidefinite"},
		{refusal(NewPrior(good, mat.NewCDense(2, 2, []complex128{1, 2, 2, 1}))), "rx", "semidefinite"},
		{refusal(prior.WithCovariance(good)), "full", "must be 4×4"},
		{refusal(paperProblem(64, 33, 1, 1, 0, 1).Prior.WithCovariance(good)), "full", "2048"},
		{refusal(prior.WithMean(mat.NewCDense(2, 3, nil))), "mean", "must be 2×2"},
		{refusal(prior.WithMean(mat.NewCDense(2, 2, []complex128{0, 0, 0, cmplx.Inf()}))), "mean", "infinity"},
	} {
		wantRefusal(t, c.err, c.words)
		if named, ok := errors.AsType[*PriorError](c.err); !ok || named.Part != c.part {
			t.Errorf("%v does not name the part %q", c.err, c.part)
		}
	}
}
