package runfolder

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"iter"
	"path/filepath"

	"hbtest/internal/calibrate"
	"hbtest/internal/experiment"
	"hbtest/internal/failure"
	"hbtest/internal/inputs"
	"hbtest/internal/journal"
	"hbtest/internal/textfile"
)

const maxJSONBytes = 64 << 20

// ReadResult reads a run folder's result.json.
func ReadResult(dir string) (*experiment.Result, error) {
	result := new(experiment.Result)
	path := filepath.Join(dir, resultFile)
	err := readVersioned(path, result)
	switch {
	case err != nil:
	case result.Rig == "": // it would pass for a run on hardware
		err = fmt.Errorf("%s names no rig; restore it from a copy", path)
	case result.Trials < 0:
		err = fmt.Errorf("%s counts %d trials; restore it from a copy", path, result.Trials)
	}
	return result, err
}

// readVersioned reads a JSON file whose `format` is the run folder's.
func readVersioned(path string, into any) error {
	text, err := textfile.Read(path, maxJSONBytes)
	if err != nil {
		return err
	}
	var header struct{ Format int }
	err = json.Unmarshal([]byte(text), &header)
	switch {
	case err == nil && header.Format > experiment.Format:
		return failure.NewerFormat(path, header.Format, experiment.Format)
	case err == nil && header.Format < 1:
		err = errors.New("it states no format")
	case err == nil:
		err = json.Unmarshal([]byte(text), into)
	}
	if err != nil {
		return fmt.Errorf("%s is not as hbtest wrote it (%w); restore it from a copy", path, err)
	}
	return nil
}

// request is inputs.json. It is the first file written, so that a run can be
// resumed from any later moment.
type request struct {
	Format int `json:"format"`
	inputs.Inputs
	Record bool `json:"record,omitempty"`
	// Copies is added once the run is set up: see [copySums].
	Copies map[string]uint32 `json:"crc32,omitempty"`
}

func readRequest(dir string) (*request, error) {
	in := new(request)
	err := readVersioned(filepath.Join(dir, inputsFile), in)
	if errors.Is(err, fs.ErrNotExist) {
		err = fmt.Errorf("%s is not the folder of a run, for it has no %s; name one that `hbtest run` wrote (a sweep goes on with `hbtest sweep --resume`)", dir, inputsFile)
	}
	return in, err
}

// Trials yields the records of a folder's first count trials.
func Trials(dir string, count int) iter.Seq2[experiment.Record, error] {
	return func(yield func(experiment.Record, error) bool) {
		for line, err := range trialLines(dir, count) {
			if !yield(line.Record.Record, err) {
				return
			}
		}
	}
}

func trialLines(dir string, count int) iter.Seq2[journal.Entry[trialLine], error] {
	return func(yield func(journal.Entry[trialLine], error) bool) {
		path, read := filepath.Join(dir, trialsFile), 0
		for line, err := range journal.Read[trialLine](path) {
			if err == nil && line.Record.Index != read {
				err = fmt.Errorf("%s:%d: the file is %w, for this line is of another trial; restore it from a copy", path, read+1, journal.ErrDamaged)
			}
			if read == count || !yield(line, err) || err != nil {
				return
			}
			read++
		}
		if read < count {
			yield(journal.Entry[trialLine]{}, fmt.Errorf("%s is %w: it holds %d of the %d finished trials; restore it from a copy", path, journal.ErrDamaged, read, count))
		}
	}
}

// storedSpec returns the spec of a run that has been set up, with the folder's
// own copies of the prior, the calibration and the plan.
func storedSpec(dir string, in inputs.Inputs, result *experiment.Result) (experiment.Spec, error) {
	in.Prior, in.Plan, in.Calibration = dir, &experiment.PlanSource{Dir: dir}, calibrate.None
	if result.Calibration != nil {
		in.Calibration = filepath.Join(dir, calibrationFile)
	}
	spec, err := in.Spec(filepath.Join(dir, rigFile))
	if err == nil {
		spec.Prior.Source = result.Prior.Source
	}
	return spec, err
}
