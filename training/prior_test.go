package training

import (
	"errors"
	"math"
	"math/cmplx"
	"reflect"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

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

func TestAStoredPriorComesBackTheSame(t *testing.T) {
	tx := Exponential(3, 0.8, 0.7)
	cmat.From(tx).Scale(12)
	mean := mat.NewCDense(2, 3, []complex128{2, 2, 2, 2i, 2i, 2i})
	prior, factor := must(must(NewPrior(tx, Exponential(2, 0.5, 1))).WithMean(mean)).Normalized()
	wantNear(t, "factor", factor, 1.0/(12+4), 1e-15)
	back, factor := must(must(NewPrior(prior.Tx(), prior.Rx())).WithMean(prior.Mean())).Normalized()
	wantNear(t, "second factor", factor, 1, 0)
	wantNear(t, "St", cmat.Distance(back.tx(), prior.tx()), 0, 1e-15)
	if !reflect.DeepEqual(back.Mean(), prior.Mean()) || back.Covariance() != nil {
		t.Error("the mean or the kind of covariance changed")
	}
}

func TestARoundedSingularPriorIsMended(t *testing.T) {
	s := cmat.From(Exponential(16, 1, 0.7))
	for i, v := range s.Data {
		s.Data[i] = complex(math.Round(real(v)*1e4)/1e4, math.Round(imag(v)*1e4)/1e4)
	}
	p := paperProblem(16, 16, 8, 6, 1, 1e9)
	p.Prior = must(NewPrior(s.CDense(), s.CDense()))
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
