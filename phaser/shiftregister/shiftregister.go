package shiftregister

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"hbtest/driver"
	"hbtest/phaser"
	"hbtest/phaser/internal/board"
	"hbtest/phaser/internal/gpio"
)

const (
	typeName = "shift-register"
	// maxOutputs is a frame of 4096 bytes.
	maxOutputs = 32768
)

func init() {
	driver.Register(driver.Type{Name: typeName, Summary: "Chain of serial phase shifters, or of 74HC595s driving shifters or switches", New: func() driver.Config {
		return &config{Settling: time.Microsecond}
	}})
}

type config struct {
	Bus      string        `yaml:"bus" required:"true" doc:"Name of the bus device."`
	Channels int           `yaml:"channels" required:"true" min:"1" max:"32768" doc:"Number of shifters or switches; channel 1 is nearest the host."`
	Preset   string        `yaml:"preset" oneof:"maps-010164,hmc649a,switch" doc:"The word of a known part. Give this or word."`
	Word     []string      `yaml:"word" doc:"What each output of a channel carries, nearest the host first: bit0 to bit11, enable, not-bit0, not-enable, low or high."`
	Pins     [][]int       `yaml:"pins" doc:"For each channel, the output of each signal of its word, counted from 1 along the chain; by default one after another."`
	Select   int           `yaml:"select" min:"0" max:"255" doc:"The bus's select that drives the latch."`
	Latch    string        `yaml:"latch" doc:"GPIO line that drives the latch in place of the select."`
	Settling time.Duration `yaml:"settling" doc:"Wait between the latch and a valid signal."`
}

func (c *config) word() (word, error) {
	if c.Preset == "" && c.Word != nil {
		return parseWord(c.Word)
	}
	if presets[c.Preset] == nil || c.Word != nil {
		return nil, driver.BadSetting("preset", "give either a preset (maps-010164, hmc649a or switch) or a word")
	}
	return parseWord(presets[c.Preset])
}

func (c *config) Validate() error {
	w, err := c.word()
	if err != nil {
		return err
	}
	if c.Channels < 1 || c.Channels > maxOutputs/len(w) {
		return driver.BadSetting("channels", "%d is out of range; use 1 to %d with this word", c.Channels, maxOutputs/len(w))
	}
	if c.Pins != nil && len(c.Pins) != c.Channels {
		return driver.BadSetting("pins", "it lists %d channels; list all %d", len(c.Pins), c.Channels)
	}
	taken := map[int]bool{}
	for channel, pins := range c.Pins {
		key := fmt.Sprintf("pins.%d", channel)
		if len(pins) != len(w) {
			return driver.BadSetting(key, "it has %d outputs; give one for each of the word's %d signals", len(pins), len(w))
		}
		for _, pin := range pins {
			if pin < 1 || pin > maxOutputs || taken[pin] {
				return driver.BadSetting(key, "output %d is out of range or repeated; use each of 1 to %d once at most", pin, maxOutputs)
			}
			taken[pin] = true
		}
	}
	return gpio.Validate("latch", c.Latch)
}

func (c *config) Info() driver.BoardInfo {
	w, _ := c.word() // Validate reports the error.
	return driver.BoardInfo{Channels: c.Channels, Codes: w.codes(), CanSwitchOff: w.inputs()&enabled != 0, Settling: c.Settling}
}

func (c *config) Needs() map[string]string { return map[string]string{"bus": c.Bus} }

func (c *config) Resources() []string { return gpio.Resources(c.Latch) }

// outputs returns the place in the chain, from 0, of every signal of every channel.
func (c *config) outputs(w word) []int {
	outputs := make([]int, c.Channels*len(w))
	for i := range outputs {
		outputs[i] = i
		if c.Pins != nil {
			outputs[i] = c.Pins[i/len(w)][i%len(w)] - 1
		}
	}
	return outputs
}

func (c *config) Open(ctx context.Context, env driver.Env) (driver.Device, error) {
	w, err := c.word()
	if err != nil {
		return nil, err
	}
	bus, err := board.Bus(env, c.Bus)
	if err != nil {
		return nil, err
	}
	outputs := c.outputs(w)
	chain := make([]byte, slices.Max(outputs)/8+1)
	target, err := bus.Attach(phaser.Claim{Board: env.Name, Protocol: typeName, Select: c.Select, LatchLine: c.Latch, LongestFrame: len(chain)})
	if err != nil {
		return nil, err
	}
	frames := []phaser.Frame{{To: target, Write: chain}}
	model := cmp.Or(c.Preset, "custom") + " shift-register chain"
	// A chain can only be written whole. Its last bit stays nearest the host,
	// and the padding in front falls off the far end.
	return board.OpenWriteOnly(ctx, model, c.Info(), bus, func(_, states []driver.State) []phaser.Frame {
		clear(chain)
		for i, output := range outputs {
			if w[i%len(w)].high(states[i/len(w)]) {
				chain[len(chain)-1-output/8] |= 1 << (output % 8)
			}
		}
		return frames
	})
}

var (
	_ driver.BoardConfig = (*config)(nil)
	_ driver.Dependent   = (*config)(nil)
	_ driver.Exclusive   = (*config)(nil)
)
