package arrayfile

import (
	"fmt"

	"hbtest/driver"
)

// ReadShifterTable reads a shifter's measured responses.
func ReadShifterTable(path string, frequency float64) (driver.Table, error) {
	return nil, fmt.Errorf("%s: shifter tables cannot be read yet", path)
}
