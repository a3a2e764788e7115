// Package sweep runs an experiment over a grid of rig keys, methods and
// estimators. Every run has the same seed, and so the same channels and noise.
// The files that it writes are described in docs/sweeps.md.
package sweep

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"hbtest/internal/experiment"
	"hbtest/internal/failure"
	"hbtest/internal/planfile"
	"hbtest/training"
)

// maxRuns bounds the product of values, methods and estimators.
const maxRuns = 10000

// Request says what is varied.
type Request struct {
	// Vary holds one KEY=VALUES for each axis of the grid.
	Vary []string `json:"vary"`
	// Methods and Estimators are the rig's own if empty.
	Methods    []training.Method        `json:"methods"`
	Estimators []training.EstimatorKind `json:"estimators"`
}

// Grid is a sweep's runs, in order: the first key changes slowest, and the
// estimator fastest.
type Grid struct {
	Request
	base experiment.Spec
	axes []axis
	runs []run
}

// run is one point with one method and estimator.
type run struct {
	// at holds the index of the value on each axis.
	at        []int
	method    training.Method
	estimator training.EstimatorKind
	trials    int
}

// NewGrid lays out the runs, and checks the rig that each would use.
func NewGrid(base experiment.Spec, request Request) (*Grid, error) {
	g := &Grid{Request: request, base: base}
	var err error
	if g.Methods, err = g.chooseMethods(request.Methods); err != nil {
		return nil, err
	}
	if g.Estimators, err = choose("estimator", request.Estimators, training.EstimatorKinds(), base.Config.Training.Estimator); err != nil {
		return nil, err
	}
	if len(request.Vary) == 0 {
		return nil, errors.New("there is nothing to vary; add --vary energy=0dB:40dB:5dB, or --vary bits=1,2,3")
	}
	count := float64(len(g.Methods) * len(g.Estimators))
	for _, text := range request.Vary {
		a, err := parseAxis(text, base.Config)
		if err == nil {
			err = g.admit(a)
		}
		if err != nil {
			return nil, fmt.Errorf("--vary %.80s: %w", text, err)
		}
		g.axes, count = append(g.axes, a), count*float64(len(a.values))
	}
	if count > maxRuns {
		return nil, fmt.Errorf("the values, methods and estimators make %.0f runs, and the limit is %d; use fewer", count, maxRuns)
	}
	if base.PlanSource != nil {
		if err := g.admitPlan(); err != nil {
			return nil, err
		}
	}
	for _, at := range product(g.axes) {
		if err := g.addPoint(at); err != nil {
			return nil, err
		}
	}
	return g, nil
}

// choose checks the names that a flag lists.
func choose[S ~string](flag string, listed, known []S, fallback S) ([]S, error) {
	for i, name := range listed {
		if !slices.Contains(known, name) {
			return nil, fmt.Errorf("--%s: %q is unknown; %s", flag, name, failure.Choices(string(name), known))
		} else if slices.Contains(listed[:i], name) {
			return nil, fmt.Errorf("--%s: %s is there twice; list each once", flag, name)
		}
	}
	if len(listed) == 0 {
		return []S{fallback}, nil
	}
	return listed, nil
}

// admit refuses an axis that cannot do what it says.
func (g *Grid) admit(a axis) error {
	for _, earlier := range g.axes {
		for _, key := range a.keys {
			if slices.Contains(earlier.keys, key) {
				return fmt.Errorf("%s is varied already, by %s; give all its values in one --vary", key, earlier.name)
			}
		}
	}
	if strings.HasPrefix(a.keys[0], "prior.") && g.base.Prior != nil && !g.base.Config.Sim.KeepPrior {
		return errors.New("--prior replaces the rig's prior, so this would change nothing; leave one of them out")
	}
	if !g.base.Simulated() {
		return a.checkOnHardware(g.base.Config.Name)
	}
	return nil
}

// product lists every combination of the axes' indices, the last changing fastest.
func product(axes []axis) [][]int {
	all := [][]int{nil}
	for _, a := range axes {
		var longer [][]int
		for _, at := range all {
			for i := range a.values {
				longer = append(longer, append(slices.Clone(at), i))
			}
		}
		all = longer
	}
	return all
}

func (g *Grid) addPoint(at []int) error {
	r := run{at: at, method: g.Methods[0], estimator: g.Estimators[0]}
	spec, err := g.spec(r)
	if err == nil {
		err = checkShapes(spec)
	}
	if err != nil {
		return fmt.Errorf("at %s: %w", pointName(g.axes, at), err)
	}
	r.trials = spec.Trials()
	for _, r.method = range g.Methods {
		for _, r.estimator = range g.Estimators {
			g.runs = append(g.runs, r)
		}
	}
	return nil
}

// checkShapes refuses a rig that no longer fits the files that were read for it.
func checkShapes(spec experiment.Spec) error {
	fits := func(source string, dims func() (int, int)) error {
		if m, n := dims(); m != spec.Config.Rx.Antennas || n != spec.Config.Tx.Antennas {
			return fmt.Errorf("%s is for %d transmit and %d receive antennas, so their numbers cannot vary", source, n, m)
		}
		return nil
	}
	var err error
	if spec.Prior != nil {
		err = fits(spec.Prior.Source, spec.Prior.Dims)
	} else if p := spec.Config.Prior; p.Dir != "" || p.Tx != "" {
		_, _, err = spec.Config.LoadPrior()
	}
	if err == nil && spec.Channels != nil {
		err = fits(spec.Channels.Source, spec.Channels.Snapshots[0].Dims)
	}
	return err
}

// spec returns a run's experiment, with a rig of its own.
func (g *Grid) spec(r run) (spec experiment.Spec, err error) {
	spec = g.base
	changes := []string{"training.estimator=" + strconv.Quote(string(r.estimator))}
	if r.method != planfile.Imported {
		spec.PlanSource, changes = nil, append(changes, "training.method="+strconv.Quote(string(r.method)))
	}
	// The truth tells a simulation more than check slots would, and they take time.
	if g.Simulated() && g.base.Config.SelfCheck == nil {
		changes = append(changes, "self_check=false")
	}
	for i, a := range g.axes {
		changes = append(changes, a.changes(r.at[i])...)
	}
	spec.Config, err = g.base.Config.With(changes...)
	return spec, err
}

func pointName(axes []axis, at []int) string {
	parts := make([]string, len(axes))
	for i, a := range axes {
		parts[i] = a.name + "=" + a.values[at[i]]
	}
	return strings.Join(parts, ", ")
}

// curveName names a run's method, and its estimator unless that goes without saying.
func (g *Grid) curveName(method training.Method, estimator training.EstimatorKind) string {
	if len(g.Estimators) == 1 && estimator == training.LMMSE {
		return string(method)
	}
	return string(method) + ", " + string(estimator)
}

func (g *Grid) name(r run) string {
	return pointName(g.axes, r.at) + " with " + g.curveName(r.method, r.estimator)
}

// Runs returns the number of runs.
func (g *Grid) Runs() int { return len(g.runs) }

// Simulated reports whether no hardware takes part.
func (g *Grid) Simulated() bool { return g.base.Simulated() }

// Varies reports whether an axis sets a dotted key of the rig.
func (g *Grid) Varies(key string) bool {
	return slices.ContainsFunc(g.axes, func(a axis) bool { return slices.Contains(a.keys, key) })
}
