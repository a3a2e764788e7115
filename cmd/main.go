package cmd

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"hbtest/internal/failure"
	"hbtest/internal/limits"
	"hbtest/internal/version"
)

// commands holds a constructor for each command. Each file adds its own.
var commands []func() *cobra.Command

// Main runs the command line and exits: 0 done, 1 a limit or check failed, 2 bad
// usage or input, 3 a device failed, 130 interrupted.
func Main() {
	// Signals stay caught to the end, so that a second one cannot cut the muting
	// short. A closed pipe must not kill the program either.
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP, syscall.SIGQUIT)
	signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE)
	ignoreSuspension()
	status := execute(ctx, os.Args[1:], os.Stdin, os.Stdout, os.Stderr)
	stop()
	os.Exit(status)
}

// execute runs one command line and returns its exit status.
func execute(ctx context.Context, args []string, stdin io.Reader, stdout, stderr io.Writer) int {
	root := &cobra.Command{
		Use:     "hbtest",
		Short:   "Hybrid-beamforming channel estimation on lab hardware",
		Example: "  hbtest run --rig lab1",
		Version: version.String(),

		PersistentPreRunE: checkCommonFlags,
		SilenceErrors:     true,
		SilenceUsage:      true,
	}
	root.SetFlagErrorFunc(func(command *cobra.Command, err error) error {
		return fmt.Errorf("%w; see `%s --help`", err, command.CommandPath())
	})
	for _, command := range commands {
		root.AddCommand(command())
	}
	root.SetArgs(args)
	root.SetIn(stdin)
	root.SetOut(stdout)
	root.SetErr(stderr)
	err := root.ExecuteContext(ctx)
	if err != nil {
		fmt.Fprintln(stderr, "hbtest:", failure.Text(err))
	}
	if err != nil && errors.Is(ctx.Err(), context.Canceled) {
		return failure.StatusInterrupted
	}
	return failure.Status(err)
}

func noArguments(command *cobra.Command, args []string) error {
	if len(args) == 0 {
		return nil
	}
	hint := ""
	if command.Flags().Lookup("rig") != nil {
		hint = "name a rig with --rig, and "
	}
	return fmt.Errorf("%s takes only flags, not %q; %ssee `%s --help`", command.Name(), args[0], hint, command.CommandPath())
}

// checkCommonFlags refuses before the work what would otherwise show after it.
func checkCommonFlags(command *cobra.Command, _ []string) (err error) {
	// An unset shell variable must not select a default, such as simulated channels.
	command.Flags().Visit(func(flag *pflag.Flag) {
		list, isList := flag.Value.(pflag.SliceValue)
		if isList && len(list.GetSlice()) == 0 || flag.Value.Type() == "string" && flag.Value.String() == "" {
			value, _ := pflag.UnquoteUsage(flag)
			err = fmt.Errorf("--%s is empty; write --%[1]s %s, or leave it out", flag.Name, value)
		}
	})
	if err != nil {
		return err
	}
	if junit := command.Flags().Lookup("junit"); junit != nil && junit.Changed {
		if err := limits.CheckJUnitPath(junit.Value.String()); err != nil {
			return fmt.Errorf("--junit: %w", err)
		}
	}
	return nil
}

// printJSON writes a result to standard output, as it is saved.
func printJSON(command *cobra.Command, value any) error {
	encoder := json.NewEncoder(command.OutOrStdout())
	encoder.SetIndent("", "  ")
	return encoder.Encode(value)
}

// warn writes a warning to standard error.
func warn(command *cobra.Command, warning string) {
	fmt.Fprintln(command.ErrOrStderr(), "warning:", warning)
}
