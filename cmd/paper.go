package cmd

import (
	"fmt"

	"github.com/spf13/cobra"

	"hbtest/internal/outdir"
	"hbtest/internal/paper"
	"hbtest/internal/sweep"
	"hbtest/internal/units"
)

func init() { commands = append(commands, newPaperCommand) }

type paperFlags struct {
	outputFlags
	options paper.Options
	jobs    int
}

func newPaperCommand() *cobra.Command {
	var f paperFlags
	command := &cobra.Command{
		Use:     "paper",
		Short:   "Simulate every figure of the paper, and check what its text claims",
		Example: "  hbtest paper --out figures",
		Args:    noArguments,
		RunE:    func(command *cobra.Command, _ []string) error { return f.run(command) },
	}
	command.Flags().IntVar(&f.options.Trials, "trials", paper.DefaultTrials, "run `N` trials at each point, and a quarter of that at 64×32")
	command.Flags().Uint64Var(&f.options.Seed, "seed", 1, "draws the design's random starts, and the channels and noise")
	addJobs(command, &f.jobs)
	f.register(command, "a new `DIR` for the figures and the report (default runs/paper-TIME)")
	return command
}

func (f *paperFlags) run(command *cobra.Command) error {
	if trials := f.options.Trials; trials < 2 || trials > 1e6 {
		return fmt.Errorf("--trials: %d is out of range; use 2 to 1000000", trials)
	}
	if err := checkJobs(f.jobs); err != nil {
		return err
	}
	figures, err := paper.New(f.options)
	if err != nil {
		return err
	}
	dir, err := outdir.Claim(f.out, "paper")
	if err != nil {
		return err
	}
	defer dir.Release()
	progress := newTrialProgress(command, figures.Trials(), "paper ("+origin(true)+")")
	result, err := figures.Run(command.Context(), dir.Path, sweep.Options{Jobs: f.jobs, Trial: progress.advance})
	progress.clear()
	if err != nil {
		return err
	}
	for _, warning := range result.Warnings {
		warn(command, warning)
	}
	if f.json {
		return printJSON(command, result)
	}
	out := command.OutOrStdout()
	row(out, "paper", "%s (%s)", units.Count(len(result.Figures), "figure"), origin(true))
	lines := [][]string{{"figures", "verdict", "claim"}}
	for _, c := range result.Claims {
		lines = append(lines, []string{c.Figures, c.Verdict, c.Text})
	}
	printColumns(out, lines)
	row(out, "verdicts", "%s", result.Summary())
	row(out, "report", "%s, with the evidence and what had to be assumed", dir.File("report.html"))
	return nil
}
