package cmd

import (
	_ "embed"
	"errors"
	"fmt"
	"io/fs"
	"os"

	"github.com/spf13/cobra"
)

func init() { commands = append(commands, newInitCommand) }

//go:embed starter.yaml
var starterRigFile []byte

func newInitCommand() *cobra.Command {
	var path string
	command := &cobra.Command{
		Use:     "init",
		Short:   "Write a commented starter rig file",
		Example: "  hbtest init\n  hbtest init --out bench.yaml",
		Args:    cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error {
			if err := writeNew(path, starterRigFile); err != nil {
				return err
			}
			fmt.Fprintf(command.OutOrStdout(), "Wrote %s. Its rigs are simulated until you name devices. Try:\n  hbtest run --config %q --rig lab1\n", path, path)
			return nil
		},
	}
	command.Flags().StringVar(&path, "out", "hardware.yaml", "the new `FILE`")
	command.Flags().StringVar(&path, "config", "hardware.yaml", "the same as --out `FILE`")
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
