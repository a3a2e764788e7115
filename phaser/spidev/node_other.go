//go:build !linux

package spidev

import (
	"fmt"
	"runtime"

	"hbtest/driver"
	"hbtest/internal/host"
)

func openNode(string) (host.SPI, error) {
	return nil, fmt.Errorf("%w on %s: spidev needs Linux; use a serprog bus", driver.ErrUnsupported, runtime.GOOS)
}
