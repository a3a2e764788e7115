package command

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"time"

	"hbtest/driver"
	"hbtest/phaser/internal/board"
)

var errExited = errors.New("it has exited; it should go on reading lines until its input ends")

type device struct {
	config *config
	spawn  func() (*child, error)
	child  *child // nil after a failure
	lines  int
	held   []driver.State // empty when unknown
	want   []byte
	// unsafe says that the last run that failed did not exit cleanly.
	unsafe bool
	halted bool
}

func (d *device) Identity() driver.Identity {
	return driver.Identity{Model: "command " + d.config.String()}
}

func (d *device) Info() driver.BoardInfo { return d.config.Info() }

func (d *device) Apply(ctx context.Context, states []driver.State) error {
	if err := board.CheckStates(d.Info(), states); err != nil {
		return err
	}
	switch {
	case d.halted:
		return board.ErrHalted
	case d.child == nil:
		return fmt.Errorf("%v: %w in an earlier exchange", d.config, driver.ErrDisconnected)
	case ctx.Err() != nil || slices.Equal(d.held, states):
		return ctx.Err()
	}
	d.held = d.held[:0]
	d.lines++
	d.child.request = appendLine(d.child.request[:0], states)
	d.want = strconv.AppendInt(append(d.want[:0], "ok "...), int64(d.lines), 10)
	if err := d.exchange(ctx, d.config.Timeout); err != nil {
		return err
	}
	d.held = append(d.held, states...)
	return nil
}

func appendLine(line []byte, states []driver.State) []byte {
	for _, state := range states {
		if state.Off {
			line = append(line, "off"...)
		} else if line = strconv.AppendInt(line, int64(state.Phase), 10); state.Gain > 0 {
			line = strconv.AppendInt(append(line, ':'), int64(state.Gain), 10)
		}
		line = append(line, ' ')
	}
	line[len(line)-1] = '\n'
	return line
}

// exchange sends the request and expects d.want. Any failure ends the child,
// because a late answer would be taken for the next one.
func (d *device) exchange(ctx context.Context, timeout time.Duration) error {
	c := d.child
	err := c.guard.Do(ctx, timeout)
	switch {
	case errors.Is(err, driver.ErrTimeout):
		err = fmt.Errorf("%w; it should print %q and flush its output", err, d.want)
	case err != nil:
	case bytes.Equal(c.answer, d.want):
		return nil
	case bytes.HasPrefix(c.answer, []byte("error")):
		err = fmt.Errorf("it answered %.200q", c.answer)
	default:
		err = fmt.Errorf("%w: %.200q in place of %q; print anything else to standard error", driver.ErrGarbled, c.answer, d.want)
	}
	d.child = nil
	ended := c.stop(ctx, d.config.Timeout)
	d.unsafe = ended != nil
	if ctx.Err() != nil {
		return ctx.Err()
	}
	if errors.Is(err, driver.ErrDisconnected) {
		err = fmt.Errorf("%w: %w", driver.ErrDisconnected, cmp.Or(ended, errExited))
	}
	return fmt.Errorf("%v: %w%s", d.config, err, c.lastWords())
}

// Recover starts the program again if it has failed.
func (d *device) Recover(ctx context.Context) error {
	d.held = d.held[:0]
	if d.halted {
		return board.ErrHalted
	}
	if d.child != nil || ctx.Err() != nil {
		return ctx.Err()
	}
	var err error
	if d.child, err = d.spawn(); err != nil {
		return err
	}
	d.lines, d.want = 0, append(d.want[:0], "ready"...)
	return d.exchange(ctx, d.config.Startup)
}

func (d *device) Check(ctx context.Context) []driver.Finding {
	started := driver.Finding{Test: "program", Verdict: driver.Passed, Detail: d.config.String() + " has said that it is ready"}
	if err := d.Recover(ctx); err != nil {
		started.Verdict, started.Detail = driver.Failed, err.Error()
	}
	return []driver.Finding{started, board.Unverifiable("the program's answers are not a read-back")}
}

// Halt closes the program's input, which tells it to make the board safe.
// If the last run crashed or was killed, it starts another for the purpose.
func (d *device) Halt(ctx context.Context) error {
	defer func() { d.child, d.halted = nil, true }()
	if d.child == nil && d.unsafe && !d.halted {
		if err := d.Recover(ctx); err != nil {
			return fmt.Errorf("the board may not be safe: %w", err)
		}
	}
	c := d.child
	if c == nil {
		return nil
	}
	if err := c.stop(ctx, d.config.Timeout); err != nil {
		return fmt.Errorf("%v: %w, so the board may not be safe%s", d.config, err, c.lastWords())
	}
	return nil
}

var (
	_ driver.Board     = (*device)(nil)
	_ driver.Recoverer = (*device)(nil)
	_ driver.Checker   = (*device)(nil)
)
