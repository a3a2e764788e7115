package cmd

import (
	"fmt"
	"io"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"hbtest/internal/bench"
)

func init() { commands = append(commands, newSetCommand) }

type setFlags struct {
	benchFlags
	beams bench.Beams
	hold  *time.Duration
}

func newSetCommand() *cobra.Command {
	var flags setFlags
	command := &cobra.Command{
		Use:   "set",
		Short: "Put the boards in one state; nothing is transmitted",
		Long: `Put the boards in one state; nothing is transmitted.

Passive shifters keep the state, and the command ends at once. ADAR1000s, switches and
boards behind a program go off when it ends, so with those it waits for Ctrl-C.`,
		Example: "  hbtest set --rig sband --sim --rx 20deg\n  hbtest set --rig xband --sim --tx 0,32,64,96,off,off,off,off --for 30s",
		Args:    noArguments,
		RunE:    func(command *cobra.Command, _ []string) error { return flags.set(command) },
	}
	flags.register(command)
	flags.registerBeams(command, &flags.beams)
	timeVar(command, &flags.hold, "for", "hold the state for this `TIME`, then end")
	return command
}

func (f *setFlags) set(command *cobra.Command) error {
	target, err := f.target(command)
	if err != nil {
		return err
	}
	return target.Set(command.Context(), f.beams, f.hold, func(state *bench.State, hold time.Duration) (err error) {
		if f.json {
			err = printJSON(command, state)
		} else {
			printBoardState(command.OutOrStdout(), state)
		}
		if hold == bench.Forever {
			fmt.Fprintln(command.ErrOrStderr(), "holding the state until Ctrl-C")
		} else if hold > 0 {
			fmt.Fprintln(command.ErrOrStderr(), "holding the state for", hold)
		}
		return err
	})
}

func printBoardState(out io.Writer, state *bench.State) {
	printBenchHeader(out, state.Header)
	for i, codes := range [][][]int{state.TxCodes, state.RxCodes} {
		for chain := range codes[0] {
			var line strings.Builder
			for _, antenna := range codes {
				fmt.Fprintf(&line, "%4s ", strings.Replace(strconv.Itoa(antenna[chain]), "-1", "-", 1))
			}
			row(out, fmt.Sprintf("%s chain %d", [...]string{"tx", "rx"}[i], chain+1), "%s", strings.TrimRight(line.String(), " "))
		}
	}
	if len(state.Unverified) > 0 {
		row(out, "read-back", "cannot be verified: %s", strings.Join(state.Unverified, ", "))
	}
	if len(state.Volatile) > 0 {
		row(out, "off at the end", "%s", strings.Join(state.Volatile, ", "))
	}
}
