package cmd

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"hbtest/internal/experiment"
	"hbtest/internal/report"
	"hbtest/internal/runfolder"
)

func init() { commands = append(commands, newRunCommand) }

type runFlags struct {
	designFlags
	outputFlags
	limitFlags
	channels           channelFlags
	page               webFlags
	plan, resume       string
	record, continuous bool
}

func newRunCommand() *cobra.Command {
	var f runFlags
	command := &cobra.Command{
		Use:   "run",
		Short: "Design the training, run it, estimate the channel and save a run folder",
		Example: "  hbtest run --rig lab1\n  hbtest run --rig lab1 --method paper --energy 30dB --trials 300\n" +
			"  hbtest run --rig sband --sim --record --limit nmse=-10dB --junit report.xml",
		Args: noArguments,
		RunE: func(command *cobra.Command, _ []string) error {
			return f.page.withPage(command, func() error {
				result, err := f.run(command)
				return f.judge(command, result, err)
			})
		},
	}
	f.designFlags.register(command)
	f.addKey(command, "trials", "training.trials", "run `N` trials")
	command.Flags().Bool("reference", false, "score each trial against a high-energy sweep, which gives an NMSE on real hardware")
	f.keyed = append(f.keyed, keyedFlag{"reference", "reference_sweep"})
	f.registerData(command)
	f.channels.register(command, "simulate the channels in `FILE`, one per trial")
	f.outputFlags.register(command, "the run folder, a new `DIR` (default runs/RIG-TIME)")
	f.limitFlags.register(command)
	f.page.register(command)
	flags := command.Flags()
	flags.StringVar(&f.plan, "plan", "", "run the plan in `DIR` in place of a design, at its own energy unless --energy is given")
	flags.BoolVar(&f.continuous, "continuous", false, "run trials until interrupted")
	flags.BoolVar(&f.record, "record", false, "save the raw IQ too, as SigMF")
	flags.StringVar(&f.resume, "resume", "", "go on with the interrupted run in `DIR`; it needs no other flags")
	return command
}

func (f *runFlags) run(command *cobra.Command) (*experiment.Result, error) {
	open := f.start
	if f.resume != "" {
		open = f.reopen
	}
	folder, spec, err := open(command)
	if err != nil {
		return nil, err
	}
	defer folder.Release()
	result, err := f.page.conduct(command, spec, folder.Path, observers(command, folder, &spec)...)
	if err != nil && result != nil && result.Trials > 0 && !result.Complete && !strings.Contains(err.Error(), "--resume") {
		err = fmt.Errorf("%w\n`hbtest run --resume %s` goes on from there", err, folder.Path)
	}
	return result, errors.Join(err, f.printResult(command, result, folder.Path))
}

// start returns a new run's folder, and the experiment that the flags describe.
func (f *runFlags) start(command *cobra.Command) (folder *runfolder.Folder, spec experiment.Spec, err error) {
	for _, pair := range [][2]string{{"continuous", "trials"}, {"plan", "method"}, {"plan", "slots"}, {"plan", "settings"}} {
		if command.Flags().Changed(pair[0]) && command.Flags().Changed(pair[1]) {
			return nil, spec, fmt.Errorf("--%s settles what --%s would; leave one of them out", pair[0], pair[1])
		}
	}
	if spec, err = f.spec(command); err != nil {
		return nil, spec, err
	}
	if spec.Config, err = f.apply(spec.Config); err != nil {
		return nil, spec, err
	}
	if err := f.channels.addTo(command, &spec); err != nil {
		return nil, spec, err
	}
	if f.plan != "" {
		spec.PlanSource = &experiment.PlanSource{Dir: f.plan, Rescale: command.Flags().Changed("energy")}
	}
	spec.Continuous = f.continuous
	folder, err = runfolder.Create(f.out, spec.Config.Name)
	folder.Record = f.record
	return folder, spec, err
}

// reopen returns the folder of the run to resume, and the rest of its experiment.
func (f *runFlags) reopen(command *cobra.Command) (folder *runfolder.Folder, spec experiment.Spec, err error) {
	command.Flags().Visit(func(flag *pflag.Flag) {
		if !slices.Contains([]string{"resume", "config", "wait", "json", "junit", "web"}, flag.Name) {
			err = fmt.Errorf("a resumed run goes on as it began, so --%s cannot be given; leave it out, or start a new run", flag.Name)
		}
	})
	if err != nil {
		return nil, spec, err
	}
	folder, spec, warnings, err := runfolder.Resume(f.resume, f.config)
	if err != nil {
		return nil, spec, err
	}
	for _, warning := range warnings {
		warn(command, warning)
	}
	spec.Prompt = prompter(command)
	if spec.Config, err = f.applyKeys(command, spec.Config); err != nil {
		folder.Release()
	}
	return folder, spec, err
}

// printResult writes the summary or the JSON of a run that has finished any trial.
func (f *outputFlags) printResult(command *cobra.Command, result *experiment.Result, folder string) error {
	switch {
	case result == nil || result.Trials == 0:
	case f.json:
		return printJSON(command, result)
	default:
		printRun(command.OutOrStdout(), result, folder)
	}
	return nil
}

// observers fill a run's folder, write its report, and show its progress.
func observers(command *cobra.Command, folder *runfolder.Folder, spec *experiment.Spec) []experiment.Observer {
	return []experiment.Observer{folder.Observer(), reportObserver(command, folder), progressObserver(command, spec)}
}

// reportObserver writes a run's report. The data are saved by then, so a failure
// does not fail the run.
func reportObserver(command *cobra.Command, folder *runfolder.Folder) experiment.Observer {
	observer := report.RunObserver(folder.File(runfolder.ReportFile))
	save := observer.Ended
	observer.Ended = func(result *experiment.Result, cause error) error {
		if err := save(result, cause); err != nil {
			warn(command, fmt.Sprintf("the report was not written (%v); `hbtest replay %s` draws it again", err, folder.Path))
		}
		return nil
	}
	return observer
}

// progressObserver shows a run's progress and warnings on standard error.
func progressObserver(command *cobra.Command, spec *experiment.Spec) experiment.Observer {
	bar := newProgress(command, spec.Trials(), spec.Config.Name+" ("+origin(spec.Simulated())+")")
	// A terminal that has gone away must not stop a run, so the bar's errors are dropped.
	return experiment.Observer{
		Designing: func() func() { return showBusy(command, "designing") },
		Measured: func(_ *experiment.Trial, result *experiment.Result) error {
			_ = bar.Set(result.Trials)
			return nil
		},
		Warned: func(warning string) {
			_ = bar.Clear()
			warn(command, warning)
		},
		Ended: func(*experiment.Result, error) error {
			_ = bar.Clear()
			return nil
		},
	}
}
