package tune

import (
	"context"
	"math"
	"math/rand/v2"

	"hbtest/driver"
	"hbtest/internal/cmat"
)

// Precode returns one state, and a row of weights for each of the wanted
// precoders, that send those as nearly as can be, each at its own energy. It
// reports false if the network can send nothing of one of them.
func (e *End) Precode(ctx context.Context, wanted cmat.Matrix, work float64, rng *rand.Rand) (driver.Setting, cmat.Matrix, bool) {
	if wanted.Power() == 0 {
		return e.NewSetting(), cmat.New(wanted.Rows, e.Chains), true
	}
	states := e.Span(ctx, wanted, nil, work, rng)
	rows := e.Rows(states)
	weights := e.regress(rows, wanted, 0.01)
	e.Bound(states, weights)
	sent := cmat.Mul(weights, rows)
	for slot := range wanted.Rows {
		energy, kept := cmat.Power(wanted.Row(slot)), cmat.Power(sent.Row(slot))
		if energy == 0 {
			continue
		}
		if !(kept > 1e-12*energy) {
			return nil, cmat.Matrix{}, false
		}
		cmat.Scale(complex(math.Sqrt(energy/kept), 0), weights.Row(slot))
	}
	return states, weights, true
}

// Combine returns the state whose chains span the most of what the wanted rows of
// factors span. There may be fewer rows than chains.
func (e *End) Combine(ctx context.Context, wanted cmat.Matrix, work float64, rng *rand.Rand) driver.Setting {
	basis := wanted.Clone()
	orthonormalize(basis)
	if wanted.Rows < e.Chains || !e.Network.HasShifters() {
		return e.Span(ctx, basis, nil, work, rng)
	}
	// Rows that are phases already are the best start, and others a poor one.
	scaled := wanted.Clone()
	for chain := range e.Chains {
		normalize(scaled.Row(chain))
		cmat.Scale(complex(math.Sqrt(e.powers[chain]), 0), scaled.Row(chain))
	}
	rounded := e.Round(scaled)
	if cmat.Distance(e.Rows(rounded), scaled) < 1e-5*math.Sqrt(scaled.Power()) {
		return rounded
	}
	a, b := e.Span(ctx, basis, rounded, work/2, rng), e.Span(ctx, basis, nil, work/2, rng)
	if newSpan(e, basis, b, rng).missed() < newSpan(e, basis, a, rng).missed() {
		return b
	}
	return a
}
