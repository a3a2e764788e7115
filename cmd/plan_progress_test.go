//go:build unix

package cmd

import (
	"bufio"
	"context"
	"io"
	"strings"
	"testing"

	"github.com/creack/pty"
)

func TestADesignShowsOnATerminalAndCanBeInterrupted(t *testing.T) {
	screen, terminal, err := pty.Open()
	if err != nil {
		t.Skip("no terminal:", err)
	}
	defer screen.Close()
	ctx, interrupt := context.WithCancel(t.Context())
	shown := make(chan string)
	go func() {
		text := bufio.NewReader(screen)
		first, _ := text.ReadString(':')
		interrupt()
		shown <- first
		_, _ = io.Copy(io.Discard, text)
	}()
	args := []string{"plan", "--config", rigFile(t, "tx: {antennas: 256, chains: 16, bits: 1}\nrx: {antennas: 256, chains: 16, bits: 1}")}
	status := execute(ctx, args, strings.NewReader(""), io.Discard, terminal)
	terminal.Close()
	if first := <-shown; status != 130 || first != "\rdesigning:" {
		t.Errorf("status %d after %q", status, first)
	}
}
