// Package runfolder writes a run's files as it goes, and reads them back to resume
// or to replay. The layout is in docs/files.md.
//
// Every file is replaced atomically or only grows. result.json is written last at
// each sync, so its `trials` are on the disk whatever happens next.
package runfolder

import (
	"context"
	"errors"
	"fmt"
	"os"
	"strings"
	"sync"
	"time"

	"hbtest/driver"
	"hbtest/driver/rig"
	"hbtest/internal/atomicfile"
	"hbtest/internal/experiment"
	"hbtest/internal/inputs"
	"hbtest/internal/link"
	"hbtest/internal/outdir"
	"hbtest/internal/planfile"
	"hbtest/internal/priorfile"
)

// syncInterval bounds how much a crash can lose.
const syncInterval = 500 * time.Millisecond

// ReportFile is the run's page, which package report writes.
const ReportFile = "report.html"

// The files that are not arrays.
const (
	resultFile      = "result.json"
	inputsFile      = "inputs.json"
	rigFile         = "rig.yaml"
	calibrationFile = "calibration.json"
	trialsFile      = "trials.jsonl"
	recordingBase   = "recording"
)

// Folder is a run folder that is being written.
type Folder struct {
	*outdir.Dir
	// Record saves the raw IQ too. Set it before the run.
	Record bool

	config *rig.Config
	// request is nil in a replay.
	request *request
	// kept is what an earlier run has left, if this one resumes it.
	kept    *position
	resumed bool

	mu        sync.Mutex // the timer syncs while the run waits for hardware
	trials    *trialFiles
	recording *recording
	// finished is the result up to the last trial that was appended, and saved the
	// one on the disk.
	finished, saved experiment.Result
	timer           *time.Timer
	failure         error
}

// Create claims a folder for a run: see [outdir.Claim].
func Create(path, rigName string) (*Folder, error) {
	dir, err := outdir.Claim(path, rigName)
	return &Folder{Dir: dir}, err
}

// Observer returns the observer that fills the folder.
func (f *Folder) Observer() experiment.Observer {
	observer := experiment.Observer{Began: f.begin, Opened: f.opened, Ready: f.ready, Measured: f.append, Ended: f.end}
	if f.Record {
		observer.Captured = f.record
	}
	return observer
}

// WriteSetup writes what is fixed before the first trial.
func (f *Folder) WriteSetup(setup *experiment.Setup, result *experiment.Result) error {
	used, err := setup.Spec.Config.YAML()
	if err != nil {
		return err
	}
	err = errors.Join(atomicfile.Write(f.File(rigFile), used), f.writeTables(setup.Spec.Config), priorfile.Write(f.Path, setup.Prior.Prior),
		planfile.Write(f.Path, setup.Plan, setup.Beams, setup.Tx, setup.Rx))
	if err == nil && setup.Calibration != nil {
		err = setup.Calibration.Save(f.File(calibrationFile))
	}
	if err != nil {
		return err
	}
	return f.WriteResult(result)
}

// WriteResult replaces result.json.
func (f *Folder) WriteResult(result *experiment.Result) error {
	err := atomicfile.WriteJSON(f.File(resultFile), result)
	if err == nil {
		f.saved = *result
	}
	return err
}

func (f *Folder) begin(setup *experiment.Setup, result *experiment.Result) error {
	f.config, f.finished, f.saved = setup.Spec.Config, *result, *result
	if !f.resumed && result.ReplayOf == "" {
		in, err := inputs.Of(setup.Spec)
		if err != nil {
			return err
		}
		f.request = &request{Format: experiment.Format, Inputs: in, Record: f.Record}
		if err := atomicfile.WriteJSON(f.File(inputsFile), f.request); err != nil {
			return f.fail(err)
		}
	}
	return f.fail(f.WriteResult(result))
}

func (f *Folder) opened(r *rig.Rig) error {
	f.finished.Simulated = r.Simulated()
	return nil
}

func (f *Folder) ready(setup *experiment.Setup, _ *link.Link, result *experiment.Result) (err error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.trials, err = f.openTrials(setup, result); err != nil || f.kept != nil {
		return f.fail(err)
	}
	if err := f.WriteSetup(setup, result); err != nil || f.request == nil {
		return f.fail(err)
	}
	if f.request.Copies, err = copySums(f.Path); err == nil {
		err = atomicfile.WriteJSON(f.File(inputsFile), f.request)
	}
	return f.fail(err)
}

func (f *Folder) append(trial *experiment.Trial, result *experiment.Result) error {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.failure != nil {
		return f.failure
	}
	if err := f.trials.append(trial, f.recording.captures()); err != nil {
		return f.fail(err)
	}
	f.finished = *result
	if f.timer == nil {
		f.timer = time.AfterFunc(syncInterval, f.sync)
	}
	return nil
}

func (f *Folder) sync() {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.timer == nil || f.failure != nil { // the run has ended meanwhile
		return
	}
	f.timer = nil
	err := errors.Join(f.recording.sync(), f.trials.sync())
	if err == nil {
		err = f.WriteResult(&f.finished)
	}
	_ = f.fail(err) // the next append reports it
}

func (f *Folder) end(result *experiment.Result, cause error) error {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.timer != nil {
		f.timer.Stop()
		f.timer = nil
	}
	reported := f.failure != nil && errors.Is(cause, f.failure)
	if f.Record && f.kept != nil && f.recording == nil && f.failure == nil {
		_ = f.fail(f.openRecording()) // a crash may have left its metadata behind the samples
	}
	_ = f.fail(errors.Join(f.recording.close(), f.trials.close())) // kept in f.failure
	switch {
	case f.failure != nil:
	case f.trials == nil && !f.resumed && !errors.Is(cause, context.Canceled):
		f.discard()
	default:
		_ = f.fail(f.WriteResult(result))
	}
	if f.failure != nil {
		result.Revert(&f.saved, f.failure, f.config.Limits)
	}
	if f.failure != nil && exists(f.File(resultFile)) {
		_ = f.WriteResult(result) // to say why, if there is room for that
	}
	if reported {
		return nil
	}
	return f.failure
}

// discard takes back the files of a run that failed before it was set up, so that
// the same command can be given again.
func (f *Folder) discard() {
	entries, _ := os.ReadDir(f.Path)
	for _, entry := range entries {
		if name := entry.Name(); name == inputsFile || name == resultFile || strings.HasPrefix(name, recordingBase+".") {
			_ = os.Remove(f.File(name))
		}
	}
}

// fail keeps the first failure to write, after which nothing more is written.
func (f *Folder) fail(err error) error {
	if err != nil && f.failure == nil {
		if joined, ok := err.(interface{ Unwrap() []error }); ok { // the first of several says it all
			err = joined.Unwrap()[0]
		}
		next := "go on with `hbtest run --resume " + f.Path + "`"
		if f.finished.ReplayOf != "" {
			next = "replay again"
		} else if !exists(f.File(inputsFile)) {
			next = "run again"
		}
		f.failure = &driver.DeviceError{Device: "disk", Err: fmt.Errorf("%w; make room or mend that, then %s", err, next)}
	}
	return f.failure
}
