// Package bus is what all buses have in common: sharing between boards, GPIO
// lines, deadlines and reconnection. A kind of bus supplies only a [Link].
package bus

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"hbtest/driver"
	"hbtest/internal/host"
	"hbtest/phaser"
	"hbtest/phaser/internal/gpio"
)

// Link is one connection to the wires.
type Link interface {
	Traits() Traits
	// Transfer sends the frames, and returns once the last select is released.
	Transfer(frames []Frame) error
	// Close may be called during Transfer, and should end it.
	Close() error
}

// Frame is one pulse of a link's select.
type Frame struct {
	Select      int
	Write, Read []byte
}

// Traits says what a link can carry.
type Traits struct {
	Identity driver.Identity
	Selects  int
	// MoreSelects says how to get more selects.
	MoreSelects string
	// WriteOnly says why the link cannot read; it is empty if it can.
	WriteOnly string
	// LongestFrame is in bytes; 0 for no limit.
	LongestFrame int
	// Speed is the clock in Hz; 0 if it is slow enough for any chip.
	Speed float64
	// ByteTime and FrameTime extend the deadline of a long transfer.
	ByteTime, FrameTime time.Duration
	// Answers says that the link confirms each transfer.
	Answers bool
}

// Options describes a bus.
type Options struct {
	// Where leads each error: the port, the address or the pins.
	Where string
	// Advice follows the error of a link that has failed.
	Advice  string
	Timeout time.Duration
	Dial    func(ctx context.Context) (Link, error)
}

// Bus implements [phaser.Bus] on a link.
type Bus struct {
	options Options
	gpio    host.GPIO

	mu         sync.Mutex
	traits     Traits
	claims     []phaser.Claim
	session    *session // nil while the link is in doubt
	generation int
	halted     bool
}

// Kernel returns the emulator's stand-in for the kernel, or else this machine's
// GPIO chips. Under --sim it never returns anything real.
func Kernel(env driver.Env) (host.Kernel, error) {
	if env.Emulator == nil {
		return host.Kernel{GPIO: gpio.Chips(env.Name)}, nil
	}
	kernel, ok := env.Emulator.InProcess.(host.Kernel)
	if !ok {
		kernel.GPIO = noLines{}
		if env.Emulator.Address == "" {
			return kernel, errors.New("its emulator is not that of a bus")
		}
	}
	return kernel, nil
}

// noLines is the GPIO of an emulator that is reached by its address alone.
type noLines struct{}

func (n noLines) Output(line string, _ int) (host.Line, error) { return n.Input(line) }

func (noLines) Input(string) (host.Line, error) {
	return nil, fmt.Errorf("%w by this emulator", driver.ErrUnsupported)
}

// Open connects a bus whose boards take their lines from chips.
func Open(ctx context.Context, chips host.GPIO, options Options) (driver.Device, error) {
	b := &Bus{options: options, gpio: chips}
	if err := b.Recover(ctx); err != nil {
		return nil, err
	}
	return b, nil
}

// Identity implements [driver.Device].
func (b *Bus) Identity() driver.Identity {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.traits.Identity
}

// Generation implements [phaser.Bus].
func (b *Bus) Generation() int {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.generation
}

// Transfer implements [phaser.Bus].
func (b *Bus) Transfer(ctx context.Context, frames []phaser.Frame) error {
	b.mu.Lock()
	defer b.mu.Unlock()
	if err := b.usable(); err != nil {
		return err
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	bytes := 0
	for _, frame := range frames {
		if frame.To < 0 || int(frame.To) >= len(b.claims) {
			return fmt.Errorf("%s: target %d is not attached", b.options.Where, frame.To)
		}
		size := len(frame.Write) + len(frame.Read)
		if err := b.traits.carries(size, len(frame.Read) > 0); err != nil {
			return fmt.Errorf("%s: %w", b.options.Where, err)
		}
		bytes += size
	}
	timeout := b.options.Timeout + time.Duration(bytes)*b.traits.ByteTime + time.Duration(len(frames))*b.traits.FrameTime
	err := b.session.transfer(ctx, frames, bytes, timeout)
	if err == nil {
		return nil
	}
	b.drop()
	switch {
	case ctx.Err() != nil:
		return ctx.Err()
	case !driver.Transient(err):
		return fmt.Errorf("%s: %w", b.options.Where, err)
	}
	return fmt.Errorf("%s: %w; %s", b.options.Where, err, b.options.Advice)
}

func (b *Bus) usable() error {
	switch {
	case b.halted:
		return fmt.Errorf("%s: the bus has been halted", b.options.Where)
	case b.session == nil:
		return fmt.Errorf("%s: %w in an earlier transfer", b.options.Where, driver.ErrDisconnected)
	}
	return nil
}

// Recover implements [phaser.Bus].
func (b *Bus) Recover(ctx context.Context) error {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.halted || b.session != nil {
		return b.usable()
	}
	// Lines go idle first, so that their chips do not hear the link's handshake.
	s := newSession()
	for _, claim := range b.claims {
		if err := s.attach(b.gpio, claim); err != nil {
			s.close()
			return err
		}
	}
	link, err := b.options.Dial(ctx)
	if err != nil {
		s.close()
		return fmt.Errorf("%s: %w", b.options.Where, err)
	}
	s.link, b.traits, b.session = link, link.Traits(), s
	b.generation++
	return nil
}

// Check implements [driver.Checker]. It sends nothing to any chip.
func (b *Bus) Check(ctx context.Context) []driver.Finding {
	finding := driver.Finding{Test: "link", Verdict: driver.Unverifiable,
		Detail: b.options.Where + " is open, but only a board that answers can prove the wires"}
	if err := b.Recover(ctx); err != nil {
		finding.Verdict, finding.Detail = driver.Failed, err.Error()
	} else if err := b.Transfer(ctx, nil); err != nil {
		finding.Verdict, finding.Detail = driver.Failed, err.Error()
	} else if b.traits.Answers {
		finding.Verdict, finding.Detail = driver.Passed, "the adapter at "+b.options.Where+" answers"
	}
	return []driver.Finding{finding}
}

// Halt implements [driver.Device].
func (b *Bus) Halt(context.Context) error {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.halted = true
	b.drop()
	return nil
}

func (b *Bus) drop() {
	if b.session != nil {
		b.session.close()
		b.session = nil
	}
}

var (
	_ phaser.Bus     = (*Bus)(nil)
	_ driver.Checker = (*Bus)(nil)
)
