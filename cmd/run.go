package cmd

import (
	"errors"

	"github.com/spf13/cobra"

	"hbtest/internal/experiment"
	"hbtest/internal/runfolder"
)

func init() { commands = append(commands, newRunCommand) }

type runFlags struct {
	designFlags
	outputFlags
	channels channelFlags
}

func newRunCommand() *cobra.Command {
	var flags runFlags
	command := &cobra.Command{
		Use:     "run",
		Short:   "Design the training, run it, estimate the channel and save a run folder",
		Example: "  hbtest run --rig lab1\n  hbtest run --rig lab1 --method paper --energy 30dB --trials 300",
		Args:    cobra.NoArgs,
		RunE:    func(command *cobra.Command, _ []string) error { return flags.run(command) },
	}
	flags.designFlags.register(command)
	flags.addKey(command, "trials", "training.trials", "run `N` trials")
	flags.registerData(command)
	flags.channels.register(command, "simulate the channels in `FILE`, one per trial")
	flags.outputFlags.register(command, "the run folder, a new `DIR` (default runs/RIG-TIME)")
	return command
}

// spec returns the experiment that the flags describe.
func (f *runFlags) spec(command *cobra.Command) (spec experiment.Spec, err error) {
	if spec, err = f.designFlags.spec(command); err != nil {
		return spec, err
	}
	spec.Channels, err = f.channels.read(command, spec.Config.Rx.Antennas, spec.Config.Tx.Antennas)
	if spec.Channels != nil && !command.Flags().Changed("trials") {
		spec.Config.Training.Trials = 0 // every snapshot
	}
	return spec, err
}

func (f *runFlags) run(command *cobra.Command) error {
	spec, err := f.spec(command)
	if err != nil {
		return err
	}
	folder, err := runfolder.Create(f.out, spec.Config.Name)
	if err != nil {
		return err
	}
	defer folder.Release()
	result, err := experiment.Run(command.Context(), spec, folder.Observer(), progressObserver(command, &spec))
	if result == nil || result.Trials == 0 {
		return err
	}
	if f.json {
		return errors.Join(err, printJSON(command, result))
	}
	printRun(command.OutOrStdout(), result, folder.Path)
	return err
}

// progressObserver shows a run's progress and warnings on standard error.
func progressObserver(command *cobra.Command, spec *experiment.Spec) experiment.Observer {
	bar := newProgress(command, spec.Trials(), spec.Config.Name+" ("+origin(spec.Simulated())+")")
	// A terminal that has gone away must not stop a run, so the bar's errors are dropped.
	return experiment.Observer{
		Measured: func(_ *experiment.Trial, result *experiment.Result) error {
			_ = bar.Set(result.Trials)
			return nil
		},
		Warned: func(warning string) {
			_ = bar.Clear()
			warn(command, warning)
		},
		Ended: func(*experiment.Result) error {
			_ = bar.Clear()
			return nil
		},
	}
}
