package boards

import (
	"fmt"
	"strings"

	"hbtest/internal/emulator"
)

// partInputs lists what the stages of each known part drive, from its serial
// input on. The MAPS-010164 takes its 180° bit first, which so goes farthest.
// The HMC649A has BIT1..BIT6 on QA..QF of a 74HC595.
var partInputs = map[string]string{
	"maps-010164": "bit0 bit1 bit2 bit3 bit4 bit5",
	"hmc649a":     "bit0 bit1 bit2 bit3 bit4 bit5 low low",
	"switch":      "enable",
}

// input is a control pin of a shifter or switch.
type input struct {
	stage int
	// weight is in phase codes; 0 for the pin that closes the path.
	weight    int
	activeLow bool
}

// chain is a shift register with an output latch.
type chain struct {
	latchPin
	port emulator.Port
	// stages is a ring, with the stage nearest the host at head.
	stages   []bool
	head     int
	channels [][]input
	codes    int
}

func startShiftRegister(setup emulator.Setup) (emulator.Emulator, error) {
	var keys struct {
		Channels int      `yaml:"channels"`
		Preset   string   `yaml:"preset"`
		Word     []string `yaml:"word"`
		Pins     [][]int  `yaml:"pins"`
		Select   int      `yaml:"select"`
		Latch    string   `yaml:"latch"`
	}
	wire, err := wireOf(setup, &keys)
	if err != nil {
		return nil, err
	}
	if keys.Preset != "" {
		keys.Word = strings.Fields(partInputs[keys.Preset])
	}
	c := &chain{port: setup.Port, channels: make([][]input, keys.Channels), codes: 1}
	length := 1
	for channel := range c.channels {
		for i, name := range keys.Word {
			pin := input{stage: channel*len(keys.Word) + i}
			if channel < len(keys.Pins) && i < len(keys.Pins[channel]) {
				pin.stage = keys.Pins[channel][i] - 1
			}
			length = max(length, pin.stage+1)
			name, pin.activeLow = strings.CutPrefix(name, "not-")
			var power uint8
			if _, err := fmt.Sscanf(name, "bit%d", &power); err == nil {
				pin.weight = 1 << power
				c.codes = max(c.codes, 2*pin.weight)
			} else if name != "enable" {
				continue
			}
			c.channels[channel] = append(c.channels[channel], pin)
		}
	}
	c.stages = make([]bool, length)
	c.latchPin = latchPin{keys.Select, keys.Latch, c.latch}
	wire.Attach(c)
	return onBus{}, nil
}

func (c *chain) Clock(in bool) (out, driving bool) {
	if c.head == 0 {
		c.head = len(c.stages)
	}
	c.head--
	c.stages[c.head] = in
	return false, false
}

func (c *chain) latch() {
	if c.port.Fault(boardFaults...) != "" {
		clear(c.stages)
	}
	for channel, inputs := range c.channels {
		code, amplitude := 0, 1.0
		for _, pin := range inputs {
			if c.stages[(c.head+pin.stage)%len(c.stages)] != pin.activeLow {
				code |= pin.weight
			} else if pin.weight == 0 {
				amplitude = 0
			}
		}
		c.port.Shift(channel, code, c.codes, amplitude)
	}
}
