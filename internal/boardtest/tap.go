package boardtest

import (
	"fmt"

	"hbtest/internal/spiwire"
)

// Tap is a logic analyser on a bus.
type Tap struct {
	wire   *spiwire.Wire
	bits   int
	frame  []byte
	events []string
}

// Frames returns the frames since the last call, as in "00 28 01".
func (t *Tap) Frames() (frames []string) {
	t.wire.Lock()
	defer t.wire.Unlock()
	frames, t.events = t.events, nil
	return frames
}

// Select implements [spiwire.Chip].
func (t *Tap) Select(_ int, active bool) {
	if !active {
		t.events = append(t.events, fmt.Sprintf("% X", t.frame))
	}
	t.bits, t.frame = 0, t.frame[:0]
}

// Clock implements [spiwire.Chip].
func (t *Tap) Clock(in bool) (out, driving bool) {
	if t.bits%8 == 0 {
		t.frame = append(t.frame, 0)
	}
	if in {
		t.frame[t.bits/8] |= 0x80 >> (t.bits % 8)
	}
	t.bits++
	return false, false
}

// Line implements [spiwire.Chip].
func (t *Tap) Line(string, bool) {}
