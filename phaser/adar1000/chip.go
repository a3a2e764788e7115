package adar1000

import (
	"context"
	"fmt"
	"slices"

	"hbtest/phaser"
)

// chip is one ADAR1000, and what is believed of it.
type chip struct {
	number  int // from 1, for messages
	config  chipConfig
	target  phaser.Target
	held    [regLNAOff + 1]register
	stored  []beam // by position in the beam RAM
	located map[beam]byte
}

type register struct {
	value byte
	known bool
}

func (c *chip) holds(reg int, value byte) bool { return c.held[reg] == register{value, true} }

func (c *chip) String() string {
	if c.config.SelectLine != "" {
		return fmt.Sprintf("chip %d (address %d on %s)", c.number, c.config.Address, c.config.SelectLine)
	}
	return fmt.Sprintf("chip %d (address %d on select %d)", c.number, c.config.Address, c.config.Select)
}

// batch collects the frames of one transfer, and what its reads should return.
type batch struct {
	frames   []phaser.Frame
	memory   []byte
	expected []expectation
}

type expectation struct {
	chip      *chip
	reg       int
	want, got []byte
}

// keep returns a copy that lasts until the batch is sent.
func (b *batch) keep(header []byte, data ...byte) []byte {
	start := len(b.memory)
	b.memory = append(append(b.memory, header...), data...)
	return b.memory[start:]
}

// frame writes the data from a register on. Several bytes need ascending addresses.
func (b *batch) frame(to phaser.Target, address, reg int, data ...byte) {
	b.frames = append(b.frames, phaser.Frame{To: to, Write: b.keep([]byte{byte(address<<5 | reg>>8), byte(reg)}, data...)})
}

func (b *batch) write(c *chip, reg int, data ...byte) {
	b.frame(c.target, c.config.Address, reg, data...)
}

// set writes a register unless it holds the value already, and reports whether it did.
func (b *batch) set(c *chip, reg int, value byte) bool {
	if c.holds(reg, value) {
		return false
	}
	b.write(c, reg, value)
	c.held[reg] = register{value, true}
	return true
}

// setInterface sets one chip's regInterface. Chip 0's reaches every chip on the
// select, so the others are put back: their outputs would fight.
func (b *batch) setInterface(c *chip, value byte) {
	b.write(c, regInterface, value)
	if c.config.Address == 0 && value&outputOn != 0 {
		for address := 1; address < addresses; address++ {
			b.frame(c.target, address, regInterface, 0)
		}
	}
}

// expect reads from a register on. The chip's output must be on.
func (b *batch) expect(c *chip, reg int, want ...byte) {
	b.frame(c.target, c.config.Address, reg)
	frame := &b.frames[len(b.frames)-1]
	frame.Write[0] |= readFlag
	frame.Read = b.keep(want)
	b.expected = append(b.expected, expectation{c, reg, b.keep(want), frame.Read})
}

// mismatch is a register that did not read back as written.
type mismatch expectation

func (m *mismatch) Error() string {
	return fmt.Sprintf("%v: register 0x%03X reads % X, not % X", m.chip, m.reg, m.got, m.want)
}

// send transfers and empties the batch. The first wrong read is a [mismatch].
func (b *batch) send(ctx context.Context, bus phaser.Bus) error {
	frames, expected := b.frames, b.expected
	b.frames, b.memory, b.expected = b.frames[:0], b.memory[:0], b.expected[:0]
	if len(frames) == 0 {
		return ctx.Err()
	}
	if err := bus.Transfer(ctx, frames); err != nil {
		return err
	}
	for _, e := range expected {
		if !slices.Equal(e.got, e.want) {
			return &mismatch{e.chip, e.reg, slices.Clone(e.want), slices.Clone(e.got)}
		}
	}
	return nil
}
