// Package spiwire is the wiring between a bus's emulator and the emulators of
// its chips: SPI in mode 0, bit by bit, and GPIO lines.
package spiwire

import (
	"sync"
)

// Chip is what hangs on the wires. The wire is locked during its methods.
type Chip interface {
	// Select tells of an edge on one of the bus's own selects.
	Select(index int, active bool)
	// Clock is a rising edge. The chip returns what it drives on its output.
	Clock(in bool) (out, driving bool)
	// Line tells of an edge on a GPIO line.
	Line(name string, high bool)
}

// Carrier is the emulator of a bus.
type Carrier interface{ Wire() *Wire }

// Wire joins one bus to its chips. The zero value is ready. Hold the lock
// around Select, Clock and Exchange, and to look at a chip.
type Wire struct {
	sync.Mutex
	// Veto, if set, is asked before a line is set. Its error fails the call.
	Veto func(name string, high bool) error
	// Sense, if set, gives the level of an input line.
	Sense func(name string) bool

	chips  []Chip
	levels map[string]bool
	owners map[string]*line
}

// Attach connects a chip.
func (w *Wire) Attach(chip Chip) {
	w.Lock()
	defer w.Unlock()
	w.chips = append(w.chips, chip)
}

// Select moves one of the bus's selects.
func (w *Wire) Select(index int, active bool) {
	for _, chip := range w.chips {
		chip.Select(index, active)
	}
}

// Clock is one rising edge. The return line reads low if no chip drives it. If
// several do it reads high, so that a fight never passes for an answer.
func (w *Wire) Clock(out bool) (in bool) {
	drivers := 0
	for _, chip := range w.chips {
		if level, driving := chip.Clock(out); driving {
			in, drivers = level, drivers+1
		}
	}
	return in || drivers > 1
}

// Exchange clocks bytes, top bit first, and puts those that come back in their place.
func (w *Wire) Exchange(data []byte) {
	for i, out := range data {
		data[i] = 0
		for mask := byte(0x80); mask != 0; mask >>= 1 {
			if w.Clock(out&mask != 0) {
				data[i] |= mask
			}
		}
	}
}
