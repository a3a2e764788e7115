package command

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"slices"
	"time"

	"hbtest/driver"
	"hbtest/phaser/internal/bus"
	"hbtest/phaser/internal/guard"
)

const (
	// interruptedPatience is how long a child gets to exit once the context has ended.
	interruptedPatience = 100 * time.Millisecond
	// lastWordsWait bounds the reading of standard error after the exit, since a
	// program that the child started may hold it open.
	lastWordsWait = 2 * time.Second
	// tailSize is how much of its standard error is kept for messages.
	tailSize = 400
)

// child is one run of the program, or of its emulator.
type child struct {
	stdin           io.WriteCloser
	stdout          io.ReadCloser
	guard           *guard.Guard
	request, answer []byte

	// process is nil under an emulator.
	process *exec.Cmd
	stderr  tail
}

func newChild(stdin io.WriteCloser, stdout io.ReadCloser) *child {
	c := &child{stdin: stdin, stdout: stdout}
	answers := bufio.NewReader(stdout)
	c.guard = guard.New(func() error {
		if len(c.request) > 0 {
			if _, err := stdin.Write(c.request); err != nil {
				return bus.CallError(err)
			}
		}
		line, err := answers.ReadSlice('\n')
		if errors.Is(err, bufio.ErrBufferFull) {
			return fmt.Errorf("%w: a line of over %d bytes", driver.ErrGarbled, len(line))
		}
		c.answer = bytes.TrimSpace(line)
		return bus.CallError(err)
	})
	return c
}

func startProcess(config *config, dir string) (*child, error) {
	process := exec.Command(config.Command[0], config.Command[1:]...)
	process.Dir, process.WaitDelay = dir, lastWordsWait
	detach(process)
	// Wait closes the pipe of StdoutPipe, which could cut an answer short.
	stdout, childStdout, err := os.Pipe()
	if err != nil {
		return nil, err
	}
	defer childStdout.Close()
	stdin, err := process.StdinPipe()
	if err != nil {
		return nil, errors.Join(err, stdout.Close())
	}
	c := newChild(stdin, stdout)
	process.Stdout, process.Stderr = childStdout, &c.stderr
	if err := process.Start(); err != nil {
		_ = c.stop(context.Background(), 0)
		return nil, fmt.Errorf("%w; give command as a list, as in [python3, board.py], whose first item is on PATH or is a path from the rig file's folder, like ./board", err)
	}
	c.process = process
	return c, nil
}

// stop ends the child's input, and kills it if it has not exited in time.
func (c *child) stop(ctx context.Context, patience time.Duration) error {
	defer c.guard.Stop(func() { _ = c.stdout.Close() })
	_ = c.stdin.Close()
	if c.process == nil {
		return nil
	}
	// A full pipe would keep it from making the board safe.
	go func() { _, _ = io.Copy(io.Discard, c.stdout) }()
	exited := make(chan error, 1)
	go func() {
		if err := c.process.Wait(); !errors.Is(err, exec.ErrWaitDelay) {
			exited <- err
		}
		close(exited)
	}()
	deadline := time.NewTimer(patience)
	defer deadline.Stop()
	for interrupted := ctx.Done(); ; {
		select {
		case err := <-exited:
			return err
		case <-interrupted:
			interrupted = nil
			deadline.Reset(min(patience, interruptedPatience))
		case <-deadline.C:
			kill(c.process.Process)
			if err := <-exited; err != nil {
				return fmt.Errorf("it did not exit when its input ended, and was killed (%w)", err)
			}
			return nil
		}
	}
}

// lastWords quotes the end of a stopped child's standard error.
func (c *child) lastWords() string {
	if text := bytes.TrimSpace(c.stderr); len(text) > 0 {
		return fmt.Sprintf("; its standard error ends with %q", text)
	}
	return ""
}

type tail []byte

func (t *tail) Write(p []byte) (int, error) {
	*t = append(*t, p...)
	*t = slices.Delete(*t, 0, max(0, len(*t)-tailSize))
	return len(p), nil
}
