package gpiospi

import (
	"context"
	"fmt"
	"slices"
	"time"

	"hbtest/driver"
	"hbtest/internal/units"
	"hbtest/phaser/internal/bus"
	"hbtest/phaser/internal/gpio"
)

func init() {
	driver.Register(driver.Type{Name: "gpio-spi", Summary: "SPI bus bit-banged on the GPIO lines of a Linux host", New: func() driver.Config {
		return &config{Timeout: time.Second}
	}})
}

type config struct {
	Clock   string          `yaml:"clock" required:"true" doc:"Clock line, as in GPIO21 or gpiochip0:21."`
	DataOut string          `yaml:"data_out" required:"true" doc:"Line from the host to the chips (MOSI)."`
	DataIn  string          `yaml:"data_in" doc:"Line from the chips to the host (MISO); without it the bus is write-only."`
	Selects []string        `yaml:"selects" required:"true" doc:"Lines of selects 0, 1 and so on, active low."`
	Speed   units.Frequency `yaml:"speed" doc:"Fastest clock, for long wires; by default as fast as the lines go."`
	Timeout time.Duration   `yaml:"timeout" doc:"Longest wait for a transfer, beyond its time on the wire."`
}

func (c *config) lines() []string {
	return append([]string{c.Clock, c.DataOut, c.DataIn}, c.Selects...)
}

func (c *config) Validate() error {
	if len(c.Selects) == 0 {
		return driver.BadSetting("selects", "list at least one line, as in [GPIO16]")
	}
	keys, lines := []string{"clock", "data_out", "data_in"}, c.lines()
	for i := range c.Selects {
		keys = append(keys, fmt.Sprintf("selects.%d", i))
	}
	for i, line := range lines {
		if line == "" && keys[i] != "data_in" {
			return driver.BadSetting(keys[i], "name a line, as in GPIO17")
		}
		if err := gpio.Validate(keys[i], line); err != nil {
			return err
		}
		if first := slices.Index(lines, line); first < i {
			return driver.BadSetting(keys[i], "%s is already the bus's %s; use another line", line, keys[first])
		}
	}
	if err := bus.ValidateSpeed(c.Speed); c.Speed != 0 && err != nil {
		return err
	}
	return bus.ValidateTimeout("timeout", c.Timeout)
}

func (c *config) Resources() []string { return gpio.Resources(c.lines()...) }

func (c *config) Open(ctx context.Context, env driver.Env) (driver.Device, error) {
	kernel, err := bus.Kernel(env)
	if err != nil {
		return nil, err
	}
	return bus.Open(ctx, kernel.GPIO, bus.Options{
		Where:   "GPIO bus clocked on " + c.Clock,
		Advice:  "see that gpioinfo still lists the chip",
		Timeout: c.Timeout,
		Dial:    func(context.Context) (bus.Link, error) { return dial(c, kernel.GPIO, env.Clock) },
	})
}

var _ driver.Exclusive = (*config)(nil)
