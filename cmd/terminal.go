package cmd

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"os"
	"time"

	"github.com/schollz/progressbar/v3"
	"github.com/spf13/cobra"
	"golang.org/x/term"
)

func isTerminal(stream any) bool {
	file, ok := stream.(*os.File)
	return ok && term.IsTerminal(int(file.Fd()))
}

// newProgress returns a bar with the time left, on standard error if that is a
// terminal, and otherwise one that shows nothing. A total of 0 has no end.
func newProgress(command *cobra.Command, total int, label string) *progressbar.ProgressBar {
	out := command.ErrOrStderr()
	if total == 0 {
		total = -1
	}
	if !isTerminal(out) {
		return progressbar.NewOptions(total, progressbar.OptionSetWriter(io.Discard), progressbar.OptionSetVisibility(false))
	}
	return progressbar.NewOptions(total,
		progressbar.OptionSetWriter(out), progressbar.OptionSetDescription(label), progressbar.OptionShowCount(),
		progressbar.OptionSetPredictTime(true), progressbar.OptionThrottle(100*time.Millisecond), progressbar.OptionClearOnFinish(),
		progressbar.OptionSetWidth(24), progressbar.OptionSetSpinnerChangeInterval(0))
}

// prompter returns a way to ask the operator and wait for Enter, or nil if
// standard input is no terminal.
func prompter(command *cobra.Command) func(context.Context, string) error {
	if !isTerminal(command.InOrStdin()) {
		return nil
	}
	lines := bufio.NewReader(command.InOrStdin())
	return func(ctx context.Context, request string) error {
		fmt.Fprintf(command.ErrOrStderr(), "\n%s Then press Enter. ", request)
		answered := make(chan error, 1)
		go func() {
			_, err := lines.ReadString('\n')
			answered <- err
		}()
		select {
		case <-ctx.Done():
			return ctx.Err()
		case err := <-answered:
			if err != nil {
				return fmt.Errorf("no answer on standard input: %w", err)
			}
			return nil
		}
	}
}
