package buses

import (
	"time"

	"hbtest/internal/emulator"
	"hbtest/internal/spiwire"
)

func init() {
	emulator.Register("spidev", startSpidev)
	emulator.Register("gpio-spi", startGPIO)
	emulator.Register("serprog", startSerprog)
}

// carrier is the part of each bus that its boards' emulators attach to.
type carrier struct {
	wire spiwire.Wire
	port emulator.Port
}

func (c *carrier) Wire() *spiwire.Wire { return &c.wire }

func wireTime(bytes int, hertz uint32) time.Duration {
	return time.Duration(bytes) * 8 * time.Second / time.Duration(hertz)
}
