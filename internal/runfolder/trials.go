package runfolder

import (
	"errors"

	"gonum.org/v1/gonum/mat"

	"hbtest/internal/experiment"
	"hbtest/internal/journal"
	"hbtest/internal/npy"
)

// The arrays that have a row per trial.
const (
	measurementsFile = "measurements.npy"
	estimateFile     = "estimate.npy"
	channelFile      = "channel.npy"
)

var trialArrays = [...]string{measurementsFile, estimateFile, channelFile}

// trialLine is one line of trials.jsonl.
type trialLine struct {
	experiment.Record
	// Captures counts those in the recording up to the end of the trial.
	Captures int `json:"captures,omitempty"`
	// Sums holds the CRC-32 of the trial's row in each of trialArrays; 0 for none.
	Sums [len(trialArrays)]uint32 `json:"crc32"`
}

// position says how far the files that grow had come at the end of a trial.
type position struct {
	trials, captures int
	logBytes         int64
}

// trialFiles are the files that grow trial by trial. A nil one has none open.
type trialFiles struct {
	measurements, estimates, channels *npy.Appender[complex128]
	log                               *journal.Writer
	scratch                           []byte
}

func (f *Folder) openTrials(setup *experiment.Setup, result *experiment.Result) (files *trialFiles, err error) {
	var kept position
	if f.kept != nil {
		kept = *f.kept
	}
	open := func(name string, rowShape ...int) (array *npy.Appender[complex128]) {
		switch {
		case err != nil:
		case f.kept == nil:
			array, err = npy.Create[complex128](f.File(name), rowShape)
		default:
			array, err = npy.Reopen[complex128](f.File(name), rowShape, kept.trials)
		}
		return array
	}
	m, n := setup.Prior.Dims()
	files = &trialFiles{measurements: open(measurementsFile, result.Slots, setup.Rx.Chains), estimates: open(estimateFile, m, n)}
	if result.Truth != "" {
		files.channels = open(channelFile, m, n)
	}
	if err == nil {
		files.log, err = journal.Open(f.File(trialsFile), kept.logBytes)
	}
	return files, err
}

func (t *trialFiles) append(trial *experiment.Trial, captures int) error {
	line, rows := trialLine{Record: trial.Record, Captures: captures}, [...]*mat.CDense{trial.Measurements, trial.Estimate, trial.Channel}
	for i, array := range [...]*npy.Appender[complex128]{t.measurements, t.estimates, t.channels} {
		if array == nil {
			continue
		}
		if err := array.Append(rows[i].RawCMatrix().Data); err != nil {
			return err
		}
		line.Sums[i] = rowSum(rows[i], &t.scratch)
	}
	return t.log.Append(line)
}

func (t *trialFiles) sync() error {
	return t.each((*npy.Appender[complex128]).Sync, (*journal.Writer).Sync)
}

func (t *trialFiles) close() error {
	return t.each((*npy.Appender[complex128]).Close, (*journal.Writer).Close)
}

// each ends with the estimates, so that every one of them has its measurements.
func (t *trialFiles) each(onArray func(*npy.Appender[complex128]) error, onLog func(*journal.Writer) error) error {
	if t == nil {
		return nil
	}
	var failures []error
	if t.log != nil {
		failures = append(failures, onLog(t.log))
	}
	for _, array := range []*npy.Appender[complex128]{t.measurements, t.channels, t.estimates} {
		if array != nil {
			failures = append(failures, onArray(array))
		}
	}
	return errors.Join(failures...)
}
