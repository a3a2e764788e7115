package cmd

import (
	"github.com/spf13/cobra"

	"hbtest/driver/rig"
)

func init() { commands = append(commands, newSchemaCommand) }

func newSchemaCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "schema",
		Short:   "Print the rig file's JSON Schema, so that an editor can complete and check it",
		Example: "  hbtest schema > hardware.schema.json",
		Args:    noArguments,
		RunE: func(command *cobra.Command, _ []string) error {
			schema, err := rig.Schema()
			if err == nil {
				_, err = command.OutOrStdout().Write(schema)
			}
			return err
		},
	}
}
