// Package board holds what the board drivers have in common.
package board

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"hbtest/driver"
	"hbtest/phaser"
)

// ErrHalted is returned by a board that is used after Halt.
var ErrHalted = errors.New("the board has been halted")

// Bus returns the bus that a board's key "bus" names.
func Bus(env driver.Env, name string) (phaser.Bus, error) {
	bus, ok := env.Devices[name].(phaser.Bus)
	if !ok {
		return nil, driver.BadSetting("bus", "%q is not a bus; name a device of type spidev, gpio-spi or serprog", name)
	}
	return bus, nil
}

// CheckStates returns [driver.ErrUnsupported] unless the board has the states.
func CheckStates(info driver.BoardInfo, states []driver.State) error {
	if len(states) != info.Channels {
		return fmt.Errorf("%d states are %w: the board has %d channels", len(states), driver.ErrUnsupported, info.Channels)
	}
	for i, state := range states {
		switch {
		case int(state.Phase) >= info.Codes:
			return fmt.Errorf("channel %d: phase code %d is %w: the last is %d", i+1, state.Phase, driver.ErrUnsupported, info.Codes-1)
		case int(state.Gain) > info.GainSteps:
			return fmt.Errorf("channel %d: gain step %d is %w: the last is %d", i+1, state.Gain, driver.ErrUnsupported, info.GainSteps)
		case state.Off && !info.CanSwitchOff:
			return fmt.Errorf("channel %d: switching off is %w by this board", i+1, driver.ErrUnsupported)
		}
	}
	return nil
}

// Unverifiable is the finding of a board that cannot answer.
func Unverifiable(why string) driver.Finding {
	return driver.Finding{Test: "read-back", Verdict: driver.Unverifiable,
		Detail: why + ", so only a test over the air can show that the board is powered and wired"}
}

// Encoder returns the frames that take a board from one set of states to the
// next. Before is nil if it is unknown. The frames are good until the next call.
type Encoder func(before, after []driver.State) []phaser.Frame

// WriteOnly is a board that takes frames and never answers.
type WriteOnly struct {
	model  string
	info   driver.BoardInfo
	bus    phaser.Bus
	encode Encoder

	held       []driver.State
	known      bool
	generation int
	halted     bool
}

// OpenWriteOnly returns the board with its paths open, if it can open them.
// Plain shifters are passive, and are left as they are.
func OpenWriteOnly(ctx context.Context, model string, info driver.BoardInfo, bus phaser.Bus, encode Encoder) (driver.Device, error) {
	b := &WriteOnly{model: model, info: info, bus: bus, encode: encode, held: make([]driver.State, info.Channels)}
	if err := b.switchOff(ctx); err != nil {
		return nil, err
	}
	return b, nil
}

// Identity implements [driver.Device].
func (b *WriteOnly) Identity() driver.Identity { return driver.Identity{Model: b.model} }

// Info implements [driver.Board].
func (b *WriteOnly) Info() driver.BoardInfo { return b.info }

// Apply implements [driver.Board].
func (b *WriteOnly) Apply(ctx context.Context, states []driver.State) error {
	if b.halted {
		return ErrHalted
	}
	if err := CheckStates(b.info, states); err != nil {
		return err
	}
	before, generation := b.held, b.bus.Generation()
	if !b.known || generation != b.generation {
		before = nil
	} else if slices.Equal(before, states) {
		return ctx.Err()
	}
	b.known = false
	if err := b.bus.Transfer(ctx, b.encode(before, states)); err != nil {
		return err
	}
	copy(b.held, states)
	b.known, b.generation = true, generation
	return nil
}

// Recover implements [driver.Recoverer].
func (b *WriteOnly) Recover(ctx context.Context) error {
	b.known = false
	return b.bus.Recover(ctx)
}

// Check implements [driver.Checker].
func (b *WriteOnly) Check(context.Context) []driver.Finding {
	return []driver.Finding{Unverifiable("the " + b.model + " cannot be read")}
}

// Halt implements [driver.Device].
func (b *WriteOnly) Halt(ctx context.Context) error {
	if b.halted {
		return nil
	}
	err := Insist(ctx, b.bus, b.switchOff)
	b.halted = true
	return err
}

func (b *WriteOnly) switchOff(ctx context.Context) error {
	if !b.info.CanSwitchOff {
		return nil
	}
	b.known = false
	return b.Apply(ctx, slices.Repeat([]driver.State{{Off: true}}, b.info.Channels))
}

// Insist runs a step of halting, and reconnects to run it again if it fails.
// It makes a brief attempt even if the context has ended.
func Insist(ctx context.Context, bus phaser.Bus, step func(context.Context) error) error {
	const retries, lastChance = 2, 100 * time.Millisecond
	if ctx.Err() != nil {
		var cancel func()
		ctx, cancel = context.WithTimeout(context.WithoutCancel(ctx), lastChance)
		defer cancel()
	}
	err := step(ctx)
	for try := 0; try < retries && err != nil; try++ {
		if failure := bus.Recover(ctx); failure != nil {
			return failure
		}
		err = step(ctx)
	}
	return err
}

var (
	_ driver.Board     = (*WriteOnly)(nil)
	_ driver.Recoverer = (*WriteOnly)(nil)
	_ driver.Checker   = (*WriteOnly)(nil)
)
