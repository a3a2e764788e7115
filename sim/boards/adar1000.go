package boards

import (
	"math"

	"hbtest/internal/emulator"
)

const (
	adarPositions = 121
	// adarFetchClocks is how many clocks a fetch from the beam RAM takes.
	adarFetchClocks = 6
	// adarAttenuator is 15 dB, as an amplitude.
	adarAttenuator = 0.178
)

// adarPath holds the addresses of the direction that the board is wired for.
type adarPath struct {
	gains, vectors, enables, index, ram int
	loadBit                             byte
	// Register 0x031, under the mask 0x66, has this value when the path is on.
	control byte
}

var adarPaths = map[string]adarPath{
	"rx": {gains: 0x10, vectors: 0x14, enables: 0x2E, index: 0x39, ram: 0x1000, loadBit: 1, control: 0x20},
	"tx": {gains: 0x1C, vectors: 0x20, enables: 0x2F, index: 0x3A, ram: 0x1800, loadBit: 2, control: 0x42},
}

type adarChipKeys struct {
	Address    int    `yaml:"address"`
	Select     int    `yaml:"select"`
	SelectLine string `yaml:"select_line"`
}

type adarBoard struct {
	port emulator.Port
	keys struct {
		Direction string         `yaml:"direction"`
		Chips     []adarChipKeys `yaml:"chips"`
		Load      string         `yaml:"load"`
	}
	path  adarPath
	chips []*adarChip
}

// adarChannel is a channel's gain, I and Q.
type adarChannel struct{ gain, i, q byte }

type adarChip struct {
	adarPort
	board        *adarBoard
	keys         adarChipKeys
	firstChannel int

	memory           [0x2000]byte
	fetched, working [4]adarChannel
	fetchClocksLeft  int
}

func startADAR1000(setup emulator.Setup) (emulator.Emulator, error) {
	b := &adarBoard{port: setup.Port}
	wire, err := wireOf(setup, &b.keys)
	if err != nil {
		return nil, err
	}
	b.path = adarPaths[b.keys.Direction]
	for i, keys := range b.keys.Chips {
		chip := &adarChip{board: b, keys: keys, firstChannel: 4 * i}
		chip.restart()
		b.chips = append(b.chips, chip)
	}
	for _, chip := range b.chips {
		wire.Attach(chip)
	}
	return onBus{}, nil
}

// restart leaves every path off, and the beam RAM in control.
func (c *adarChip) restart() {
	clear(c.memory[:])
	c.fetched, c.working, c.fetchClocksLeft = [4]adarChannel{}, [4]adarChannel{}, 0
	c.report()
}

func (c *adarChip) write(register int, value byte) {
	path := &c.board.path
	c.memory[register] = value
	switch {
	case register == 0x28 && value&path.loadBit != 0:
		c.load()
	case register == path.index && value&0x80 != 0:
		c.fetchClocksLeft = adarFetchClocks
	case register == path.enables, register == 0x31:
		// Unlike gain and phase, these are not staged.
		c.report()
	}
}

func (c *adarChip) tick() {
	if c.fetchClocksLeft == 0 {
		return
	}
	c.fetchClocksLeft--
	if position := int(c.memory[c.board.path.index] & 0x7F); c.fetchClocksLeft == 0 && position < adarPositions {
		for channel := range c.fetched {
			record := c.memory[c.board.path.ram+position<<4+channel<<2:]
			c.fetched[channel] = adarChannel{record[0], record[1], record[2]}
		}
	}
}

func (c *adarChip) load() {
	if c.board.port.Fault(boardFaults...) != "" {
		for _, chip := range c.board.chips {
			chip.restart()
		}
		return
	}
	c.working = c.fetched
	if path := &c.board.path; c.memory[0x38]&0x40 != 0 {
		for channel := range c.working {
			vector := c.memory[path.vectors+2*channel:]
			c.working[channel] = adarChannel{c.memory[path.gains+channel], vector[0], vector[1]}
		}
	}
	c.report()
}

// report takes amplitude as proportional to the gain code. The real law has to
// be measured.
func (c *adarChip) report() {
	path := &c.board.path
	for channel, working := range c.working {
		code, passes := adarPhase(working.i, working.q)
		amplitude := float64(working.gain&0x7F) / 127
		if working.gain&0x80 == 0 {
			amplitude *= adarAttenuator
		}
		needed := byte(0x07 | 1<<(6-channel))
		if !passes || c.memory[path.enables]&needed != needed || c.memory[0x31]&0x66 != path.control {
			amplitude = 0
		}
		c.board.port.Shift(c.firstChannel+channel, code, len(adarVectors), amplitude)
	}
}

// adarPhase returns the state whose vector is nearest, unless the vector is zero.
func adarPhase(iRegister, qRegister byte) (code int, passes bool) {
	signed := func(register byte) int { return int(register&0x1F) * (2*int(register>>5&1) - 1) }
	i, q := signed(iRegister), signed(qRegister)
	if i == 0 && q == 0 {
		return 0, false
	}
	least := math.MaxInt
	for state, vector := range adarVectors {
		di, dq := int(vector[0])-i, int(vector[1])-q
		if distance := di*di + dq*dq; distance < least {
			code, least = state, distance
		}
	}
	return code, true
}
