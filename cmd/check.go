package cmd

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"hbtest/driver"
	"hbtest/internal/check"
)

func init() { commands = append(commands, newCheckCommand) }

type checkFlags struct {
	benchFlags
	noTransmit bool
	junit      string
}

func newCheckCommand() *cobra.Command {
	var flags checkFlags
	command := &cobra.Command{
		Use:   "check",
		Short: "Test a rig's devices and wiring, and say how to mend what is wrong",
		Long: `Test each device, and then the rig over the air: the signal, the phase between captures,
leakage, levels and every element. The power rises from the least, under the ceiling.

The status is 1 if a test fails, and 3 if a device cannot be opened or stops answering.`,
		Example: "  hbtest check --rig sband --sim\n  hbtest check --rig xband --sim --no-transmit --junit check.xml",
		Args:    noArguments,
		RunE:    func(command *cobra.Command, _ []string) error { return flags.check(command) },
	}
	flags.register(command)
	command.Flags().BoolVar(&flags.noTransmit, "no-transmit", false, "test the devices only; amplifiers stay pinched off")
	command.Flags().StringVar(&flags.junit, "junit", "", "write the findings to `FILE` as JUnit XML")
	return command
}

func (f *checkFlags) check(command *cobra.Command) error {
	target, err := f.target(command)
	if err != nil {
		return err
	}
	progress, done := stageProgress(command)
	report, err := check.Run(command.Context(), target.Config, check.Options{Options: target.Options, NoTransmit: f.noTransmit, Progress: progress})
	if done(); f.junit != "" {
		err = errors.Join(err, report.WriteJUnit(f.junit))
	}
	if f.json {
		return errors.Join(err, printJSON(command, report))
	}
	printCheck(command.OutOrStdout(), report)
	return err
}

func printCheck(out io.Writer, r *check.Report) {
	row(out, "rig", "%s (%s)", r.Rig, origin(r.Simulated))
	var subjects []string
	titles := map[string]string{}
	for _, d := range r.Devices {
		facts := slices.Compact(slices.DeleteFunc([]string{d.Type, d.Model, d.Serial, d.Version}, func(fact string) bool { return fact == "" }))
		subjects, titles[d.Name] = append(subjects, d.Name), ": "+strings.Join(facts, ", ")
	}
	for _, finding := range r.Findings {
		if !slices.Contains(subjects, finding.Subject) {
			subjects = append(subjects, finding.Subject)
		}
	}
	for _, subject := range subjects {
		fmt.Fprintf(out, "\n%s%s\n", subject, titles[subject])
		for _, finding := range r.Findings {
			if finding.Subject == subject {
				verdict := strings.Replace(string(finding.Verdict), string(driver.Failed), "FAILED", 1)
				fmt.Fprintf(out, "  %-20s%s\n", verdict, strings.TrimSuffix(finding.Test+": "+finding.Detail, ": "))
			}
		}
	}
	fmt.Fprintln(out)
	row(out, "result", "%d ok, %d failed, %d cannot be verified", r.Count(driver.Passed), r.Count(driver.Failed), r.Count(driver.Unverifiable))
}
