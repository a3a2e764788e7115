//go:build unix

package cmd

import (
	"os/signal"
	"syscall"
)

// ignoreSuspension keeps Ctrl-Z, and a write to the terminal from the background,
// from freezing the program with its transmitter on.
func ignoreSuspension() { signal.Ignore(syscall.SIGTSTP, syscall.SIGTTOU) }
