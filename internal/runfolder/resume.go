package runfolder

import (
	"errors"
	"io/fs"

	"hbtest/internal/experiment"
	"hbtest/internal/outdir"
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
	f := &Folder{Dir: claimed, Record: in.Record, resumed: true}
	if warnings, err = in.CheckUnchanged(rigPath); err == nil {
		spec, err = f.resumedSpec(in)
	}
	if err != nil {
		f.Release()
		return nil, spec, nil, err
	}
	return f, spec, warnings, nil
}

func (f *Folder) resumedSpec(in *request) (experiment.Spec, error) {
	result, err := ReadResult(f.Path)
	if errors.Is(err, fs.ErrNotExist) || err == nil && result.Trials == 0 {
		return in.Spec(f.File(rigFile)) // from the start
	} else if err != nil {
		return experiment.Spec{}, err
	}
	f.kept = &position{trials: result.Trials}
	for line, err := range trialLines(f.Path, result.Trials) {
		if err != nil {
			return experiment.Spec{}, err
		}
		f.kept.logBytes, f.kept.captures = line.End, line.Record.Captures
	}
	spec, err := storedSpec(f.Path, in.Inputs, result)
	spec.Earlier = &experiment.Earlier{Result: result, Trials: Trials(f.Path, result.Trials)}
	return spec, err
}
