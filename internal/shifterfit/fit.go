package shifterfit

import (
	"context"
	"slices"

	"hbtest/driver"
)

// Result is what a survey shows.
type Result struct {
	// Frontend holds the tables, at unit mean power. Without a fixture, each
	// antenna's common gain is the nominal one.
	Frontend *driver.Frontend
	// Terms names what was fitted beside a gain per element.
	Terms []string
	// Best is the quality of the fixture's view, or else that of Air.
	Best, Air Quality
	Findings  []Finding
	// Outliers counts the readings that were left out.
	Outliers int
	// Contradicted says that the scene stood still, and yet the chains do not agree
	// on the field at the antennas, or not with the fixture.
	Contradicted bool
	// Faded lists the antennas that the air reached too weakly for good tables.
	Faded []int
	// Undecided lists those of them that were not heard at all, and may as well be dead.
	Undecided []int
	// TooWeak says that noise hides whether an element is dead or stuck.
	TooWeak bool
	// SeesSwaps says whether two swapped elements of one chain would have shown.
	SeesSwaps bool
	// OffsetUnsure says that leakage may hide a constant added to the tables, which
	// have only two codes, or a shape far from nominal that was seen in one field.
	OffsetUnsure bool
	// Leakage is that over the air, laid out like a reading's values; nil without such a view.
	Leakage []complex128
}

// Quality holds powers relative to the signal's.
type Quality struct {
	// Residual is the error on the readings that were not fitted.
	Residual float64
	Noise    float64
}

const (
	// helps is the share of the held-out error that a term must leave at most.
	helps = 0.9
	// explained is the error, over the noise, below which no term can help.
	explained = 1.15
)

// Fit analyses a survey, each of whose views has at least [LeastReadings].
func Fit(ctx context.Context, survey Survey) (*Result, error) {
	a := &analysis{layout: newLayout(survey.Nominal), views: survey.Views}
	for element := range a.elements {
		a.nominal = append(a.nominal, survey.Nominal.Tables[a.path(element)])
	}
	a.bases = slices.Clone(a.nominal)
	a.findReversed()
	a.findStrays()
	a.chooseModel(ctx)
	if a.dropOutliers() {
		a.chooseModel(ctx)
	}
	if a.findSwapsInChains() {
		a.chooseModel(ctx)
	}
	a.judgeSilent()
	a.model = a.model.changed(a.allowForSilent)
	misfits := a.model.fit(ctx)
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	a.findStuckBits()
	a.findSuspectPairs()
	return a.result(misfits), nil
}

// analysis is the state of one call of [Fit]. Its slices have an entry per element.
type analysis struct {
	layout
	views          []*View
	nominal, bases []driver.Table
	model          *model
	screened       screenings
	// silent elements do not follow their codes. typical is the power of the
	// others' signatures in the best views.
	silent    []bool
	typical   float64
	tooWeak   bool
	undecided []int
	findings  []Finding
	dropped   int
}

// chooseModel adds terms for as long as they lower the error on held-out readings.
// Each view keeps its own constants, which take up stuck elements. It ends by
// finding the silent elements.
func (a *analysis) chooseModel(ctx context.Context) {
	a.model = newModel(a.layout, a.bases, screenAll(a.layout, a.views, a.bases, false))
	least := a.score(a.model.fit(ctx))
	left := termsFor(a.codes)
	// failed counts the terms that were tried in vain since the model last changed.
	for failed := 0; failed < len(left) && least > explained && ctx.Err() == nil; {
		t := left[0]
		larger := a.model.changed(func(m *model) { m.add(t) })
		if score := a.score(larger.fit(ctx)); score < helps*least {
			a.model, least, left, failed = larger, score, left[1:], 0
		} else {
			left, failed = append(left[1:], t), failed+1
		}
	}
	// One bit's error is a constant added to the table, which cannot help before the
	// views share their leakage.
	if a.codes == 2 && a.model.terms == nil {
		a.model = a.model.changed(func(m *model) { m.add(left[0]) })
	}
	shapes := make([]driver.Table, a.elements)
	for element := range shapes {
		shapes[element] = a.model.of(a.model.shapes, element)
	}
	a.findSilent(shapes)
}

// score is the held-out error over the noise. Of a fixture and the air it takes
// the fixture, whose field cannot move.
func (a *analysis) score(misfits []misfit) float64 {
	q := a.quality(misfits, a.hasFixture())
	return q.Residual / max(q.Noise, 1e-10)
}

func (a *analysis) hasFixture() bool {
	return slices.ContainsFunc(a.views, func(v *View) bool { return v.Field != nil })
}

func (a *analysis) quality(misfits []misfit, fixture bool) (q Quality) {
	signal := tiny
	for v, view := range a.views {
		if (view.Field != nil) == fixture {
			q.Residual, q.Noise, signal = q.Residual+misfits[v].heldOut, q.Noise+view.Noise, signal+misfits[v].signal
		}
	}
	return Quality{min(q.Residual/signal, 1e10), min(q.Noise/signal, 1e10)}
}

func (a *analysis) result(misfits []misfit) *Result {
	m := a.model
	r := &Result{
		Frontend: a.frontend(), Best: a.quality(misfits, a.hasFixture()), Air: a.quality(misfits, false),
		Outliers: a.dropped, Findings: a.findings, Faded: a.faded(), SeesSwaps: a.seesSwaps(), TooWeak: a.tooWeak,
		Undecided: slices.Compact(slices.Sorted(slices.Values(a.undecided))),
	}
	for _, t := range m.terms {
		r.Terms = append(r.Terms, t.name)
	}
	// The screenings give each element a field of its own.
	var joint, apart float64
	for v, s := range a.screened {
		if s.Field != nil {
			continue
		}
		r.Leakage, joint = m.values.constants[v], joint+misfits[v].heldOut
		for _, rest := range s.rests {
			apart += max(s.Noise, rest.Power()/float64((rest.Rows-a.reach-1)*s.Ports)) / float64(a.Chains)
		}
	}
	const matters = 0.003
	r.Contradicted = r.Air.Residual > matters && joint > 30*apart
	const farFromNominal = 0.02
	r.OffsetUnsure = a.codes == 2 || m.common != 0 && !a.airVaries() && unlikeness(m.of(m.shapes, 0), a.bases[0]) > farFromNominal
	return r
}
