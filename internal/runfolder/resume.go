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
	in, err := readInputs(dir)
	if err != nil {
		return nil, spec, nil, err
	}
	claimed, err := outdir.Reclaim(dir)
	if err != nil {
		return nil, spec, nil, err
	}
	f := &Folder{Dir: claimed, Record: in.Record, resumed: true}
	if warnings, err = in.checkUnchanged(rigPath); err == nil {
		spec, err = f.resumedSpec(in)
	}
	if err == nil && in.Channel != "" {
		spec.Channels, err = experiment.ReadChannels(in.Channel, spec.Config.Rx.Antennas, spec.Config.Tx.Antennas, in.ChannelOptions)
	}
	if err != nil {
		f.Release()
		return nil, spec, nil, err
	}
	return f, spec, warnings, nil
}

func (f *Folder) resumedSpec(in *inputs) (experiment.Spec, error) {
	result, err := ReadResult(f.Path)
	if errors.Is(err, fs.ErrNotExist) || err == nil && result.Trials == 0 {
		return in.spec(f.Path)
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
	spec, err := storedSpec(f.Path, in, result)
	spec.Earlier = &experiment.Earlier{Result: result, Trials: Trials(f.Path, result.Trials)}
	return spec, err
}

// spec returns the run as it was first asked for, since no trial was finished.
func (in *inputs) spec(dir string) (spec experiment.Spec, err error) {
	spec = experiment.Spec{Simulate: in.Simulate, Seed: in.Seed, Continuous: in.Continuous, Calibration: in.Calibration, PlanSource: in.Plan}
	if spec.Config, err = in.config(dir); err == nil && in.Prior != "" {
		spec.Prior, err = experiment.ReadPrior(in.Prior, spec.Config)
	}
	return spec, err
}
