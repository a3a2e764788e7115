// Package host describes the thin layer between the board drivers and the
// operating system. Under --sim, emulators stand in for it.
package host

import "io"

// Kernel is the [hbtest/driver.Endpoint.InProcess] of a bus's emulator.
type Kernel struct {
	GPIO GPIO
	// OpenSPI opens a spidev node. It is nil on other buses.
	OpenSPI func(path string) (SPI, error)
}

// GPIO hands out lines, named as in the rig file.
type GPIO interface {
	Output(line string, level int) (Line, error)
	Input(line string) (Line, error)
}

// Line is a requested GPIO line.
type Line interface {
	SetValue(level int) error
	Value() (int, error)
	Close() error
}

// SPI is an open spidev node.
type SPI interface {
	// Ioctl makes the system call. Addresses within arg point into memory.
	Ioctl(request uint32, arg, memory []byte) (int, error)
	Close() error
}

// Spawn stands in for starting a child process. The child ends with its input.
type Spawn func() (stdin io.WriteCloser, stdout io.ReadCloser)
