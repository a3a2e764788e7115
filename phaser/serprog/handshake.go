package serprog

import (
	"bytes"
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"go.bug.st/serial"

	"hbtest/driver"
	"hbtest/phaser/internal/bus"
)

// Commands and replies of the protocol.
const (
	cmdVersion      = 0x01
	cmdMap          = 0x02
	cmdName         = 0x03
	cmdBufferSize   = 0x04
	cmdBuses        = 0x05
	cmdLongestWrite = 0x08
	cmdSync         = 0x10
	cmdChooseBus    = 0x12
	cmdSPI          = 0x13
	cmdSpeed        = 0x14
	cmdPinDrivers   = 0x15
	cmdSelect       = 0x16

	ack    = 0x06
	nak    = 0x15
	busSPI = 0x08
)

const (
	// firstPatience is the wait for the first try at a handshake. It doubles
	// with each further try, up to the bus's timeout.
	firstPatience = 100 * time.Millisecond
	// maxBytes bounds a frame and a batch. pico-serprog overruns its buffer
	// beyond this, and does not say so.
	maxBytes = 4096
)

// dial connects and shakes hands, again and again until the startup time is over.
func (c *config) dial(parent context.Context) (bus.Link, error) {
	ctx, cancel := context.WithTimeout(parent, c.Startup)
	defer cancel()
	for {
		s, err := c.connect(ctx)
		if err != nil {
			return nil, errors.Join(parent.Err(), err)
		}
		l := &link{stream: s, config: c}
		stop := context.AfterFunc(ctx, func() { _ = s.Close() })
		err = l.handshake(ctx)
		if stop() && err == nil {
			return l, nil
		}
		_ = s.Close()
		if ctx.Err() == nil && !errors.Is(err, driver.ErrDisconnected) {
			return nil, err
		}
		// ser2net hangs up on a client until it has let go of the last one.
		_ = driver.WallClock{}.Sleep(ctx, firstPatience/5)
		switch {
		case parent.Err() != nil:
			return nil, parent.Err()
		case ctx.Err() != nil:
			return nil, fmt.Errorf("%w: no serprog handshake within %v; see that this is the adapter's port, that it runs serprog firmware at %d baud, and that no other program is using it",
				driver.ErrTimeout, c.Startup, c.Baud)
		}
	}
}

func (l *link) handshake(ctx context.Context) error {
	patience := min(firstPatience, l.config.Timeout)
	for try := 0; ctx.Err() == nil; try++ {
		err := l.synchronize(try, patience)
		if err == nil {
			err = l.negotiate()
		}
		if err == nil {
			return bus.CallError(l.SetReadTimeout(serial.NoTimeout))
		}
		if !errors.Is(err, driver.ErrTimeout) && !errors.Is(err, driver.ErrGarbled) {
			return err
		}
		patience = min(2*patience, l.config.Timeout)
	}
	return ctx.Err()
}

// synchronize finishes any half-received command with NOPs, and skips input up
// to the answer to a pattern. The pattern differs from try to try, so a late
// answer is not taken for this one's, and no fixed wait is needed.
func (l *link) synchronize(try int, patience time.Duration) error {
	syncs := 1 + try%8
	request := slices.Concat(make([]byte, 8<<min(try, 4)), []byte{cmdVersion}, bytes.Repeat([]byte{cmdSync}, syncs), []byte{cmdVersion})
	version := []byte{ack, 1, 0}
	want := slices.Concat(version, bytes.Repeat([]byte{nak, ack}, syncs), version)
	if err := write(l, request); err != nil {
		return err
	}
	var seen []byte
	chunk := make([]byte, 256)
	for deadline := time.Now().Add(patience); !bytes.HasSuffix(seen, want); {
		left := time.Until(deadline)
		if left <= 0 {
			return driver.ErrTimeout
		}
		if err := l.SetReadTimeout(left); err != nil {
			return bus.CallError(err)
		}
		n, err := l.Read(chunk)
		if err != nil {
			return bus.CallError(err)
		}
		seen = append(seen[max(0, len(seen)-len(want)):], chunk[:max(n, 0)]...)
	}
	return nil
}

// negotiate reads what the adapter offers, and sets it up for SPI. It sends
// only commands that the adapter lists: some stay silent on the others.
func (l *link) negotiate() error {
	commands, err := l.ask(32, cmdMap)
	if err != nil {
		return err
	}
	offers := func(command byte) bool { return commands[command/8]>>(command%8)&1 == 1 }
	// query leaves the fallback in place of a command that the adapter lacks.
	query := func(fallback []byte, request ...byte) []byte {
		if err != nil || !offers(request[0]) {
			return fallback
		}
		var reply []byte
		if reply, err = l.ask(len(fallback), request...); err != nil {
			return fallback
		}
		return reply
	}
	if buses := query([]byte{busSPI}, cmdBuses); !offers(cmdSPI) || buses[0]&busSPI == 0 {
		return fmt.Errorf("SPI is %w by this serprog adapter; use one that has it, such as pico-serprog", driver.ErrUnsupported)
	}
	name := query(make([]byte, 16), cmdName)
	buffer := binary.LittleEndian.Uint16(query([]byte{16, 0}, cmdBufferSize))
	query(nil, cmdChooseBus, busSPI)
	longest := binary.LittleEndian.Uint32(append(query(make([]byte, 3), cmdLongestWrite), 0))
	wanted := binary.LittleEndian.AppendUint32(nil, uint32(l.config.Speed))
	speed := binary.LittleEndian.Uint32(query(wanted, append([]byte{cmdSpeed}, wanted...)...))
	query(nil, cmdSelect, 0)
	query(nil, cmdPinDrivers, 1)

	l.batchBytes = min(int(buffer), maxBytes)
	serialByte := 10 * time.Second / time.Duration(l.config.Baud)
	l.traits = bus.Traits{
		Identity:     driver.Identity{Model: cmp.Or(printable(name), "serprog adapter"), Version: "1"},
		Selects:      1,
		MoreSelects:  "this adapter has one; use a GPIO line as the board's select or latch, or a second adapter",
		LongestFrame: maxBytes,
		Speed:        float64(speed),
		ByteTime:     serialByte + 8*time.Second/time.Duration(max(speed, 1000)),
		FrameTime:    (headerSize + 1) * serialByte,
		Answers:      true,
	}
	if offers(cmdSelect) {
		l.traits.Selects, l.traits.MoreSelects = 256, "use a lower one"
	}
	if longest > 0 {
		l.traits.LongestFrame = min(int(longest), maxBytes)
	}
	return err
}

// ask sends one command and returns the data of its answer.
func (l *link) ask(size int, request ...byte) ([]byte, error) {
	if err := l.SetReadTimeout(l.config.Timeout); err != nil {
		return nil, bus.CallError(err)
	}
	if err := write(l, request); err != nil {
		return nil, err
	}
	reply := make([]byte, 1+size)
	switch err := read(l, reply[:1]); {
	case err != nil:
		return nil, err
	case reply[0] == nak:
		return nil, fmt.Errorf("the command % X is %w by the adapter, although it lists it; try another speed, or other firmware", request, driver.ErrUnsupported)
	case reply[0] != ack:
		return nil, driver.ErrGarbled
	}
	return reply[1:], read(l, reply[1:])
}

func printable(name []byte) string {
	return strings.Map(func(r rune) rune {
		if r < ' ' || r > '~' {
			return -1
		}
		return r
	}, string(name))
}
