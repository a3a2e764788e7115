package sweep

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"slices"
	"sync"

	"golang.org/x/sync/errgroup"

	"hbtest/internal/experiment"
	"hbtest/internal/failure"
	"hbtest/internal/link"
)

// Options say how a grid is run. Calls of its functions never overlap.
type Options struct {
	// Jobs bounds the runs at one time; 0 is one per core. A rig with real
	// devices does one at a time.
	Jobs int
	// Done holds the rows that exist already. Their runs are left out.
	Done []Row
	// Trial, if set, is called after each trial.
	Trial func()
	// Finished, if set, gets each new row. An error stops the sweep.
	Finished func(Row) error
}

func (g *Grid) jobs(asked int) int {
	if !g.Simulated() {
		return 1
	} else if asked > 0 {
		return asked
	}
	return runtime.GOMAXPROCS(0)
}

// pending lists the runs that have no row.
func (g *Grid) pending(done []Row) []int {
	finished := make([]bool, len(g.runs))
	for _, row := range done {
		finished[row.Run] = true
	}
	var indices []int
	for index := range g.runs {
		if !finished[index] {
			indices = append(indices, index)
		}
	}
	return indices
}

// TrialsLeft counts the trials of the runs that have no row.
func (g *Grid) TrialsLeft(done []Row) (trials int) {
	for _, index := range g.pending(done) {
		trials += g.runs[index].trials
	}
	return trials
}

// Run does the runs, and returns all rows in the grid's order, even after an
// error. On real hardware the first failure stops the sweep. In simulation the
// other runs go on, since resuming would only repeat that failure.
func (g *Grid) Run(ctx context.Context, options Options) ([]Row, error) {
	rows := slices.Clone(options.Done)
	var mutex sync.Mutex
	var failed int
	var firstFailure error
	observer := experiment.Observer{Measured: func(*experiment.Trial, *experiment.Result) error {
		mutex.Lock()
		defer mutex.Unlock()
		if options.Trial != nil {
			options.Trial()
		}
		return nil
	}}
	err := each(ctx, g.pending(rows), g.jobs(options.Jobs), func(ctx context.Context, index int) error {
		result, err := g.runOne(ctx, index, observer)
		mutex.Lock()
		defer mutex.Unlock()
		if err != nil && (!g.Simulated() || ctx.Err() != nil) {
			return err
		} else if err != nil {
			if failed++; failed == 1 {
				firstFailure = err
			}
			return nil
		}
		rows = append(rows, g.newRow(index, result))
		if options.Finished == nil {
			return nil
		}
		return options.Finished(rows[len(rows)-1])
	})
	if failed > 1 {
		firstFailure = fmt.Errorf("%w (one of %d runs that failed)", firstFailure, failed)
	}
	sortRows(rows)
	return rows, errors.Join(firstFailure, err)
}

func sortRows(rows []Row) { slices.SortFunc(rows, func(a, b Row) int { return a.Run - b.Run }) }

func (g *Grid) runOne(ctx context.Context, index int, observer experiment.Observer) (result *experiment.Result, err error) {
	spec, err := g.spec(g.runs[index])
	if err == nil {
		result, err = experiment.Run(ctx, spec, observer)
	}
	if err != nil {
		return nil, fmt.Errorf("at %s: %w", g.name(g.runs[index]), err)
	}
	return result, nil
}

// each calls do for the indices, some at a time, up to the first error.
func each(ctx context.Context, indices []int, jobs int, do func(context.Context, int) error) error {
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(jobs)
	for _, index := range indices {
		group.Go(func() error {
			if ctx.Err() != nil {
				return ctx.Err()
			}
			return do(ctx, index)
		})
	}
	return group.Wait()
}

var errRehearsed = errors.New("rehearsed")

// Rehearse finds the runs that a valid rig still cannot do, such as a plan that
// is too large or an energy beyond the ceiling. It touches no hardware. Such
// limits show first at the extremes, so it sets up the grid's corners: fully in
// simulation, and as far as the design otherwise.
func (g *Grid) Rehearse(ctx context.Context, jobs int) error {
	var corners []int
	for index, r := range g.runs {
		if r.method.IsDigital() && !g.Simulated() {
			return fmt.Errorf("--method: %s needs beams that no analog network can make, and rig %s has real devices; add --sim or leave it out", r.method, g.base.Config.Name)
		}
		if g.isCorner(r.at) {
			corners = append(corners, index)
		}
	}
	if g.base.Channels != nil && !g.Simulated() {
		return fmt.Errorf("--channel: rig %s has real devices, whose channel cannot come from a file; add --sim", g.base.Config.Name)
	}
	stop := experiment.Observer{Ready: func(*experiment.Setup, *link.Link, *experiment.Result) error { return errRehearsed }}
	return each(ctx, corners, g.jobs(jobs), func(ctx context.Context, index int) error {
		spec, err := g.spec(g.runs[index])
		if err == nil && g.Simulated() {
			_, err = experiment.Run(ctx, spec, stop)
		} else if err == nil {
			_, _, err = experiment.Design(ctx, spec)
		}
		// A simulated device's failure is an outcome of the run, not a mistake in it.
		if errors.Is(err, errRehearsed) || err == nil || failure.Status(err) == failure.StatusDevice {
			return nil
		}
		return fmt.Errorf("at %s: %w", g.name(g.runs[index]), err)
	})
}

// isCorner reports whether each number is its axis's least or greatest. Values
// that have no order are all corners.
func (g *Grid) isCorner(at []int) bool {
	for i, a := range g.axes {
		if a.numbers != nil && a.numbers[at[i]] != slices.Min(a.numbers) && a.numbers[at[i]] != slices.Max(a.numbers) {
			return false
		}
	}
	return true
}
