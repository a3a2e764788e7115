package desk

import (
	"errors"
	"fmt"
	"io/fs"
	"mime"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"gonum.org/v1/gonum/mat"

	"hbtest/driver/rig"
	"hbtest/internal/experiment"
	"hbtest/internal/live"
	"hbtest/internal/ndarray"
	"hbtest/internal/npy"
	"hbtest/internal/runfolder"
)

// maxListed bounds the list of runs, which keeps the newest.
const maxListed = 500

// shelf is a folder of run folders. It follows no link, and knows no folder that
// lacks a result.json.
type shelf struct {
	dir string
	// only, if set, is the one run on offer.
	only string
}

type listedRun struct {
	Name   string             `json:"name"`
	Result *experiment.Result `json:"result,omitempty"`
	Error  string             `json:"error,omitempty"`

	changed time.Time
}

type file struct {
	Name  string `json:"name"`
	Bytes int64  `json:"bytes"`
}

// storedRun is a run with one of its trials.
type storedRun struct {
	listedRun
	Files   []file        `json:"files"`
	History *live.History `json:"history,omitempty"`
	Trial   *live.Trial   `json:"trial,omitempty"`
	Angles  *live.Angles  `json:"angles,omitempty"`
}

// find returns the path of a run's file, and when that was changed.
func (s shelf) find(run, name string) (string, time.Time, error) {
	plain := func(name string) bool {
		return filepath.IsLocal(name) && !strings.ContainsAny(name, `/\`) && !strings.HasPrefix(name, ".")
	}
	if s.dir != "" && plain(run) && plain(name) && (s.only == "" || run == s.only) {
		path := filepath.Join(s.dir, run, name)
		dir, noDir := os.Lstat(filepath.Dir(path))
		result, noResult := os.Lstat(filepath.Join(s.dir, run, "result.json"))
		info, noFile := os.Lstat(path)
		if errors.Join(noDir, noResult, noFile) == nil && dir.IsDir() && result.Mode().IsRegular() && info.Mode().IsRegular() {
			return path, info.ModTime(), nil
		}
	}
	return "", time.Time{}, fmt.Errorf("run %q, %s: %w", run, name, fs.ErrNotExist)
}

func (s shelf) list() ([]listedRun, error) {
	entries, err := os.ReadDir(s.dir)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	runs := []listedRun{}
	for _, entry := range entries {
		if _, changed, err := s.find(entry.Name(), "result.json"); err == nil {
			runs = append(runs, listedRun{Name: entry.Name(), changed: changed})
		}
	}
	slices.SortFunc(runs, func(a, b listedRun) int { return b.changed.Compare(a.changed) })
	runs = runs[:min(len(runs), maxListed)]
	for i := range runs {
		if runs[i].Result, err = runfolder.ReadResult(filepath.Join(s.dir, runs[i].Name)); err != nil {
			runs[i].Result, runs[i].Error = nil, err.Error()
		}
	}
	return runs, nil
}

// open reads a run and one trial, by default its last. What cannot be read of it
// is named in its Error, and its files are listed all the same.
func (s shelf) open(name, trial string) (*storedRun, error) {
	path, _, err := s.find(name, "result.json")
	if err != nil {
		return nil, err
	}
	dir, run := filepath.Dir(path), &storedRun{listedRun: listedRun{Name: name}}
	entries, _ := os.ReadDir(dir) // those that could be read
	for _, entry := range entries {
		if info, err := entry.Info(); err == nil && info.Mode().IsRegular() && !strings.HasPrefix(entry.Name(), ".") {
			run.Files = append(run.Files, file{entry.Name(), info.Size()})
		}
	}
	if run.Result, err = runfolder.ReadResult(dir); err != nil {
		run.Result, run.Error = nil, err.Error()
		return run, nil
	}
	index := run.Result.Trials - 1
	if trial != "" {
		if index, err = strconv.Atoi(trial); err != nil || index < 0 || index >= run.Result.Trials {
			return nil, fmt.Errorf("run %s has %d trials, counted from 0, and no trial %s", name, run.Result.Trials, trial)
		}
	}
	if index >= 0 {
		if err := s.readTrial(run, index); err != nil {
			run.Error = err.Error()
		}
	}
	return run, nil
}

func (s shelf) readTrial(run *storedRun, index int) error {
	path, _, err := s.find(run.Name, "trials.jsonl")
	if err != nil {
		return err
	}
	var trial experiment.Trial
	history, err := live.WholeHistory(run.Result, func(yield func(experiment.Record, error) bool) {
		for record, err := range runfolder.Trials(filepath.Dir(path), run.Result.Trials) {
			if record.Index == index {
				trial.Record = record
			}
			if !yield(record, err) {
				return
			}
		}
	})
	if err != nil {
		return err
	}
	run.History = &history
	if trial.Estimate, err = s.readMatrix(run.Name, "estimate.npy", index); err != nil {
		return err
	}
	m, n := trial.Estimate.Dims()
	if run.Result.Truth != "" {
		if trial.Channel, err = s.readMatrix(run.Name, "channel.npy", index); err != nil {
			return err
		}
		if rows, cols := trial.Channel.Dims(); rows != m || cols != n {
			return errors.New("channel.npy and estimate.npy differ in shape; restore them from a copy")
		}
	}
	run.Trial = new(live.NewTrial(&trial))
	return s.readAngles(run, &trial)
}

func (s shelf) readAngles(run *storedRun, trial *experiment.Trial) error {
	path, _, err := s.find(run.Name, "rig.yaml")
	if err != nil {
		return err
	}
	rigs, err := rig.Read(path)
	if err != nil {
		return err
	}
	config, err := rigs.Rig("")
	if err != nil {
		return err
	}
	config.Tx.Table, config.Rx.Table = "", "" // they lie outside the folder, and move no antenna
	wiring, err := config.Wiring()
	if m, n := trial.Estimate.Dims(); err == nil && len(wiring.Rx.Positions) == m && len(wiring.Tx.Positions) == n {
		run.Angles = new(live.NewAngles(trial, wiring))
	}
	return err
}

func (s shelf) readMatrix(run, name string, index int) (*mat.CDense, error) {
	path, _, err := s.find(run, name)
	if err != nil {
		return nil, err
	}
	array, err := npy.Open(path)
	if err != nil {
		return nil, err
	}
	defer array.Close()
	shape := array.Shape()
	if len(shape) != 3 || shape[0] <= index || min(shape[1], shape[2]) < 1 || shape[1] > ndarray.MaxElements/shape[2] {
		return nil, fmt.Errorf("%s has the shape %v, and no matrix for trial %d; restore it from a copy", name, shape, index)
	}
	h := mat.NewCDense(shape[1], shape[2], nil)
	return h, array.ReadRow(index, h.RawCMatrix().Data)
}

func (s shelf) download(w http.ResponseWriter, r *http.Request, run, name string) error {
	_, changed, err := s.find(run, name)
	if err != nil {
		return err
	}
	content, err := os.OpenInRoot(s.dir, filepath.Join(run, name))
	if err != nil {
		return err
	}
	defer content.Close()
	// A page in a run folder may be looked at, but it is no part of the dashboard.
	w.Header().Set("Content-Security-Policy", "sandbox; default-src 'none'; img-src data:; style-src 'unsafe-inline'")
	if name != runfolder.ReportFile {
		w.Header().Set("Content-Disposition", mime.FormatMediaType("attachment", map[string]string{"filename": name}))
	}
	http.ServeContent(w, r, name, changed, content)
	return nil
}
