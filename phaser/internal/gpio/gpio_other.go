//go:build !linux

package gpio

import (
	"fmt"
	"runtime"

	"hbtest/driver"
	"hbtest/internal/host"
)

func (c chips) Output(line string, _ int) (host.Line, error) { return c.Input(line) }

func (chips) Input(string) (host.Line, error) {
	return nil, fmt.Errorf("%w on %s: GPIO lines need Linux; use a serprog bus and its own select", driver.ErrUnsupported, runtime.GOOS)
}
