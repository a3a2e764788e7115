// Package soapyapi is SoapySDR 0.8's C interface in Go's types. The driver uses
// it, and either the real library or the emulator's stand-in provides it.
package soapyapi

import (
	"time"

	"hbtest/driver"
)

// Library makes devices.
type Library interface {
	Make(args string) (Device, error)
}

// Direction is SOAPY_SDR_TX or SOAPY_SDR_RX.
type Direction int32

// The directions.
const (
	TX Direction = iota
	RX
)

// Quantity names a family of functions: setX, getX and getXRange.
type Quantity string

// The quantities, in Hz but for Gain, which is in dB.
const (
	Frequency  Quantity = "Frequency"
	SampleRate Quantity = "SampleRate"
	Bandwidth  Quantity = "Bandwidth"
	Gain       Quantity = "Gain"
)

// Selector names a family of functions: setX, getX and listXs.
type Selector string

// The selectors. Only Antenna heeds the port.
const (
	Antenna     Selector = "Antenna"
	ClockSource Selector = "ClockSource"
	TimeSource  Selector = "TimeSource"
)

// Port is one channel in one direction.
type Port struct {
	Direction Direction
	Channel   int
}

// Device is one radio. A setter that its module lacks succeeds and does nothing.
type Device interface {
	Close() error
	Keys() (driverKey, hardwareKey string)
	Channels(Direction) int

	Set(Quantity, Port, float64) error
	Get(Quantity, Port) (float64, error)
	Ranges(Quantity, Port) ([]driver.Range, error)
	// SetManualGain turns a receive channel's AGC off, and reports whether it is.
	SetManualGain(channel int) (bool, error)

	Select(Selector, Port, string) error
	Selected(Selector, Port) string
	Choices(Selector, Port) []string
	// Sensor returns a reading, or "" if the radio has no such sensor.
	Sensor(name string) string

	HasTime() bool
	// Time returns the radio's time: now for "", and at the last pulse for "PPS".
	Time(what string) (time.Duration, error)
	// SetTime sets the radio's time: at once for "", and at the next pulse for "PPS".
	SetTime(value time.Duration, what string) error

	// Stream sets up a stream of CF32 samples.
	Stream(direction Direction, channels []int, args string) (Stream, error)
}

// Flags go with a stream's calls.
type Flags int32

// The flags.
const (
	EndBurst Flags = 2
	HasTime  Flags = 4
)

// Stream carries one buffer per channel. Reads and writes may be partial.
type Stream interface {
	// Activate starts the stream, for count samples or, with 0, for ever.
	Activate(flags Flags, start time.Duration, count int) error
	Deactivate() error
	Close() error
	Read(dst [][]complex64, timeout time.Duration) (count int, flags Flags, stamp time.Duration, err error)
	Write(src [][]complex64, flags Flags, start, timeout time.Duration) (count int, err error)
	// Status returns the next event of a transmit stream; nil for a finished burst.
	Status(timeout time.Duration) error
}

// Code is the error code of a stream's call.
type Code int32

// The codes.
const (
	Timeout Code = -1 - iota
	StreamError
	Corruption
	Overflow
	NotSupported
	TimeError
	Underflow
)

func (c Code) Error() string {
	names := []string{"TIMEOUT", "STREAM_ERROR", "CORRUPTION", "OVERFLOW", "NOT_SUPPORTED", "TIME_ERROR", "UNDERFLOW"}
	if c > Timeout || c < Underflow {
		return "an unknown SoapySDR error"
	}
	return "SOAPY_SDR_" + names[Timeout-c]
}
