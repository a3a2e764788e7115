package training

import (
	"context"
	"errors"
	"math"
	"math/cmplx"
	"testing"

	"gonum.org/v1/gonum/mat"

	"hbtest/driver"
)

func TestBadProblemsAreRefused(t *testing.T) {
	for words, spoil := range map[string]func(*Problem){
		"no prior":           func(p *Problem) { p.Prior = nil },
		"missing":            func(p *Problem) { p.Rx = nil },
		"the rig has 5 and":  func(p *Problem) { p.Tx = idealEnd(5, 2, 2, driver.Full) },
		"energy of NaN":      func(p *Problem) { p.Energy = math.NaN() },
		"120 dB":             func(p *Problem) { p.Energy = 1e13 },
		"negative; 0 is":     func(p *Problem) { p.Slots = -1 },
		"not an estimator":   func(p *Problem) { p.Estimator = "mmse" },
		"given for 1 chains": func(p *Problem) { p.Noise.Chains = []float64{1} },
		"chain 2 has no":     func(p *Problem) { p.Noise.Chains = []float64{1, 0} },
		"variance is -1":     func(p *Problem) { p.Noise.Antenna = -1 },
		"antenna 2, chain 1": func(p *Problem) { p.Rx.Tables[2] = driver.Table{cmplx.NaN()} },
		"every path is dead": func(p *Problem) { p.Tx = driver.NewFrontend(p.Tx.Array, driver.Table{0, 0}) },
	} {
		p := paperProblem(4, 4, 2, 2, 0.5, 10)
		spoil(&p)
		_, err := Design(t.Context(), Paper, p)
		wantRefusal(t, err, words)
	}
	_, err := Design(t.Context(), "papr", lab1Problem(2, 1))
	wantRefusal(t, err, "use one of [")
	wantRefusal(t, checkPlanSize(idealEnd(1024, 1, 1, driver.Full), idealEnd(1024, 1, 1, driver.Full), 1<<20, 0), "cap the slots at about 16352")
}

func TestBadPlansAreRefused(t *testing.T) {
	p := paperProblem(4, 4, 2, 2, 0.5, 10)
	for words, spoil := range map[string]func(*Plan){
		"no slots":        func(plan *Plan) { plan.Settings = nil },
		"rig has 4×2":     func(plan *Plan) { plan.Settings[1].Rx = nil },
		"has 1 weights":   func(plan *Plan) { plan.Settings[0].Weights[0] = []complex128{1} },
		"NaN":             func(plan *Plan) { plan.Settings[0].Weights[0][1] = cmplx.NaN() },
		"has code 4, and": func(plan *Plan) { plan.Settings[0].Tx[3].Phase = 4 },
		"has code 9, and": func(plan *Plan) { plan.Settings[0].Rx[3].Phase = 9 },
	} {
		plan := must(Design(t.Context(), Paper, p))
		spoil(plan)
		_, err := plan.Realise(p.Tx, p.Rx, p.Noise)
		wantRefusal(t, err, words)
	}
}

func TestBadBeamsAndMeasurementsAreRefused(t *testing.T) {
	p := paperProblem(4, 4, 2, 2, 0.5, 10)
	for _, kind := range EstimatorKinds() {
		for words, spoil := range map[string]func(*Beams){
			"no slots":        func(b *Beams) { b.Combiners = nil },
			"one of each":     func(b *Beams) { b.Noise = b.Noise[1:] },
			"precoders":       func(b *Beams) { b.Precoders.Set(0, 0, cmplx.Inf()) },
			"must be 4×2":     func(b *Beams) { b.Combiners[1] = mat.NewCDense(2, 4, nil) },
			"no noise at all": func(b *Beams) { b.Noise[0].Zero() },
			"semidefinite":    func(b *Beams) { b.Noise[0].Set(0, 0, -1) },
		} {
			beams := designBeams(t, Equal, p)
			spoil(beams)
			_, err := NewEstimator(kind, p.Prior, beams)
			wantRefusal(t, err, words)
		}
		e, h, y := must(NewEstimator(kind, p.Prior, designBeams(t, Equal, p))), mat.NewCDense(4, 4, nil), mat.NewCDense(8, 2, nil)
		if err := e.Estimate(h, y); err != nil || h.At(0, 0) != 0 {
			t.Errorf("%s of silence: %v, %v", kind, h.At(0, 0), err)
		}
		wantRefusal(t, e.Estimate(y, y), "must be 4×4")
		wantRefusal(t, e.Estimate(h, h), "must be 8×2")
		y.Set(7, 1, cmplx.NaN())
		wantRefusal(t, e.Estimate(h, y), "NaN")
	}
}

func TestCancelling(t *testing.T) {
	p := lab1Problem(6, 64)
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := Design(ctx, Paper, p); !errors.Is(err, context.Canceled) {
		t.Errorf("Design: %v", err)
	}
	for _, kind := range []EstimatorKind{LMMSE, LS} {
		if _, err := must(NewEstimator(kind, p.Prior, designBeams(t, Paper, p))).Predict(ctx); !errors.Is(err, context.Canceled) {
			t.Errorf("Predict: %v", err)
		}
	}
}
