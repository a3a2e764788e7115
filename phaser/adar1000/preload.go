package adar1000

import (
	"context"
	"fmt"
	"slices"

	"hbtest/driver"
	"hbtest/phaser/internal/board"
)

// Preload stores the settings of a plan in the beam RAM, for Apply to recall.
// Each chip keeps the 121 of its beams that come up most; Apply writes the rest.
func (d *device) Preload(ctx context.Context, settings [][]driver.State) error {
	for i, states := range settings {
		if err := board.CheckStates(d.Info(), states); err != nil {
			return fmt.Errorf("setting %d: %w", i+1, err)
		}
	}
	if err := d.prepare(ctx); err != nil || d.config.BeamRAM == "unused" {
		return err
	}
	for _, c := range d.chips {
		c.stored, c.located = mostUsed(settings, c), map[beam]byte{}
		for position, b := range c.stored {
			c.located[b] = byte(position)
		}
		c.held[d.dir.index].known = false
	}
	return d.store(ctx)
}

func mostUsed(settings [][]driver.State, c *chip) []beam {
	var beams []beam
	var last beam
	uses := map[beam]int{}
	for _, states := range settings {
		b, _ := encode(states, c)
		if uses[b] == 0 {
			beams = append(beams, b)
		}
		// Staying on a beam costs nothing.
		if b != last {
			uses[b]++
		}
		last = b
	}
	slices.SortStableFunc(beams, func(a, b beam) int { return uses[b] - uses[a] })
	return slices.Clone(beams[:min(len(beams), positions)])
}

// store writes each chip's beams, and reads them back.
func (d *device) store(ctx context.Context) error {
	size, mode := 3, byte(ascending)
	if d.config.BeamRAM == "single" {
		size, mode = 1, 0
	}
	for _, c := range d.chips {
		if len(c.stored) == 0 {
			continue
		}
		each := func(access func(c *chip, reg int, data ...byte)) {
			for position, b := range c.stored {
				for channel := range b {
					for i := 0; i < len(b[channel]); i += size {
						access(c, d.dir.ram+16*position+4*channel+i, b[channel][i:i+size]...)
					}
				}
			}
		}
		d.batch.setInterface(c, mode)
		each(d.batch.write)
		if d.config.ReadBack {
			d.batch.setInterface(c, mode|outputOn)
			each(d.batch.expect)
		}
		d.batch.setInterface(c, 0)
	}
	return stateLost(d.send(ctx), "if the beam RAM keeps failing, set beam_ram to single or unused")
}
