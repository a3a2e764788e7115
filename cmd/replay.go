package cmd

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"hbtest/internal/experiment"
	"hbtest/internal/outdir"
	"hbtest/internal/runfolder"
	"hbtest/training"
)

func init() { commands = append(commands, newReplayCommand) }

type replayFlags struct {
	rigFlags
	outputFlags
	limitFlags
	prior, calibration string
}

func newReplayCommand() *cobra.Command {
	var f replayFlags
	command := &cobra.Command{
		Use:     "replay DIR",
		Short:   "Estimate again from a run folder, without hardware, into a new folder",
		Example: "  hbtest replay my-run --estimator ls\n  hbtest replay my-run --prior my-prior --out second-look",
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) != 1 {
				return errors.New("name one run folder, as in `hbtest replay runs/lab1-…`")
			}
			return nil
		},
		RunE: func(command *cobra.Command, args []string) error {
			result, err := f.replay(command, args[0])
			return f.judge(command, result, err)
		},
	}
	f.addKey(command, "estimator", "training.estimator", fmt.Sprintf("use another estimator: one `NAME` of %v", training.EstimatorKinds()))
	complete(command, "estimator", func() []string { return names(training.EstimatorKinds()) })
	command.Flags().StringVar(&f.prior, "prior", "", "use the prior in `DIR` in place of the run's")
	command.Flags().StringVar(&f.calibration, "calibration", "", "use the calibration in `FILE`, or none, in place of the run's")
	f.registerData(command)
	f.outputFlags.register(command, "the new run folder, a `DIR` (default runs/RIG-replay-TIME)")
	f.limitFlags.register(command)
	return command
}

func (f *replayFlags) replay(command *cobra.Command, dir string) (*experiment.Result, error) {
	spec, recorded, err := runfolder.Open(dir)
	if err == nil {
		spec.Config, err = f.applyKeys(command, spec.Config)
	}
	if err == nil {
		spec.Config, err = f.apply(spec.Config)
	}
	if err == nil && f.prior != "" {
		spec.Prior, err = experiment.ReadPrior(f.prior, spec.Config)
	}
	if err != nil {
		return nil, err
	}
	spec.Calibration = cmp.Or(f.calibration, spec.Calibration)
	if inside(cmp.Or(f.out, outdir.Default), dir) {
		return nil, fmt.Errorf("the replay would be written into %s, which is never changed; name a folder outside it with --out", dir)
	}
	folder, err := runfolder.Create(f.out, spec.Config.Name+"-replay")
	if err != nil {
		return nil, err
	}
	defer folder.Release()
	spec.Config.Training.Trials = recorded.Result.Trials
	result, err := experiment.Replay(command.Context(), spec, recorded, observers(command, folder, &spec)...)
	return result, errors.Join(err, f.printResult(command, result, folder.Path))
}

// inside reports whether path, which need not exist, is dir or lies under it.
func inside(path, dir string) bool {
	target, err := os.Stat(dir)
	if err != nil {
		return false
	}
	for path, _ = filepath.Abs(path); path != filepath.Dir(path); path = filepath.Dir(path) {
		if info, err := os.Stat(path); err == nil && os.SameFile(info, target) {
			return true
		}
	}
	return false
}
