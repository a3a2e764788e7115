// Package runfolder writes a run's files as it goes. The layout is in docs/files.md.
package runfolder

import (
	"errors"
	"time"

	"hbtest/internal/atomicfile"
	"hbtest/internal/experiment"
	"hbtest/internal/link"
	"hbtest/internal/npy"
	"hbtest/internal/outdir"
	"hbtest/internal/priorfile"
)

// syncInterval bounds how much a crash can lose.
const syncInterval = 500 * time.Millisecond

const resultFile = "result.json"

// Folder is a run folder that is being written.
type Folder struct {
	*outdir.Dir

	estimates, channels, measurements *npy.Appender[complex128]
	synced                            time.Time
}

// Create claims a folder for a run: see [outdir.Claim].
func Create(path, rigName string) (*Folder, error) {
	dir, err := outdir.Claim(path, rigName)
	return &Folder{Dir: dir}, err
}

// Observer returns the observer that fills the folder.
func (f *Folder) Observer() experiment.Observer {
	return experiment.Observer{Ready: f.begin, Measured: f.append, Ended: f.end}
}

// WriteSetup writes what is fixed before the first trial.
func (f *Folder) WriteSetup(setup *experiment.Setup, result *experiment.Result) error {
	rigFile, err := setup.Spec.Config.YAML()
	if err != nil {
		return err
	}
	return errors.Join(
		atomicfile.Write(f.File("rig.yaml"), rigFile),
		priorfile.Write(f.Path, setup.Prior.Prior),
		f.writePlan(setup),
		f.writeResult(result),
	)
}

func (f *Folder) writeResult(result *experiment.Result) error {
	return atomicfile.WriteJSON(f.File(resultFile), result)
}

func (f *Folder) begin(setup *experiment.Setup, _ *link.Link, result *experiment.Result) (err error) {
	m, n := setup.Prior.Dims()
	if f.estimates, err = npy.Create[complex128](f.File("estimate.npy"), []int{m, n}); err != nil {
		return err
	}
	if f.measurements, err = npy.Create[complex128](f.File("measurements.npy"), []int{result.Slots, setup.Rx.Chains}); err != nil {
		return err
	}
	if setup.Spec.Simulated() {
		if f.channels, err = npy.Create[complex128](f.File("channel.npy"), []int{m, n}); err != nil {
			return err
		}
	}
	f.synced = time.Now()
	return f.WriteSetup(setup, result)
}

func (f *Folder) append(trial *experiment.Trial, result *experiment.Result) error {
	err := errors.Join(f.measurements.Append(trial.Measurements.RawCMatrix().Data), f.estimates.Append(trial.Estimate.RawCMatrix().Data))
	if f.channels != nil {
		err = errors.Join(err, f.channels.Append(trial.Channel.RawCMatrix().Data))
	}
	if err != nil || time.Since(f.synced) < syncInterval {
		return err
	}
	f.synced = time.Now()
	if err := f.eachArray((*npy.Appender[complex128]).Sync); err != nil {
		return err
	}
	return f.writeResult(result)
}

func (f *Folder) eachArray(do func(*npy.Appender[complex128]) error) (err error) {
	for _, array := range []*npy.Appender[complex128]{f.measurements, f.channels, f.estimates} {
		if array != nil {
			err = errors.Join(err, do(array))
		}
	}
	return err
}

func (f *Folder) end(result *experiment.Result) error {
	if f.estimates == nil {
		return nil
	}
	if err := f.eachArray((*npy.Appender[complex128]).Close); err != nil {
		return err
	}
	return f.writeResult(result)
}
