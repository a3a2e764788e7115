package adar1000iio

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"hbtest/driver"
	"hbtest/internal/iiod"
)

// degrees holds each phase code as the kernel's driver takes it: on its grid,
// and in [0, 360).
var degrees = func() (texts [phaseCodes]string) {
	for code := range texts {
		texts[code] = iiod.Text(360 * float64(code) / phaseCodes)
	}
	return texts
}()

type board struct {
	config config
	conn   *iiod.Conn
	chips  []chip
	// applied is what the chips hold. It is empty while that is unknown.
	applied []driver.State
	working bool // whether the signal path is enabled
	halted  bool
	// thousandths says that the kernel reads gain code 127 back as -0.127.
	thousandths bool
}

func (b *board) Identity() driver.Identity {
	return driver.Identity{Model: "ADAR1000 (" + strings.Join(b.config.Chips, ", ") + ")"}
}

func (b *board) Info() driver.BoardInfo { return b.config.Info() }

func (b *board) enables(working bool) (settings []iiod.Setting) {
	for _, c := range b.chips {
		signal, gates := c.enables(&b.config, working)
		settings = slices.Concat(settings, signal, gates)
	}
	return settings
}

// setEnables stops the chips or lets them work, and reads that back. The gates
// leave pinch-off before the signal comes, and return after it has gone.
func (b *board) setEnables(ctx context.Context, working bool) error {
	write := func(settings []iiod.Setting) {
		for _, setting := range settings {
			b.conn.Write(setting.Attr, setting.Value)
		}
	}
	for _, c := range b.chips {
		signal, gates := c.enables(&b.config, working)
		if !working {
			write(signal)
		}
		write(gates)
		b.loadGates(c)
		if working {
			write(signal)
		}
	}
	return b.conn.Verify(ctx, b.enables(working)...)
}

// loadGates queues a load, in case the gate DACs are staged like the gains. A
// read-back could not tell.
func (b *board) loadGates(c chip) {
	if b.config.PA != nil {
		b.conn.Write(c.Attr("tx_load_spi"), "1")
	}
}

// Recover sets the chips up, and leaves them stopped until the next Apply.
func (b *board) Recover(ctx context.Context) error {
	b.applied, b.working = b.applied[:0], false
	chips, err := b.findChips(ctx)
	if err != nil {
		b.conn.Close()
		return err
	}
	b.chips = chips
	// Pinch-off must be read back before the bias registers take control.
	if err := b.setEnables(ctx, false); err != nil {
		return err
	}
	var gain string
	b.conn.Read(chips[0].channels[0].gain, &gain)
	var settings []iiod.Setting
	for _, c := range b.chips {
		if c.Has(c.Debug("direct_reg_access")) { // trims the 1.8 V regulator
			b.conn.WriteRegister(c.Device, "0x401 0x2")
			b.conn.WriteRegister(c.Device, "0x400 0x55")
		}
		if b.config.PA != nil {
			b.conn.Write(c.Attr("bias_enable"), "1") // reads back inverted
		}
		settings = append(settings, c.setup(&b.config)...)
	}
	err = b.conn.Set(ctx, settings...)
	b.thousandths = strings.Contains(gain, ".")
	if err != nil {
		return err
	}
	for _, c := range b.chips {
		b.loadGates(c) // again, now that the registers are in control
	}
	return b.conn.Flush(ctx)
}

// gainReading is what the kernel answers for a state's gain code.
func (b *board) gainReading(state driver.State) string {
	code := float64(fullGain - state.Gain)
	if b.thousandths {
		return iiod.Text(-code / 1000)
	}
	return iiod.Text(code)
}

func (b *board) Apply(ctx context.Context, states []driver.State) error {
	if len(states) != channelsPerChip*len(b.chips) {
		return fmt.Errorf("%w: %d states for %d channels", driver.ErrUnsupported, len(states), channelsPerChip*len(b.chips))
	}
	for i, state := range states {
		if state.Phase >= phaseCodes || state.Gain > fullGain {
			return fmt.Errorf("%w: channel %d has no state %+v; phase and gain codes run from 0 to 127", driver.ErrUnsupported, i+1, state)
		}
	}
	before := b.applied
	b.applied = b.applied[:0]
	var staged []iiod.Attr
	for i, c := range b.chips {
		first, changed := channelsPerChip*i, len(before) == 0
		for k, attrs := range c.channels {
			if len(before) == 0 {
				b.conn.Write(attrs.bypass, "1")
				b.stage(attrs, states[first+k], nil)
			} else if states[first+k] != before[first+k] {
				b.stage(attrs, states[first+k], &before[first+k])
				changed = true
			}
		}
		if changed {
			staged = append(staged, c.load)
		}
	}
	for _, load := range staged {
		b.conn.Write(load, "1")
	}
	if err := b.conn.Flush(ctx); err != nil {
		return err
	}
	if !b.working {
		if err := b.setEnables(ctx, true); err != nil {
			return err
		}
		b.working = true
	}
	b.applied = append(b.applied, states...)
	return nil
}

// stage queues what differs from the state before, or everything if that is nil.
func (b *board) stage(attrs channel, state driver.State, before *driver.State) {
	if before == nil || state.Phase != before.Phase {
		b.conn.Write(attrs.phase, degrees[state.Phase])
	}
	if before == nil || state.Gain != before.Gain {
		b.conn.Write(attrs.gain, strconv.Itoa(fullGain-int(state.Gain)))
	}
	if before == nil || state.Off != before.Off {
		b.conn.Write(attrs.powerdown, iiod.Flag(state.Off))
	}
}

// Verify leaves the phases out: the kernel answers for them from its memory.
func (b *board) Verify(ctx context.Context) error {
	settings := b.enables(b.working)
	for _, c := range b.chips {
		settings = append(settings, c.flags("beam_mem_enable", "0", "bias_mem_enable", "0")...)
	}
	for i, state := range b.applied {
		attrs := b.chips[i/channelsPerChip].channels[i%channelsPerChip]
		settings = append(settings, iiod.Want(attrs.bypass, "1"), iiod.Want(attrs.powerdown, iiod.Flag(state.Off)),
			iiod.Want(attrs.gain, b.gainReading(state)))
	}
	return b.conn.Verify(ctx, settings...)
}

func (b *board) Check(ctx context.Context) []driver.Finding {
	var findings []driver.Finding
	for i, c := range b.chips {
		signal, gates := c.enables(&b.config, b.working)
		err := b.conn.Verify(ctx, slices.Concat(c.setup(&b.config), signal, gates)...)
		findings = append(findings, iiod.Finding("read-back of chip "+b.config.Chips[i], "its registers hold their settings", err))
	}
	return append(findings, driver.Finding{Test: "phases", Verdict: driver.Unverifiable,
		Detail: "registers cannot show that a load took effect; the test over the air does"})
}

func (b *board) Halt(ctx context.Context) error {
	if b.halted {
		return nil
	}
	defer b.conn.Close()
	b.applied, b.working = nil, false
	err := b.conn.Insist(ctx, func(ctx context.Context) error { return b.setEnables(ctx, false) })
	if b.halted = err == nil; err != nil && b.config.PA != nil {
		return fmt.Errorf("the amplifiers may still be on, so turn their drain supply off: %w", err)
	}
	return err
}

var (
	_ driver.Board     = (*board)(nil)
	_ driver.Recoverer = (*board)(nil)
	_ driver.Verifier  = (*board)(nil)
	_ driver.Checker   = (*board)(nil)
)
