package sim

import (
	"context"
	"fmt"

	"hbtest/driver"
	"hbtest/internal/emulator"
)

// AddDevices adds to a rig a simulated device for every board and radio that
// the wiring names.
func (w *World) AddDevices(rig *driver.Rig) {
	added := map[string]bool{}
	add := func(name string, device func(string) driver.Device) {
		if !added[name] {
			added[name] = true
			rig.Add(name, device(name))
		}
	}
	for _, e := range []*end{w.tx, w.rx} {
		for _, element := range e.wiring.Elements {
			add(element.Board, func(name string) driver.Device {
				info := driver.BoardInfo{Channels: len(w.port(name).channels), Codes: e.truth.Codes(), CanSwitchOff: true, Settling: w.config.Settling}
				return w.Board(name, info)
			})
		}
	}
	add(w.tx.wiring.Radio, w.Radio)
	add(w.rx.wiring.Radio, w.Radio)
}

// Board returns a simulated board that stands in for the named device.
func (w *World) Board(name string, info driver.BoardInfo) driver.Board {
	return &board{link: link{port: w.port(name)}, info: info}
}

// link is what the simulated devices share: a connection that faults can break.
type link struct {
	port           *port
	broken, halted bool
}

func (l *link) Identity() driver.Identity { return driver.Identity{Model: "simulated"} }

// request accounts for one request, and returns the error that it meets.
func (l *link) request(ctx context.Context) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	if l.halted {
		return fmt.Errorf("it has been halted: %w", driver.ErrDisconnected)
	}
	l.port.Spend(emulator.Traffic{RoundTrips: 1})
	var cause error
	switch l.port.Fault(emulator.Timeout, emulator.ShortReply, emulator.GarbledReply, emulator.Disconnect) {
	case emulator.Timeout, emulator.ShortReply:
		cause = driver.ErrTimeout
	case emulator.GarbledReply:
		cause = driver.ErrGarbled
	case emulator.Disconnect:
		l.broken = true
	}
	if l.broken {
		cause = driver.ErrDisconnected
	}
	if cause != nil {
		return fmt.Errorf("simulated fault: %w", cause)
	}
	return nil
}

type board struct {
	link
	info driver.BoardInfo
	// wasReset holds the board in state 0 until it is recovered.
	wasReset bool
}

func (b *board) Info() driver.BoardInfo { return b.info }

func (b *board) Apply(ctx context.Context, states []driver.State) error {
	if len(states) != b.info.Channels {
		return fmt.Errorf("%d states for %d channels: %w", len(states), b.info.Channels, driver.ErrUnsupported)
	}
	for channel, state := range states {
		if int(state.Phase) >= b.info.Codes || state.Gain != 0 || state.Off && !b.info.CanSwitchOff {
			return fmt.Errorf("channel %d cannot take the state %+v: %w", channel+1, state, driver.ErrUnsupported)
		}
	}
	if err := b.request(ctx); err != nil {
		return err
	}
	if b.port.Fault(emulator.BoardReset) != "" {
		b.wasReset = true
	}
	if !b.port.deaf {
		b.latch(states)
	}
	return nil
}

func (b *board) latch(states []driver.State) {
	w := b.port.world
	w.mu.Lock()
	defer w.mu.Unlock()
	var latched *end
	for channel, wired := range b.port.channels {
		if wired.end == nil {
			continue
		}
		if wired.end != latched {
			latched = wired.end
			latched.beginLatch(w.clock.Now(), w.config.Settling)
		}
		code, amplitude := int(states[channel].Phase), 1.0
		if b.wasReset {
			code = 0
		} else if states[channel].Off {
			amplitude = 0
		}
		wired.end.shift(wired.element, code, amplitude)
	}
}

func (b *board) Verify(ctx context.Context) error {
	if b.wasReset {
		return fmt.Errorf("simulated fault: %w", driver.ErrStateLost)
	}
	return ctx.Err()
}

func (b *board) Recover(ctx context.Context) error {
	b.broken, b.wasReset = false, false
	return ctx.Err()
}

func (b *board) Halt(context.Context) error {
	b.halted = true
	return nil
}
