package shifterfit

import (
	"cmp"
	"slices"
)

const (
	// outlying is a reading's squared error, over the median, that noise does not reach.
	outlying = 20
	// outlierEvery bounds what is dropped to one reading in so many, so that a model
	// that is wrong for some codes still shows in the residual.
	outlierEvery = 50
)

// dropOutliers leaves out the few readings that the model is far from, as after a
// flipped bit on a bus or a mistimed capture. It reports whether there were any.
func (a *analysis) dropOutliers() bool {
	before := a.dropped
	a.views = slices.Clone(a.views)
	for v, misfit := range newSolver(a.model).misfits() {
		// The fit draws the model toward the readings that it sees.
		var fitted, held []float64
		for r, wrong := range misfit.byReading {
			if heldOut(r) {
				held = append(held, wrong)
			} else {
				fitted = append(fitted, wrong)
			}
		}
		view := *a.views[v]
		usual := max(median(fitted), view.Noise*float64(a.Chains*view.Ports))
		bounds := map[bool]float64{false: outlying * usual, true: outlying * max(usual, median(held))}
		var outliers []int
		for r, wrong := range misfit.byReading {
			if wrong > bounds[heldOut(r)] {
				outliers = append(outliers, r)
			}
		}
		slices.SortFunc(outliers, func(p, q int) int { return cmp.Compare(misfit.byReading[q], misfit.byReading[p]) })
		outliers = outliers[:min(len(outliers), 1+len(view.Readings)/outlierEvery)]
		view.Readings = nil
		for r, reading := range a.views[v].Readings {
			if !slices.Contains(outliers, r) {
				view.Readings = append(view.Readings, reading)
			}
		}
		a.views[v], a.dropped = &view, a.dropped+len(outliers)
	}
	return a.dropped > before
}
