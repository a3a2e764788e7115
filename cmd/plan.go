package cmd

import (
	"fmt"
	"io"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"hbtest/internal/experiment"
	"hbtest/internal/explain"
	"hbtest/internal/runfolder"
)

func init() { commands = append(commands, newPlanCommand) }

type planFlags struct {
	designFlags
	outputFlags
	source string
}

func newPlanCommand() *cobra.Command {
	var flags planFlags
	command := &cobra.Command{
		Use:   "plan",
		Short: "Design the training and predict its error; no hardware is touched",
		Long: "Design the training, and set it beside the paper's and the digital design: the\n" +
			"predicted error, what quantizing costs, and the time on the rig's emulated buses.\n" +
			"No hardware is touched.",
		Example: "  hbtest plan --rig lab1 --energy 30dB --out my-plan\n  hbtest plan --rig lab1 --plan my-beams",
		Args:    noArguments,
		RunE:    func(command *cobra.Command, _ []string) error { return flags.plan(command) },
	}
	flags.designFlags.register(command)
	flags.outputFlags.register(command, "save the beams and codes in a new `DIR`, as a run would, with plots")
	command.Flags().StringVar(&flags.source, "plan", "", "explain the plan in `DIR` in place of a design, at its own energy unless --energy is given")
	for _, designs := range []string{"method", "slots", "settings"} {
		command.MarkFlagsMutuallyExclusive("plan", designs)
	}
	return command
}

func (f *planFlags) plan(command *cobra.Command) error {
	spec, err := f.spec(command)
	if err != nil {
		return err
	}
	if f.source != "" {
		spec.PlanSource = &experiment.PlanSource{Dir: f.source, Rescale: command.Flags().Changed("energy")}
	}
	var folder *runfolder.Folder
	if f.out != "" {
		if folder, err = runfolder.Create(f.out, ""); err != nil {
			return err
		}
		defer folder.Release()
	}
	stop := showBusy(command, "designing")
	setup, result, err := experiment.Design(command.Context(), spec)
	stop()
	explanation := new(explain.Explanation)
	if err == nil && (!f.json || folder != nil) {
		stop = showBusy(command, "comparing with other designs")
		explanation, err = explain.New(command.Context(), setup, result)
		stop()
	}
	if err != nil {
		return err
	}
	for _, warning := range slices.Concat(result.Warnings, explanation.Warnings) {
		warn(command, warning)
	}
	if folder != nil {
		if err := folder.WriteSetup(setup, result); err != nil {
			return err
		}
		if err := explanation.Save(folder.Path, setup, result); err != nil {
			return err
		}
	}
	if f.json {
		return printJSON(command, result)
	}
	out := command.OutOrStdout()
	row(out, "rig", "%s (%s; predicted only, nothing was measured)", result.Rig, origin(result.Simulated))
	printDesign(out, result)
	if text := explanation.QuantizingText(); text != "" {
		row(out, "quantizing", "%s", text)
	}
	if folder != nil {
		row(out, "folder", "%s, with plots in %s", folder.Path, explain.PageFile)
	}
	return printComparison(out, explanation, setup)
}

func printComparison(out io.Writer, explanation *explain.Explanation, setup *experiment.Setup) error {
	header, rows := explanation.Table()
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintf(table, "\n%s\n", strings.Join(header, "\t"))
	for _, cells := range rows {
		fmt.Fprintln(table, strings.Join(cells, "\t"))
	}
	fmt.Fprintf(table, "\n%s\n", strings.Join(explain.TimeNote(setup), "\n"))
	return table.Flush()
}
