package boards

import (
	"slices"

	"hbtest/internal/emulator"
)

// pe44820s are parts on the same three wires, so their shift registers agree.
type pe44820s struct {
	latchPin
	port emulator.Port
	keys struct {
		Addresses []int  `yaml:"addresses"`
		Select    int    `yaml:"select"`
		Latch     string `yaml:"latch"`
		Words     []int  `yaml:"words"`
	}
	// shifted holds the last 13 bits, the oldest lowest: D0..D7, OPT, A0..A3.
	shifted int
}

func startPE44820(setup emulator.Setup) (emulator.Emulator, error) {
	p := &pe44820s{port: setup.Port}
	wire, err := wireOf(setup, &p.keys)
	if err != nil {
		return nil, err
	}
	p.latchPin = latchPin{p.keys.Select, p.keys.Latch, p.latch}
	wire.Attach(p)
	return onBus{}, nil
}

func (p *pe44820s) Clock(in bool) (out, driving bool) {
	p.shifted = p.shifted>>1 | bit(in)<<12
	return false, false
}

func (p *pe44820s) latch() {
	channel := slices.Index(p.keys.Addresses, p.shifted>>9)
	if channel < 0 {
		return
	}
	if p.port.Fault(boardFaults...) != "" {
		for channel := range p.keys.Addresses {
			p.port.Shift(channel, 0, 256, 1)
		}
		return
	}
	// An optimised word gives the phase of the state that it stands for. OPT
	// only trims any other word.
	code := slices.Index(p.keys.Words, p.shifted&0x1FF)
	if code < 0 {
		code = p.shifted & 0xFF
	}
	p.port.Shift(channel, code, 256, 1)
}
