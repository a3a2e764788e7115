package driver

import (
	"errors"
	"fmt"
)

// Transient errors: a retake or a reconnection may cure them. See [Transient].
var (
	ErrTimeout      = errors.New("no answer in time")
	ErrDisconnected = errors.New("connection lost")
	ErrGarbled      = errors.New("garbled reply")
	ErrOverflow     = errors.New("samples were lost")
	ErrStateLost    = errors.New("the board lost its state")
)

// Errors that trying again does not cure.
var (
	ErrBusy        = errors.New("in use by another program")
	ErrUnsupported = errors.New("not supported")
	ErrClipped     = errors.New("samples exceed full scale")
)

// ErrNotMuted is wrapped by the error of [Rig.Halt] if muting could not be confirmed.
var ErrNotMuted = errors.New("THE TRANSMITTER MAY STILL BE ON; switch it off by hand")

// Transient reports whether err may go away after [Recoverer.Recover].
func Transient(err error) bool {
	for _, transient := range []error{ErrTimeout, ErrDisconnected, ErrGarbled, ErrOverflow, ErrStateLost} {
		if errors.Is(err, transient) {
			return true
		}
	}
	return false
}

// DeviceError is a failure of a named device. The command exits with status 3.
// Drivers return plain errors that give the address or port and the way out;
// the rig adds the device's name.
type DeviceError struct {
	Device string
	Err    error
}

func (e *DeviceError) Error() string { return fmt.Sprintf("device %s: %v", e.Device, e.Err) }

func (e *DeviceError) Unwrap() error { return e.Err }

// SettingError is a mistake in a rig file. The command exits with status 2.
// The rig file's reader adds the file and the key's line.
type SettingError struct {
	// Key is relative to the section being checked, with dots between levels
	// and list positions from 0, as in "chips.1.address".
	Key string
	Err error
}

func (e *SettingError) Error() string { return fmt.Sprintf("%s: %v", e.Key, e.Err) }

func (e *SettingError) Unwrap() error { return e.Err }

// BadSetting returns a [SettingError] whose text is formatted as by [fmt.Errorf].
func BadSetting(key, format string, args ...any) error {
	return &SettingError{Key: key, Err: fmt.Errorf(format, args...)}
}
