package adar1000

import (
	"context"

	"hbtest/driver"
	"hbtest/phaser"
	"hbtest/phaser/internal/board"
)

// beam holds the gain, I and Q of one chip's channels.
type beam [channelsPerChip][3]byte

// encode returns the beam and the enable register of one chip. A channel that
// is off also gets the least gain, for better isolation.
func encode(states []driver.State, c *chip) (b beam, enables byte) {
	enables = stagesOn
	for channel, state := range states[(c.number-1)*channelsPerChip:][:channelsPerChip] {
		b[channel][1], b[channel][2] = vectors[state.Phase][0], vectors[state.Phase][1]
		if !state.Off {
			b[channel][0] = attenuatorOut | (maxGain - state.Gain)
			enables |= firstChannelOn >> channel
		}
	}
	return b, enables
}

// registers returns the addresses of a channel's gain, I and Q.
func (dir *direction) registers(channel int) [3]int {
	return [3]int{dir.gain + channel, dir.vector + 2*channel, dir.vector + 2*channel + 1}
}

// Apply stages what changed, loads it, and only then enables the paths.
func (d *device) Apply(ctx context.Context, states []driver.State) error {
	if err := board.CheckStates(d.Info(), states); err != nil {
		return err
	}
	if err := d.prepare(ctx); err != nil {
		return err
	}
	pulse := false
	for _, group := range d.groups {
		var last *chip
		changed, recalled := 0, false
		for _, c := range group {
			before := len(d.batch.frames)
			b, _ := encode(states, c)
			recalled = d.stage(c, b) || recalled
			if len(d.batch.frames) > before {
				changed, last = changed+1, c
			}
		}
		if recalled {
			// A fetch takes six more clocks. Chips ignore so short a frame.
			d.batch.frames = append(d.batch.frames, phaser.Frame{To: last.target, Write: d.batch.keep(nil, 0xFF)})
		}
		switch {
		case changed == 0:
		case d.config.Load != "":
			pulse = true
		case changed == 1:
			d.batch.write(last, regLoad, d.dir.load)
		default:
			d.batch.frame(last.target, 0, broadcast<<8|regLoad, d.dir.load)
		}
	}
	if pulse {
		d.batch.frames[len(d.batch.frames)-1].Load = true
	}
	for _, c := range d.chips {
		_, enables := encode(states, c)
		d.activate(c)
		d.batch.set(c, d.dir.enable, enables)
	}
	// A restart leaves the amplifiers' gates at 0 V, which cannot wait for Verify.
	if d.config.PA != nil && len(d.batch.frames) > 0 {
		for _, c := range d.chips {
			d.expectScratchpad(c, mark)
		}
	}
	err := d.send(ctx)
	d.applied, d.undone = err == nil, false
	return stateLost(err, supplyAdvice)
}

// recallFrames is what turning to the beam RAM costs: the mode, the index and
// the clocks of the fetch.
const recallFrames = 3

// stage readies a beam for the next load, and reports whether it began a fetch.
func (d *device) stage(c *chip, b beam) (fetching bool) {
	stale := 0
	for channel := range b {
		for i, reg := range d.dir.registers(channel) {
			if !c.holds(reg, b[channel][i]) {
				stale++
			}
		}
	}
	position, stored := c.located[b]
	recall := stored && stale > recallFrames
	// Whether either source disturbs the other is not documented, so whichever
	// is not in use counts as unknown.
	for channel := range b {
		for i, reg := range d.dir.registers(channel) {
			if recall {
				c.held[reg].known = false
			} else {
				d.batch.set(c, regMemory, fromRegisters)
				d.batch.set(c, reg, b[channel][i])
			}
		}
	}
	if !recall {
		c.held[d.dir.index].known = false
		return false
	}
	d.batch.set(c, regMemory, fromBeamRAM)
	return d.batch.set(c, d.dir.index, fetch|position)
}
