package runfolder

import (
	"errors"
	"fmt"
	"iter"
	"path/filepath"
	"slices"

	"gonum.org/v1/gonum/mat"

	"hbtest/driver/rig"
	"hbtest/internal/experiment"
	"hbtest/internal/npy"
)

// Open reads a run folder for a replay, and changes nothing in it. The spec is the
// run's own, and needs no file outside the folder.
func Open(dir string) (spec experiment.Spec, recorded experiment.Recorded, err error) {
	result, err := ReadResult(dir)
	if err == nil && result.ReplayOf != "" {
		return spec, recorded, fmt.Errorf("%s is itself a replay; replay its original, %s", dir, result.ReplayOf)
	}
	in, inputsErr := readRequest(dir)
	switch {
	case inputsErr != nil:
		return spec, recorded, inputsErr
	case err != nil:
		return spec, recorded, err
	case result.Trials == 0:
		return spec, recorded, fmt.Errorf("%s holds no finished trial; run it with --resume first", dir)
	}
	if err := in.useStoredTables(dir); err != nil {
		return spec, recorded, err
	}
	in.Channel = "" // channel.npy holds what was used of it
	if spec, err = storedSpec(dir, in.Inputs, result); err != nil {
		return spec, recorded, err
	}
	spec.Simulate, spec.Continuous = result.Simulated, false
	recorded = experiment.Recorded{Dir: dir, Result: result, Calibration: spec.Calibration, From: "measurements"}
	if hasRecording(dir) {
		recorded.From = "iq"
	}
	result.Warnings = append(result.Warnings, in.changes(dir, result, spec.Config)...)
	recorded.Trials = func(setup *experiment.Setup, trial *experiment.Trial) iter.Seq[error] {
		return func(yield func(error) bool) {
			if err := replayTrials(dir, result.Trials, setup, trial, yield); err != nil {
				yield(err)
			}
		}
	}
	return spec, recorded, nil
}

// changes warns of the files that a replay can read, but that were changed, by
// damage or on purpose.
func (in *request) changes(dir string, result *experiment.Result, config *rig.Config) (warnings []string) {
	const outcome = "%v, so the replay is not of the run's own data"
	if err := in.checkCopies(dir); err != nil {
		warnings = append(warnings, fmt.Sprintf(outcome, err))
	}
	arrays := []string{channelFile}
	if !hasRecording(dir) {
		arrays = append(arrays, measurementsFile)
	}
	// Other damage stops the replay where it is met.
	if _, err := intactTrials(dir, result, config, arrays, checkRecording(dir, config, true)); errors.Is(err, errChanged) {
		warnings = append(warnings, fmt.Sprintf(outcome, err))
	}
	return warnings
}

func replayTrials(dir string, count int, setup *experiment.Setup, trial *experiment.Trial, yield func(error) bool) (err error) {
	stored := map[string]*mat.CDense{channelFile: trial.Channel, measurementsFile: trial.Measurements}
	var iq *playback
	if hasRecording(dir) {
		if iq, err = openPlayback(dir, setup); err != nil {
			return err
		}
		defer iq.close()
		delete(stored, measurementsFile)
	}
	var arrays []storedArray
	for name, dst := range stored {
		if dst == nil {
			continue
		}
		array, err := openArray(filepath.Join(dir, name), count, dst)
		if err != nil {
			return err
		}
		defer array.Close()
		arrays = append(arrays, array)
	}
	row := 0
	for line, err := range trialLines(dir, count) {
		if trial.Record = line.Record.Record; err == nil && iq != nil {
			err = iq.measure(trial, line.Record)
		}
		for _, array := range arrays {
			err = errors.Join(err, array.ReadRow(row, array.dst))
		}
		if row++; err != nil || !yield(nil) {
			return err
		}
	}
	return nil
}

// storedArray is an array with a row per trial, and where its rows are read to.
type storedArray struct {
	*npy.Reader
	dst []complex128
}

func openArray(path string, trials int, dst *mat.CDense) (storedArray, error) {
	reader, err := npy.Open(path)
	if err != nil {
		return storedArray{}, err
	}
	rows, columns := dst.Dims()
	if shape := reader.Shape(); len(shape) != 3 || shape[0] < trials || !slices.Equal(shape[1:], []int{rows, columns}) {
		return storedArray{}, errors.Join(fmt.Errorf("%s has the shape %v, but the run has [%d %d %d]; restore it from a copy", path, shape, trials, rows, columns), reader.Close())
	}
	return storedArray{reader, dst.RawCMatrix().Data}, nil
}
