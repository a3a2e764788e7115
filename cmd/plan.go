package cmd

import (
	"github.com/spf13/cobra"

	"hbtest/internal/experiment"
	"hbtest/internal/runfolder"
)

func init() { commands = append(commands, newPlanCommand) }

type planFlags struct {
	designFlags
	outputFlags
}

func newPlanCommand() *cobra.Command {
	var flags planFlags
	command := &cobra.Command{
		Use:     "plan",
		Short:   "Design the training and predict its error; no hardware is touched",
		Example: "  hbtest plan --rig lab1 --energy 30dB --out my-plan",
		Args:    cobra.NoArgs,
		RunE:    func(command *cobra.Command, _ []string) error { return flags.plan(command) },
	}
	flags.designFlags.register(command)
	flags.outputFlags.register(command, "save the beams and codes in a new `DIR`, as a run would")
	return command
}

func (f *planFlags) plan(command *cobra.Command) error {
	spec, err := f.spec(command)
	if err != nil {
		return err
	}
	var folder *runfolder.Folder
	if f.out != "" {
		if folder, err = runfolder.Create(f.out, ""); err != nil {
			return err
		}
		defer folder.Release()
	}
	setup, result, err := experiment.Design(command.Context(), spec)
	if err == nil && folder != nil {
		err = folder.WriteSetup(setup, result)
	}
	if err != nil {
		return err
	}
	if f.json {
		return printJSON(command, result)
	}
	out := command.OutOrStdout()
	row(out, "rig", "%s (%s; predicted only, nothing was measured)", result.Rig, origin(result.Simulated))
	printDesign(out, result)
	if folder != nil {
		row(out, "folder", "%s", folder.Path)
	}
	return nil
}
