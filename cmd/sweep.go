package cmd

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"hbtest/internal/experiment"
	"hbtest/internal/sweep"
	"hbtest/internal/version"
	"hbtest/training"
)

func init() { commands = append(commands, newSweepCommand) }

type sweepFlags struct {
	designFlags
	outputFlags
	channels                  channelFlags
	vary, methods, estimators []string
	plan, resume              string
	jobs                      int
}

func newSweepCommand() *cobra.Command {
	var f sweepFlags
	command := &cobra.Command{
		Use:   "sweep",
		Short: "Compare methods over a range of energies, slots, bits or any other key",
		Long: `Run the rig at every combination of the varied keys, methods and estimators, and
write sweep.csv, plots and a report. All runs see the same channels and noise.

Keys: energy, slots, settings, bits, rho, antennas, chains, tx_ and rx_ forms such
as tx_bits, the simulator's errors such as element_phase_error, and any dotted key
of the rig. Values: a list like 1,2,3, or a range like 0dB:40dB:5dB or 4:64:x2.`,
		Example: "  hbtest sweep --rig lab1 --vary energy=0dB:40dB:5dB --method paper,equal,digital\n" +
			"  hbtest sweep --rig lab1 --vary slots=4:64:x2 --vary bits=2,6\n  hbtest sweep --resume runs/lab1-sweep-20260102-150405",
		Args: noArguments,
		RunE: func(command *cobra.Command, _ []string) error { return f.run(command) },
	}
	// The estimator is a list here, in place of the shared flag.
	f.registerWithoutMethod(command)
	f.keyed = slices.DeleteFunc(f.keyed, func(k keyedFlag) bool { return k.flag == "estimator" })
	flags := command.Flags()
	lists := pflag.NewFlagSet("", pflag.PanicOnError)
	lists.StringSliceVar(&f.estimators, "estimator", nil, fmt.Sprintf("compare these `NAMES` of %v", training.EstimatorKinds()))
	estimator, list := flags.Lookup("estimator"), lists.Lookup("estimator")
	estimator.Value, estimator.Usage, estimator.DefValue = list.Value, list.Usage, list.DefValue

	flags.StringSliceVar(&f.methods, "method", nil, fmt.Sprintf("compare these `NAMES` of %v", training.Methods()))
	flags.StringArrayVar(&f.vary, "vary", nil, "vary a key, as `KEY=VALUES`; several make a grid, and the first is the plots' x axis")
	flags.StringVar(&f.plan, "plan", "", "run the plan in `DIR` as the method imported, alone or beside those of --method")
	flags.StringVar(&f.resume, "resume", "", "finish the sweep in `DIR`")
	addJobs(command, &f.jobs)
	complete(command, "method", func() []string { return names(training.Methods()) })
	f.addKey(command, "trials", "training.trials", "run `N` trials at each point")
	f.registerData(command)
	f.channels.register(command, "simulate the channels in `FILE`, one per trial")
	f.outputFlags.register(command, "a new `DIR` for sweep.csv, the plots and the report (default runs/RIG-sweep-TIME)")
	return command
}

func (f *sweepFlags) run(command *cobra.Command) error {
	open := f.create
	if command.Flags().Changed("resume") {
		open = f.reopen
	}
	if err := checkJobs(f.jobs); err != nil {
		return err
	}
	folder, err := open(command)
	if err != nil {
		return err
	}
	defer folder.Release()

	grid, record := folder.Grid, &folder.Record
	progress := newTrialProgress(command, grid.TrialsLeft(record.Rows), record.Rig+" ("+origin(grid.Simulated())+")")
	err = folder.Run(command.Context(), sweep.Options{Jobs: f.jobs, Trial: progress.advance})
	progress.clear()
	for _, warning := range grid.Warnings(record.Rows) {
		warn(command, warning)
	}
	if err != nil && !record.Complete {
		err = fmt.Errorf("%w\n%d of %d runs are saved; `hbtest sweep --resume %s` does the rest", err, len(record.Rows), grid.Runs(), folder.Path)
	}
	if f.json {
		return errors.Join(err, printJSON(command, record))
	}
	if len(record.Rows) > 0 {
		out := command.OutOrStdout()
		row(out, "rig", "%s (%s)", record.Rig, origin(record.Simulated))
		for _, source := range grid.Sources(record.Rows) {
			row(out, source.Name, "%s", source.Value)
		}
		header, cells := grid.Table(record.Rows)
		printColumns(out, append([][]string{header}, cells...))
		row(out, "±", "a 95%% confidence interval over the trials")
		row(out, "folder", "%s", folder.Path)
	}
	return err
}

// create checks the whole sweep, and only then makes its folder.
func (f *sweepFlags) create(command *cobra.Command) (*sweep.Folder, error) {
	spec, err := f.spec(command)
	if err != nil {
		return nil, err
	}
	if err := f.channels.addTo(command, &spec); err != nil {
		return nil, err
	}
	if f.plan != "" {
		spec.PlanSource = &experiment.PlanSource{Dir: f.plan, Rescale: command.Flags().Changed("energy")}
		if len(f.methods) == 0 && (command.Flags().Changed("slots") || command.Flags().Changed("settings")) {
			return nil, errors.New("--plan has its own slots and settings; leave out the cap, or add a --method that it applies to")
		}
	}
	request := sweep.Request{Vary: f.vary, Methods: listed[training.Method](f.methods), Estimators: listed[training.EstimatorKind](f.estimators)}
	grid, err := sweep.NewGrid(spec, request)
	if err != nil {
		return nil, err
	}
	for _, keyed := range f.keyed {
		if command.Flags().Changed(keyed.flag) && grid.Varies(keyed.key) {
			return nil, fmt.Errorf("--%s fixes what --vary varies; leave one of them out", keyed.flag)
		}
	}
	folder, err := sweep.Create(f.out, grid)
	if err != nil {
		return nil, err
	}
	defer showBusy(command, "trying the grid's corners")()
	if err := grid.Rehearse(command.Context(), f.jobs); err != nil {
		folder.Release()
		return nil, err
	}
	return folder, nil
}

func (f *sweepFlags) reopen(command *cobra.Command) (folder *sweep.Folder, err error) {
	command.Flags().Visit(func(flag *pflag.Flag) {
		if !slices.Contains([]string{"resume", "json", "jobs"}, flag.Name) {
			err = fmt.Errorf("--resume goes on as the sweep began, so --%s cannot apply; leave it out", flag.Name)
		}
	})
	if err == nil {
		folder, err = sweep.Resume(f.resume, prompter(command))
	}
	if err == nil && folder.Record.Version != version.String() && !folder.Record.Complete {
		warn(command, fmt.Sprintf("the sweep was begun by hbtest %s, and this is %s", folder.Record.Version, version.String()))
	}
	return folder, err
}

func listed[S ~string](texts []string) (values []S) {
	for _, text := range texts {
		values = append(values, S(strings.TrimSpace(text)))
	}
	return values
}

// printColumns writes a table between blank lines.
func printColumns(out io.Writer, lines [][]string) {
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table)
	for _, line := range lines {
		fmt.Fprintln(table, strings.Join(line, "\t"))
	}
	fmt.Fprintln(table)
	_ = table.Flush() // the files hold the results
}
