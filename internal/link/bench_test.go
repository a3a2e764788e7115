package link

import (
	"context"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"hbtest/driver/rig"
	"hbtest/internal/cmat"
	"hbtest/internal/sounding"
	"hbtest/internal/units"
	"hbtest/training"
)

// bench is a prepared link with its estimator.
type bench struct {
	*Link
	t           testing.TB
	rig         *rig.Rig
	plan        *training.Plan
	estimator   *training.Estimator
	predicted   float64
	y, estimate *mat.CDense
	warnings    []string
	observe     func(*sounding.Reading)
}

// newBench designs by the paper's method, unless the changes name another.
func newBench(t testing.TB, seed uint64, changes ...string) *bench {
	t.Helper()
	b, err := tryBench(t, open(t, seed, changes...), Options{})
	must(t, err)
	return b
}

func tryBench(t testing.TB, r *rig.Rig, options Options) (*bench, error) {
	t.Helper()
	b, ctx, wanted := &bench{t: t, rig: r}, context.Background(), r.Config.Training
	var err error
	if options.Prior == nil {
		options.Prior, _, err = r.Config.LoadPrior()
		must(t, err)
	}
	options.Estimator, options.Warn = wanted.Estimator, func(w string) { b.warnings = append(b.warnings, w) }
	options.Observe = func(reading *sounding.Reading) error {
		if b.observe != nil {
			b.observe(reading)
		}
		return nil
	}
	if b.Link, err = Open(ctx, r, options); err != nil {
		return b, err
	}
	tx, rx := b.options.Tx, b.options.Rx
	b.plan, err = training.Design(ctx, wanted.Method, training.Problem{
		Prior: options.Prior, Tx: tx, Rx: rx, Noise: b.Noise, Estimator: wanted.Estimator, Seed: 1,
		Energy: float64(wanted.Energy) * (1 - ReferenceShare(r.Config)),
	})
	must(t, err)
	if err := b.Prepare(ctx, b.plan); err != nil {
		return b, err
	}
	beams, err := b.plan.Realise(tx, rx, b.Noise)
	must(t, err)
	b.estimator, err = training.NewEstimator(wanted.Estimator, options.Prior, beams)
	must(t, err)
	b.estimator.Prepare()
	prediction, err := b.estimator.Predict(ctx)
	must(t, err)
	b.predicted = units.DB(prediction.NMSE)
	b.y, b.estimate = mat.NewCDense(b.plan.Slots(), rx.Chains, nil), mat.NewCDense(rx.Antennas, tx.Antennas, nil)
	return b, nil
}

func (b *bench) trial(index int) Record {
	b.t.Helper()
	must(b.t, b.rig.BeginTrial(context.Background(), index))
	must(b.t, b.Measure(context.Background(), b.y, index))
	must(b.t, b.estimator.Estimate(b.estimate, b.y))
	return b.Finish(b.estimate)
}

// truth is the channel in the estimate's units, with the chains' common phase.
func (b *bench) truth() cmat.Matrix {
	truth := b.rig.World.Truth()
	factor := complex(units.Decibels(truth.PathGain-b.PathGain).Amplitude(), 0)
	if b.TxChains != nil {
		factor *= cmat.Unit(cmat.Dot(b.TxChains, truth.TxChains) * cmat.Dot(b.RxChains, truth.RxChains))
	}
	h := cmat.From(truth.Channel).Clone()
	h.Scale(factor)
	return h
}

// nmse runs that many trials, and returns their NMSE in dB.
func (b *bench) nmse(trials int) float64 {
	b.t.Helper()
	var misfit, power float64
	for index := range trials {
		b.trial(index)
		h := b.truth()
		misfit, power = misfit+math.Pow(cmat.Distance(cmat.From(b.estimate), h), 2), power+h.Power()
	}
	return units.DB(misfit / power)
}

func (b *bench) verdict() *Verdict {
	if math.IsNaN(b.predicted) {
		return b.Verdict(nil)
	}
	return b.Verdict(&b.predicted)
}

func (b *bench) warned(text string) bool {
	return slices.ContainsFunc(b.warnings, func(w string) bool { return strings.Contains(w, text) })
}

func with(changes []string, more ...string) []string { return slices.Concat(changes, more) }

var (
	subarrays = []string{"tx.network=subarray", "rx.network=subarray"}
	switches  = []string{"tx={antennas: 8, chains: 2, network: switch}", "rx={antennas: 8, chains: 2, network: switch}"}
	direct    = []string{"tx={antennas: 4, network: direct}", "rx={antennas: 4, network: direct}"}
	fourByTwo = []string{"tx.antennas=4", "rx.antennas=4"}
)
