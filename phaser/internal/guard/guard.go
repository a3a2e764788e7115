// Package guard puts a deadline on calls that the operating system gives none,
// such as an ioctl or a write to a serial port.
package guard

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"hbtest/driver"
)

// grace lets a call that is under way finish. Then an interrupt leaves the link
// fit for halting the hardware, and a pause of this computer is not blamed on it.
const grace = 50 * time.Millisecond

// Guard runs one function again and again on a goroutine of its own.
type Guard struct {
	start chan struct{}
	done  chan error
	timer *time.Timer
}

// New returns a guard for call. Stop releases it.
func New(call func() error) *Guard {
	g := &Guard{start: make(chan struct{}), done: make(chan error, 1), timer: time.NewTimer(time.Hour)}
	go func() {
		defer close(g.done)
		for range g.start {
			g.done <- caught(call)
		}
	}()
	return g
}

// caught makes an error of a panic, which on this goroutine would end the program
// before it could mute.
func caught(call func() error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("its driver panicked: %v", cause)
		}
	}()
	return call()
}

// Do runs the function, and allocates nothing. After an error it may still be
// running: leave its memory alone, and call nothing but Stop.
func (g *Guard) Do(ctx context.Context, timeout time.Duration) error {
	g.timer.Reset(timeout)
	defer g.timer.Stop()
	g.start <- struct{}{}
	select {
	case err := <-g.done:
		return err
	case <-g.timer.C:
	case <-ctx.Done():
	}
	g.timer.Reset(grace)
	select {
	case err := <-g.done:
		return err
	case <-g.timer.C:
		return cmp.Or(ctx.Err(), fmt.Errorf("%w (waited %v)", driver.ErrTimeout, timeout.Round(time.Millisecond)))
	}
}

// Stop calls release, which should unblock the function, and waits for both.
// It gives up on them if the operating system does not let go.
func (g *Guard) Stop(release func()) {
	close(g.start)
	stopped := make(chan struct{})
	go func() {
		defer close(stopped)
		release()
		for range g.done {
			continue
		}
	}()
	g.timer.Reset(10 * grace)
	defer g.timer.Stop()
	select {
	case <-stopped:
	case <-g.timer.C:
	}
}
