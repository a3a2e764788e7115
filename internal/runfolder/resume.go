package runfolder

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"hbtest/internal/experiment"
	"hbtest/internal/outdir"
	"hbtest/internal/version"
)

// Resume claims a run's folder, and returns the spec that goes on from its last
// finished trial. rigPath, if set, is where the rig file is now.
func Resume(dir, rigPath string) (_ *Folder, spec experiment.Spec, warnings []string, err error) {
	in, err := readRequest(dir)
	if err != nil {
		return nil, spec, nil, err
	}
	claimed, err := outdir.Reclaim(dir)
	if err != nil {
		return nil, spec, nil, err
	}
	f := &Folder{Dir: claimed, Record: in.Record, request: in, resumed: true}
	if warnings, err = in.findInputs(rigPath); err == nil {
		spec, err = f.resumedSpec(func(warning string) { warnings = append(warnings, warning) })
	}
	if err != nil {
		f.Release()
		return nil, spec, nil, err
	}
	return f, spec, warnings, nil
}

// findInputs checks the files outside the folder. If the rig file has moved to
// rigPath, those that moved with it are found there.
func (in *request) findInputs(rigPath string) (warnings []string, err error) {
	moved := in.RigFile != "" && !exists(in.RigFile)
	if now, err := filepath.Abs(filepath.Dir(rigPath)); moved && rigPath != "" && err == nil {
		follow := func(path string) string {
			relative, err := filepath.Rel(in.RigDir, path)
			if there := filepath.Join(now, relative); err == nil && exists(there) {
				return there
			}
			return path
		}
		files := map[string]string{}
		for path, sum := range in.Files {
			files[follow(path)] = sum
		}
		if in.Plan != nil {
			in.Plan.Dir = follow(in.Plan.Dir)
		}
		in.Files, in.Channel, in.Prior, in.Calibration, in.RigDir = files, follow(in.Channel), follow(in.Prior), follow(in.Calibration), now
	}
	if warnings, err = in.CheckUnchanged(rigPath); moved && rigPath == "" && errors.Is(err, fs.ErrNotExist) {
		err = fmt.Errorf("%w, or if it has moved with the rig file, name that with --config", err)
	}
	return warnings, err
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

// resumedSpec finds all damage before a device is opened or a file is changed.
func (f *Folder) resumedSpec(warn func(string)) (spec experiment.Spec, err error) {
	result, err := ReadResult(f.Path)
	if errors.Is(err, fs.ErrNotExist) {
		if log, noLog := os.Stat(f.File(trialsFile)); noLog == nil && log.Size() > 0 {
			return spec, fmt.Errorf("%s is missing, and starting over would overwrite the trials beside it; restore it from a copy, or start a new run", f.File(resultFile))
		}
	} else if err != nil {
		return spec, err
	}
	if result.Trials == 0 {
		return f.request.Spec(f.File(rigFile)) // from the start
	}
	if err := f.request.checkCopies(f.Path); err != nil {
		return spec, fmt.Errorf("%w, so later trials would not belong with the earlier ones; restore it from a copy", err)
	}
	if spec, err = storedSpec(f.Path, f.request.Inputs, result); err != nil {
		return spec, err
	}
	lasting := func(warning string) {
		warn(warning)
		result.Warnings = append(result.Warnings, warning)
	}
	kept, damage := intactTrials(f.Path, result, spec.Config, trialArrays[:], checkRecording(f.Path, spec.Config, false))
	switch {
	case damage == nil:
	case kept.trials == 0:
		return spec, fmt.Errorf("%w; restore it from a copy", damage)
	case !result.Simulated && kept.trials < result.Trials-1: // these cannot be measured again
		return spec, fmt.Errorf(`%w; restore it from a copy, or give up all but the first %d trials by writing that number as "trials" in %s`, damage, kept.trials, f.File(resultFile))
	default:
		warn(fmt.Sprintf("the run goes back to the end of trial %d, because %v", kept.trials, damage))
		result.Trials, result.Complete = kept.trials, false
	}
	if f.Record && kept.captures > 0 && !hasRecording(f.Path) {
		lasting(fmt.Sprintf("the recording has left the folder, so the trials after the first %d are not recorded", kept.trials))
		kept.captures = 0
	}
	if now := version.String(); now != result.Version && !result.Complete {
		lasting(fmt.Sprintf("the run began with hbtest %s, and goes on with %s after %d trials", result.Version, now, kept.trials))
	}
	f.kept, f.Record = &kept, kept.captures > 0
	spec.Earlier = &experiment.Earlier{Result: result, Trials: Trials(f.Path, result.Trials)}
	return spec, nil
}
