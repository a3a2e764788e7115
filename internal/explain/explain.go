// Package explain sets a plan beside its alternatives: what each would cost in
// error, and in time on the rig's buses. It touches no hardware.
package explain

import (
	"context"
	"math"

	"hbtest/driver"
	"hbtest/internal/cmat"
	"hbtest/internal/experiment"
	"hbtest/internal/link"
	"hbtest/internal/planfile"
	"hbtest/internal/units"
	"hbtest/training"
)

// Design is one way to train the rig.
type Design struct {
	Name            string
	Slots, Settings int
	// NMSE is predicted, in dB; NaN if the estimator has no prediction.
	NMSE float64
	// Cost is nil for a design that the rig cannot run.
	Cost *Cost
}

// Explanation compares the chosen plan with others of the same energy and caps.
type Explanation struct {
	// Designs has the chosen plan first.
	Designs []Design
	// Quantizing is the rise in NMSE, in dB, over the same method with as many
	// settings and shifters of any phase. It is NaN where that has no meaning.
	Quantizing float64
	// Warnings say what could not be worked out.
	Warnings []string
}

// New explains the outcome of [experiment.Design]. Its only error is the context's.
func New(ctx context.Context, setup *experiment.Setup, result *experiment.Result) (*Explanation, error) {
	e := &Explanation{Quantizing: math.NaN()}
	chosen := Design{Name: string(result.Method), Slots: result.Slots, Settings: result.Settings, NMSE: math.NaN()}
	if result.PredictedNMSE != nil {
		chosen.NMSE = *result.PredictedNMSE
	}
	e.add(ctx, setup, chosen, setup.Plan)

	problem := setup.Problem()
	problem.Energy = result.Energy * (1 - link.ReferenceShare(setup.Spec.Config))
	designed := setup.Spec.PlanSource == nil
	if designed && !result.Method.IsDigital() && (setup.Tx.Network.HasShifters() || setup.Rx.Network.HasShifters()) {
		free := problem
		free.Tx, free.Rx = anyPhase(setup.Tx), anyPhase(setup.Rx)
		if result.Method == training.Tuned {
			free.Settings = result.Settings
		}
		if d, _, ok := e.design(ctx, result.Method, free); ok {
			d.Name += ", unquantized"
			e.Designs, e.Quantizing = append(e.Designs, d), chosen.NMSE-d.NMSE
		}
	}
	if source := setup.Spec.PlanSource; !designed && !planfile.HasCodes(source.Dir) {
		plan, err := planfile.ReadExact(source.Dir, setup.Tx, setup.Rx, problem.Energy)
		if d, ok := e.judge(ctx, chosen.Name+", as written", plan, err, problem); ok {
			d.Settings = chosen.Settings
			e.Designs = append(e.Designs, d)
		}
	}
	for _, method := range []training.Method{training.Paper, training.Digital} {
		if designed && method == result.Method {
			continue
		}
		if method.IsDigital() {
			// It has no boards to update, so it is the yardstick for any number of settings.
			problem.Settings = 0
		}
		if d, plan, ok := e.design(ctx, method, problem); ok {
			e.add(ctx, setup, d, plan)
		}
	}
	return e, ctx.Err()
}

// add lists a design, with its cost if the rig can run it.
func (e *Explanation) add(ctx context.Context, setup *experiment.Setup, d Design, plan *training.Plan) {
	if !plan.Method.IsDigital() {
		var err error
		if d.Cost, err = emulate(ctx, *setup.Spec, plan); err != nil {
			e.Warnings = append(e.Warnings, "the time of "+d.Name+" is unknown, since a trial on the emulators failed: "+err.Error())
		}
	}
	e.Designs = append(e.Designs, d)
}

func (e *Explanation) design(ctx context.Context, method training.Method, p training.Problem) (Design, *training.Plan, bool) {
	plan, err := training.Design(ctx, method, p)
	d, ok := e.judge(ctx, string(method), plan, err, p)
	return d, plan, ok
}

// judge predicts a plan's error, or warns of err, the reason why there is no plan.
func (e *Explanation) judge(ctx context.Context, name string, plan *training.Plan, err error, p training.Problem) (Design, bool) {
	var nmse float64
	if err == nil {
		nmse, err = predict(ctx, plan, p)
	}
	if err != nil {
		e.Warnings = append(e.Warnings, "no comparison with "+name+": "+err.Error())
		return Design{}, false
	}
	return Design{Name: name, Slots: plan.Slots(), Settings: len(plan.Settings), NMSE: units.DB(nmse)}, true
}

func predict(ctx context.Context, plan *training.Plan, p training.Problem) (float64, error) {
	beams, err := plan.Realise(p.Tx, p.Rx, p.Noise)
	if err != nil {
		return 0, err
	}
	estimator, err := training.NewEstimator(p.Estimator, p.Prior, beams)
	if err != nil {
		return 0, err
	}
	prediction, err := estimator.Predict(ctx)
	return prediction.NMSE, err
}

// anyPhase returns the end with shifters of the same mean gains, and steps too fine
// to matter.
func anyPhase(f *driver.Frontend) *driver.Frontend {
	const bits, gainStep = 10, 0.02 // dB; paths of about the same gain share a table
	if !f.Network.HasShifters() {
		return f
	}
	free := &driver.Frontend{Array: f.Array, Tables: make([]driver.Table, len(f.Tables))}
	byLevel := map[float64]driver.Table{}
	for index, table := range f.Tables {
		if table == nil {
			continue
		}
		level := gainStep * math.Round(units.DB(cmat.Power(table)/float64(len(table)))/gainStep)
		if byLevel[level] == nil {
			byLevel[level] = driver.IdealTable(bits)
			cmat.Scale(complex(units.Decibels(level).Amplitude(), 0), byLevel[level])
		}
		free.Tables[index] = byLevel[level]
	}
	return free
}
