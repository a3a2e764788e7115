package cmd

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"regexp"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"hbtest/internal/atomicfile"
	"hbtest/internal/bench"
)

func init() { commands = append(commands, newEmulateCommand) }

type emulateFlags struct {
	benchFlags
	channels channelFlags
	out      string
}

func newEmulateCommand() *cobra.Command {
	var flags emulateFlags
	command := &cobra.Command{
		Use:   "emulate",
		Short: "Serve a rig's emulated devices to other programs",
		Long: `Serve a rig's emulated iiod and serprog devices on this machine, until Ctrl-C.
Standard error says when the emulated transmitter goes on and off.`,
		Example: "  hbtest emulate --rig sband --out emulated.yaml\n  hbtest check --config emulated.yaml      # in another terminal",
		Args:    noArguments,
		RunE:    func(command *cobra.Command, _ []string) error { return flags.emulate(command) },
	}
	flags.register(command)
	flags.channels.register(command, "put the first channel of `FILE` between the arrays, in place of one from the prior")
	command.Flags().StringVar(&flags.out, "out", "", "keep a rig `FILE` that points at the emulators, while they run")
	return command
}

func (f *emulateFlags) emulate(command *cobra.Command) (err error) {
	target, err := f.target(command)
	if err != nil {
		return err
	}
	channels, err := f.channels.read(command, target.Config.Rx.Antennas, target.Config.Tx.Antennas)
	if err != nil {
		return err
	} else if channels != nil {
		target.Options.Snapshots = channels.Snapshots
	}
	emulation, err := target.Emulate()
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, emulation.Close()) }()
	if f.out != "" {
		if err := writeEmulatedRig(f.out, emulation); err != nil {
			return err
		}
		defer os.Remove(f.out)
	}
	if len(target.Config.Sim.Faults) > 0 {
		warn(command, "sim.faults strike only under --sim, where the simulator knows each capture")
	}
	if !f.json {
		f.print(command.OutOrStdout(), emulation)
	} else if err := json.NewEncoder(command.OutOrStdout()).Encode(emulation); err != nil {
		return err
	}
	emulation.Watch(command.Context(), func(on bool) {
		fmt.Fprintln(command.ErrOrStderr(), time.Now().Format("15:04:05.000"), "emulated transmitter", map[bool]string{true: "ON", false: "off"}[on])
	})
	return nil
}

func writeEmulatedRig(path string, emulation *bench.Emulation) error {
	text, err := emulation.RigFile()
	if err != nil {
		return fmt.Errorf("--out: %w", err)
	}
	if _, err := os.Lstat(path); !errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("--out: %s exists, and is never overwritten; remove it or name another file", path)
	}
	return atomicfile.Write(path, text)
}

func (f *emulateFlags) print(out io.Writer, e *bench.Emulation) {
	printBenchHeader(out, e.Header)
	for _, device := range e.Devices {
		row(out, device.Name+" ", "%-8s %s", device.Protocol, device.Address)
	}
	words := []string{"hbtest", "check"}
	if f.config != "" {
		words = append(words, "--config", f.config)
	}
	words = append(words, "--rig", e.Rig)
	for _, change := range append(f.changes, e.Changes...) {
		words = append(words, "--set", change)
	}
	if f.out != "" {
		words = append(words[:2], "--config", f.out)
	}
	if len(e.Unserved) > 0 {
		row(out, "note", "%s", e.WhyUnserved())
	} else {
		row(out, "try", "%s", shellLine(words))
	}
	fmt.Fprintln(out, "Serving until Ctrl-C.")
}

var plainShellWord = regexp.MustCompile(`^[\w./:=,-]+$`)

// shellLine quotes words for a POSIX shell.
func shellLine(words []string) string {
	for i, word := range words {
		if !plainShellWord.MatchString(word) {
			words[i] = "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
		}
	}
	return strings.Join(words, " ")
}
