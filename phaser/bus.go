package phaser

import (
	"context"

	"hbtest/driver"
)

// Bus is an SPI bus in mode 0, most significant bit first, with the GPIO lines
// that its boards use. Boards may share it, also from several goroutines.
type Bus interface {
	driver.Device
	// Attach makes a board's chips reachable. It returns a [driver.SettingError]
	// if the bus cannot carry them, or if they would hear another board's frames.
	Attach(Claim) (Target, error)
	// Transfer sends the frames in order, in as few transactions as the bus
	// allows, and returns once the last select has been released. If it fails,
	// any of the frames may have arrived, and the bus needs Recover.
	Transfer(ctx context.Context, frames []Frame) error
	// Recover reconnects after a failed Transfer, and otherwise does nothing.
	Recover(ctx context.Context) error
	// Generation changes with each reconnection, whichever board asked for it.
	// The state of every chip on the bus is then unknown.
	Generation() int
}

// Claim describes the chips that one board has behind one select.
// GPIO lines are written as in rig files: "GPIO17" or "gpiochip0:17".
type Claim struct {
	// Board is the device's name, and Protocol its type. Boards can share a
	// select if they have the same protocol and different Addresses.
	Board, Protocol string
	// Addresses is empty for chips that take every frame.
	Addresses []int
	// Select is the bus's own select, from 0. It is pulsed with each frame even
	// when the chips listen to SelectLine or LatchLine instead.
	Select int
	// SelectLine is held low during each frame.
	SelectLine string
	// LatchLine is pulsed high after each frame.
	LatchLine string
	// LoadLine is pulsed high after a frame that has [Frame.Load].
	LoadLine string
	// Reads says that the chips answer.
	Reads bool
	// LongestFrame is in bytes, and MaxSpeed is the chips' fastest clock in Hz.
	// Zero leaves either unchecked.
	LongestFrame int
	MaxSpeed     float64
}

// Target stands for a [Claim] on the bus that accepted it.
type Target int

// Frame is one pulse of a select: Write is sent, and then Read is filled.
type Frame struct {
	To          Target
	Write, Read []byte
	// Load pulses the claim's LoadLine afterwards. Such a frame may be empty.
	Load bool
}
