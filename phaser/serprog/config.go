package serprog

import (
	"cmp"
	"context"
	"net"
	"strconv"
	"strings"
	"time"

	"hbtest/driver"
	"hbtest/internal/units"
	"hbtest/phaser/internal/bus"
)

func init() {
	driver.Register(driver.Type{Name: "serprog", Summary: "SPI adapter on a serial port or TCP, such as a Raspberry Pi Pico", New: func() driver.Config {
		return &config{Baud: 115200, Speed: 1e6, Timeout: time.Second, Startup: 5 * time.Second}
	}})
}

type config struct {
	Port    string          `yaml:"port" doc:"Serial port, as in /dev/ttyACM0 or COM3. Give this or address."`
	Address string          `yaml:"address" doc:"host:port of a raw TCP server such as ser2net. Give this or port."`
	Baud    int             `yaml:"baud" min:"300" max:"12000000" doc:"Speed of the serial line; native USB adapters ignore it."`
	Speed   units.Frequency `yaml:"speed" doc:"SPI clock."`
	Timeout time.Duration   `yaml:"timeout" doc:"Longest wait for an answer, beyond its time on the wire."`
	Startup time.Duration   `yaml:"startup" doc:"How long to retry the handshake; opening the port reboots an Arduino."`
}

func (c *config) Validate() error {
	if (c.Port == "") == (c.Address == "") {
		return driver.BadSetting("port", "give either port, as in /dev/ttyACM0, or address, as in pi.local:2000")
	}
	if c.Address != "" {
		name, port, err := net.SplitHostPort(c.Address)
		if number, _ := strconv.Atoi(port); err != nil || name == "" || number < 1 || number > 65535 {
			return driver.BadSetting("address", "%q is not host:port; write it like pi.local:2000", c.Address)
		}
	}
	return cmp.Or(bus.ValidateSpeed(c.Speed), bus.ValidateTimeout("timeout", c.Timeout), bus.ValidateTimeout("startup", c.Startup))
}

func (c *config) Resources() []string {
	if c.Port != "" {
		return []string{bus.FileResource(c.Port)}
	}
	return []string{"tcp:" + strings.ToLower(c.Address)}
}

func (c *config) Open(ctx context.Context, env driver.Env) (driver.Device, error) {
	kernel, err := bus.Kernel(env)
	if err != nil {
		return nil, err
	}
	reach := *c
	if env.Emulator != nil {
		reach.Port, reach.Address = "", env.Emulator.Address
		if strings.HasPrefix(reach.Address, "/") {
			reach.Port, reach.Address = reach.Address, ""
		}
	}
	return bus.Open(ctx, kernel.GPIO, bus.Options{
		Where:   cmp.Or(reach.Port, reach.Address),
		Advice:  "check the adapter's cable and power",
		Timeout: c.Timeout,
		Dial:    reach.dial,
	})
}

var _ driver.Exclusive = (*config)(nil)
