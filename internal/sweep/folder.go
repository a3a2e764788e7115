package sweep

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"slices"
	"sync"
	"time"

	"hbtest/internal/atomicfile"
	"hbtest/internal/failure"
	"hbtest/internal/outdir"
	"hbtest/internal/textfile"
	"hbtest/internal/version"
)

const (
	// format is the version of sweep.json and sweep.csv.
	format     = 1
	recordFile = "sweep.json"
	// maxRecordBytes is far more than maxRuns rows need.
	maxRecordBytes = 256 << 20
	// saveInterval is the least time between two rewrites of the files.
	saveInterval = 200 * time.Millisecond
)

// Record is sweep.json.
type Record struct {
	Format    int    `json:"format"`
	Rig       string `json:"rig"`
	Simulated bool   `json:"simulated"`
	Complete  bool   `json:"complete"`
	Request
	Version string `json:"version"`
	Inputs  Inputs `json:"inputs"`
	Rows    []Row  `json:"rows"`
}

// Folder is a sweep with its files. Release it when done.
type Folder struct {
	*outdir.Dir
	Grid   *Grid
	Record Record
}

// Create claims a folder for a grid: see [outdir.Claim].
func Create(path string, grid *Grid) (*Folder, error) {
	inputs, err := newInputs(grid.base)
	if err != nil {
		return nil, err
	}
	name := grid.base.Config.Name
	dir, err := outdir.Claim(path, name+"-sweep")
	if err != nil {
		return nil, err
	}
	return &Folder{dir, grid, Record{
		Format: format, Rig: name, Simulated: grid.Simulated(), Request: grid.Request, Version: version.String(), Inputs: inputs, Rows: []Row{},
	}}, nil
}

// Resume takes up the sweep in a folder. prompt asks the operator for a fixture.
func Resume(path string, prompt func(context.Context, string) error) (*Folder, error) {
	dir, err := outdir.Reclaim(path)
	if err != nil {
		return nil, err
	}
	f := &Folder{Dir: dir}
	if err := f.read(prompt); err != nil {
		dir.Release()
		return nil, err
	}
	return f, nil
}

func (f *Folder) read(prompt func(context.Context, string) error) error {
	path := f.File(recordFile)
	text, err := textfile.Read(path, maxRecordBytes)
	if errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("%s has no %s; name a folder that hbtest sweep wrote", f.Path, recordFile)
	} else if err != nil {
		return err
	}
	// A newer file may not fit the struct, and its version is the better reason.
	err = json.Unmarshal([]byte(text), &f.Record)
	if f.Record.Format > format {
		return failure.NewerFormat(path, f.Record.Format, format)
	} else if err == nil && f.Record.Format < 1 {
		err = errors.New("it has no format")
	}
	if err != nil {
		return fmt.Errorf("%s is damaged (%w); start a new sweep", path, err)
	}
	spec, err := f.Record.Inputs.spec(path)
	if err != nil {
		return fmt.Errorf("cannot resume %s: %w", f.Path, err)
	}
	spec.Prompt = prompt
	if f.Grid, err = NewGrid(spec, f.Record.Request); err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	sortRows(f.Record.Rows)
	for i, row := range f.Record.Rows {
		if !f.Grid.owns(row) || i > 0 && f.Record.Rows[i-1].Run == row.Run {
			return fmt.Errorf("%s is damaged (run %d does not fit its grid); start a new sweep", path, row.Run)
		}
	}
	return nil
}

// owns reports whether a row is of the run that it says.
func (g *Grid) owns(row Row) bool {
	if row.Run < 0 || row.Run >= len(g.runs) {
		return false
	}
	r := g.runs[row.Run]
	for i, a := range g.axes {
		if row.Point[a.name] != a.values[r.at[i]] {
			return false
		}
	}
	return row.Method == r.method && row.Estimator == r.estimator
}

// Run does the runs that are missing, and saves their rows as it goes. However
// it ends, it then draws the rows that exist.
func (f *Folder) Run(ctx context.Context, options Options) error {
	if err := f.save(f.Record.Rows); err != nil {
		return err
	}
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	options.Done = f.Record.Rows
	finished, notify := make(chan Row, f.Grid.Runs()), options.Finished
	options.Finished = func(row Row) error {
		finished <- row
		if notify == nil {
			return nil
		}
		return notify(row)
	}
	var saver sync.WaitGroup
	var saveErr error
	saver.Go(func() {
		saveErr = f.keepSaving(ctx, finished)
		stop()
	})
	rows, err := f.Grid.Run(ctx, options)
	stop()
	saver.Wait()
	if saveErr != nil {
		return saveErr
	}
	if saveErr = f.save(rows); saveErr != nil || len(rows) == 0 {
		return errors.Join(err, saveErr)
	}
	return errors.Join(err, f.draw())
}

// keepSaving saves each row at once, or with others if they come quickly.
func (f *Folder) keepSaving(ctx context.Context, finished <-chan Row) error {
	rows := slices.Clone(f.Record.Rows)
	for {
		select {
		case <-ctx.Done():
			return nil
		case row := <-finished:
			rows = append(rows, row)
		}
		for len(finished) > 0 {
			rows = append(rows, <-finished)
		}
		started := time.Now()
		sortRows(rows)
		if err := f.save(rows); err != nil {
			return err
		}
		select {
		case <-ctx.Done():
		case <-time.After(max(saveInterval, 5*time.Since(started))):
		}
	}
}

func (f *Folder) save(rows []Row) error {
	f.Record.Rows, f.Record.Complete = rows, len(rows) == f.Grid.Runs()
	f.Record.Simulated = f.Grid.Simulated() || slices.ContainsFunc(rows, func(r Row) bool { return r.Simulated })
	if err := atomicfile.WriteJSON(f.File(recordFile), f.Record); err != nil {
		return err
	}
	return atomicfile.WriteFunc(f.File("sweep.csv"), func(w io.Writer) error { return f.Grid.WriteCSV(w, rows) })
}
