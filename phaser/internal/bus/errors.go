package bus

import (
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"syscall"
	"time"

	"hbtest/driver"
	"hbtest/internal/units"
)

// OpenError adds the way out to a failure to open a device node: the group
// that may use it, or what to do if it is missing.
func OpenError(err error, group, missing string) error {
	switch {
	case errors.Is(err, driver.ErrUnsupported):
		return err
	case errors.Is(err, fs.ErrPermission):
		return fmt.Errorf("%w; join the %s group (sudo usermod -aG %[2]s $USER) and log in again", err, group)
	case errors.Is(err, syscall.EBUSY):
		return fmt.Errorf("%w; stop the program or kernel driver that holds it", driver.ErrBusy)
	case errors.Is(err, fs.ErrNotExist):
		return fmt.Errorf("%w: %w; %s", driver.ErrDisconnected, err, missing)
	}
	return fmt.Errorf("%w; %s", err, missing)
}

// LineError is OpenError for a GPIO line.
func LineError(line string, err error) error {
	return fmt.Errorf("line %s: %w", line, OpenError(err, "gpio", "gpioinfo lists the chips and their lines"))
}

// CallError classes a failed system call on an open device. It passes nil.
func CallError(err error) error {
	switch {
	case err == nil:
		return nil
	case errors.Is(err, syscall.ETIMEDOUT):
		return fmt.Errorf("%w: %w", driver.ErrTimeout, err)
	}
	return fmt.Errorf("%w: %w", driver.ErrDisconnected, err)
}

// FileResource names a device node for [driver.Exclusive], whichever of its
// links the rig file gives.
func FileResource(path string) string {
	if resolved, err := filepath.EvalSymlinks(path); err == nil {
		path = resolved
	}
	return "file:" + path
}

// ValidateTimeout checks a time to wait under a key.
func ValidateTimeout(key string, timeout time.Duration) error {
	if timeout <= 0 {
		return driver.BadSetting(key, "it must be above 0, as in 1s")
	}
	return nil
}

// ValidateSpeed checks the key "speed".
func ValidateSpeed(speed units.Frequency) error {
	if speed < 1e3 || speed > 1e8 {
		return driver.BadSetting("speed", "%v is out of range; use 1 kHz to 100 MHz", speed)
	}
	return nil
}
