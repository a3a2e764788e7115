package pe44820

import (
	"context"
	"encoding/binary"
	"fmt"
	"math/bits"
	"slices"
	"time"

	"hbtest/driver"
	"hbtest/phaser"
	"hbtest/phaser/internal/board"
	"hbtest/phaser/internal/gpio"
)

const (
	typeName   = "pe44820"
	codes      = 256
	maxAddress = 15
	maxWord    = 511
	// maxSpeed keeps the clock high and low for 30 ns each.
	maxSpeed = 16e6
)

func init() {
	driver.Register(driver.Type{Name: typeName, Summary: "Addressed 8-bit PE44820 phase shifters", New: func() driver.Config {
		return &config{Settling: time.Microsecond}
	}})
}

type config struct {
	Bus       string        `yaml:"bus" required:"true" doc:"Name of the bus device."`
	Addresses []int         `yaml:"addresses" required:"true" doc:"Strapped address of each channel's part, 0 to 15."`
	Select    int           `yaml:"select" min:"0" max:"255" doc:"The bus's select that drives LE."`
	Latch     string        `yaml:"latch" doc:"GPIO line that drives LE in place of the select."`
	Words     []int         `yaml:"words" doc:"The 9-bit word of each of the 256 codes, with OPT as bit 8; by default plain binary."`
	Settling  time.Duration `yaml:"settling" doc:"Wait between the latch and a valid signal."`
}

func (c *config) Validate() error {
	if len(c.Addresses) == 0 {
		return driver.BadSetting("addresses", "list each part's address, as in [0, 1, 2, 3]")
	}
	for i, address := range c.Addresses {
		if address < 0 || address > maxAddress || slices.Contains(c.Addresses[:i], address) {
			return driver.BadSetting(fmt.Sprintf("addresses.%d", i), "%d is out of range or repeated; use each of 0 to %d once at most", address, maxAddress)
		}
	}
	if c.Words != nil && len(c.Words) != codes {
		return driver.BadSetting("words", "it has %d words; give all %d", len(c.Words), codes)
	}
	for i, word := range c.Words {
		if word < 0 || word > maxWord {
			return driver.BadSetting(fmt.Sprintf("words.%d", i), "%d is out of range; use 0 to %d, in decimal", word, maxWord)
		}
	}
	return gpio.Validate("latch", c.Latch)
}

func (c *config) Info() driver.BoardInfo {
	return driver.BoardInfo{Channels: len(c.Addresses), Codes: codes, Settling: c.Settling}
}

func (c *config) Needs() map[string]string { return map[string]string{"bus": c.Bus} }

func (c *config) Resources() []string { return gpio.Resources(c.Latch) }

func (c *config) Open(ctx context.Context, env driver.Env) (driver.Device, error) {
	bus, err := board.Bus(env, c.Bus)
	if err != nil {
		return nil, err
	}
	target, err := bus.Attach(phaser.Claim{Board: env.Name, Protocol: typeName, Addresses: c.Addresses,
		Select: c.Select, LatchLine: c.Latch, LongestFrame: 2, MaxSpeed: maxSpeed})
	if err != nil {
		return nil, err
	}
	frames, memory := make([]phaser.Frame, 0, len(c.Addresses)), make([][2]byte, len(c.Addresses))
	return board.OpenWriteOnly(ctx, "PE44820", c.Info(), bus, func(before, after []driver.State) []phaser.Frame {
		frames = frames[:0]
		for i, state := range after {
			if before == nil || before[i] != state {
				binary.BigEndian.PutUint16(memory[i][:], c.frame(state.Phase, c.Addresses[i]))
				frames = append(frames, phaser.Frame{To: target, Write: memory[i][:]})
			}
		}
		return frames
	})
}

// frame returns three zeros and then D0..D7, OPT and A0..A3, from the top bit
// down. In plain binary OPT repeats D6, the 90° bit.
func (c *config) frame(code uint16, address int) uint16 {
	word := code | code>>6&1<<8
	if c.Words != nil {
		word = uint16(c.Words[code])
	}
	return bits.Reverse16(word|uint16(address)<<9) >> 3
}

var (
	_ driver.BoardConfig = (*config)(nil)
	_ driver.Dependent   = (*config)(nil)
	_ driver.Exclusive   = (*config)(nil)
)
