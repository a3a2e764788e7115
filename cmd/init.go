package cmd

import (
	_ "embed"
	"errors"
	"fmt"
	"io/fs"
	"os"

	"github.com/spf13/cobra"

	"hbtest"
)

func init() { commands = append(commands, newInitCommand) }

//go:embed starter.yaml
var starterRigFile []byte

func newInitCommand() *cobra.Command {
	var path string
	var shipped bool
	command := &cobra.Command{
		Use:     "init",
		Short:   "Write a commented starter rig file",
		Example: "  hbtest init\n  hbtest init --shipped --out shipped.yaml",
		Args:    noArguments,
		RunE: func(command *cobra.Command, _ []string) error {
			content := starterRigFile
			if shipped {
				content = []byte(hbtest.ShippedRigs())
			}
			if err := writeNew(path, content); err != nil {
				return err
			}
			fmt.Fprintf(command.OutOrStdout(), "Wrote %s. A rig that names no devices is simulated. Try:\n  hbtest run --config %q --rig lab1\n", path, path)
			return nil
		},
	}
	command.Flags().StringVar(&path, "out", "hardware.yaml", "the new `FILE`")
	command.Flags().StringVar(&path, "config", "hardware.yaml", "the same as --out `FILE`")
	command.Flags().BoolVar(&shipped, "shipped", false, "write the shipped rigs, with their devices, to copy from")
	return command
}

// writeNew writes a file that must not exist yet.
func writeNew(path string, content []byte) error {
	file, err := os.OpenFile(path, os.O_CREATE|os.O_EXCL|os.O_WRONLY, 0o644)
	if errors.Is(err, fs.ErrExist) {
		return fmt.Errorf("%s exists and is left as it is; name another file with --out", path)
	} else if err != nil {
		return fmt.Errorf("%w; name another file with --out", err)
	}
	_, err = file.Write(content)
	return errors.Join(err, file.Close())
}
