package tune

import (
	"context"
	"math"
	"math/rand/v2"

	"hbtest/driver"
	"hbtest/internal/cmat"
)

// Wish is the beams that one end would like, in groups that each share a state.
type Wish struct {
	// Beams are orthonormal rows, and Worth says how much each matters.
	Beams cmat.Matrix
	Worth []float64
	// Group g holds the beams from Bounds[g] up to Bounds[g+1].
	Bounds []int
	// Factors, unless empty, holds for each group a row per chain that spans it.
	Factors []cmat.Matrix
}

// Group is a state, with the weights of one beam of unit energy per row.
type Group struct {
	States  driver.Setting
	Weights cmat.Matrix
}

// Grant finds a state for each group. Each aims at what the other groups really
// leave of its beams, so that their errors do not pile up in one direction.
func (e *End) Grant(ctx context.Context, w Wish, work float64, rng *rand.Rand) []Group {
	passes := 2
	groups := make([]Group, len(w.Bounds)-1)
	made := cmat.New(w.Bounds[len(groups)], e.Antennas)
	work /= float64(passes * len(groups))
	if len(groups) == 1 || work < 2*e.roundCost(w.Bounds[1]) {
		passes, work = 1, work*float64(passes)
	}
	for pass := range passes {
		for g := range groups {
			if ctx.Err() != nil {
				return nil
			}
			first, end := w.Bounds[g], w.Bounds[g+1]
			targets := w.Beams.RowRange(first, end).Clone()
			for i := range targets.Rows {
				deflate(targets.Row(i), made.RowRange(0, first))
				if pass > 0 {
					deflate(targets.Row(i), made.RowRange(end, made.Rows))
				}
				// A beam that the others have covered is still the best to aim at.
				cmat.Axpy(targets.Row(i), 1e-3, w.Beams.Row(first+i))
			}
			orthonormalize(targets)
			for i := range targets.Rows {
				cmat.Scale(complex(math.Sqrt(w.Worth[first+i]), 0), targets.Row(i))
			}
			start := groups[g].States
			if start == nil && len(w.Factors) > 0 && e.Network.HasShifters() {
				start = e.Round(w.Factors[g])
			}
			states := e.Span(ctx, targets, start, work, rng)
			rows := e.Rows(states)
			weights := e.orthogonalWeights(rows, targets)
			cmat.MulTo(made.RowRange(first, end), weights, cmat.Plain, rows)
			for i := range weights.Rows {
				if norm := normalize(made.Row(first + i)); norm > 0 {
					cmat.Scale(complex(1/norm, 0), weights.Row(i))
				}
			}
			groups[g] = Group{states, weights}
		}
	}
	return groups
}
