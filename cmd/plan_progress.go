package cmd

import (
	"fmt"
	"sync"
	"time"

	"github.com/spf13/cobra"
)

// showBusy counts the seconds of a step of unknown length, if standard error is a
// terminal. Nothing else may write there until stop has returned.
func showBusy(command *cobra.Command, doing string) (stop func()) {
	out := command.ErrOrStderr()
	if !isTerminal(out) {
		return func() {}
	}
	started, done := time.Now(), make(chan struct{})
	var shown sync.WaitGroup
	shown.Go(func() {
		for ticks := time.Tick(time.Second); ; {
			width, _ := fmt.Fprintf(out, "\r%s: %-6v", doing, time.Since(started).Round(time.Second))
			select {
			case <-ticks:
			case <-done:
				fmt.Fprintf(out, "\r%*s\r", width, "")
				return
			}
		}
	})
	return sync.OnceFunc(func() {
		close(done)
		shown.Wait()
	})
}
