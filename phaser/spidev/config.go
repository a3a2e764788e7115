package spidev

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"hbtest/driver"
	"hbtest/internal/units"
	"hbtest/phaser/internal/bus"
)

func init() {
	driver.Register(driver.Type{Name: "spidev", Summary: "SPI bus of a Linux host", New: func() driver.Config {
		return &config{Speed: 1e6, Buffer: 4096, Timeout: time.Second}
	}})
}

type config struct {
	Device      string          `yaml:"device" required:"true" doc:"Node of select 0, as in /dev/spidev0.0."`
	MoreDevices []string        `yaml:"more_devices" doc:"Nodes of selects 1, 2 and so on, on the same wires."`
	Speed       units.Frequency `yaml:"speed" doc:"SPI clock."`
	Buffer      int             `yaml:"buffer" min:"128" max:"1048576" doc:"The kernel's spidev.bufsiz, in bytes."`
	Timeout     time.Duration   `yaml:"timeout" doc:"Longest wait for a transfer, beyond its time on the wire."`
}

func (c *config) nodes() []string { return append([]string{c.Device}, c.MoreDevices...) }

func (c *config) Validate() error {
	nodes := c.nodes()
	for i, node := range nodes {
		key := "device"
		if i > 0 {
			key = fmt.Sprintf("more_devices.%d", i-1)
		}
		if !strings.HasPrefix(node, "/") {
			return driver.BadSetting(key, "%q is not a device node; give a full path, as in /dev/spidev0.0", node)
		}
		if slices.Contains(nodes[:i], node) {
			return driver.BadSetting(key, "%s is listed twice; list each select once", node)
		}
	}
	return cmp.Or(bus.ValidateSpeed(c.Speed), bus.ValidateTimeout("timeout", c.Timeout))
}

func (c *config) Resources() []string {
	var resources []string
	for _, node := range c.nodes() {
		resources = append(resources, bus.FileResource(node))
	}
	return resources
}

func (c *config) Open(ctx context.Context, env driver.Env) (driver.Device, error) {
	kernel, err := bus.Kernel(env)
	if err != nil {
		return nil, err
	}
	if env.Emulator == nil {
		kernel.OpenSPI = openNode
	} else if kernel.OpenSPI == nil {
		return nil, errors.New("its emulator is not that of spidev")
	}
	return bus.Open(ctx, kernel.GPIO, bus.Options{
		Where:   strings.Join(c.nodes(), ", "),
		Advice:  "see dmesg for the SPI controller's messages",
		Timeout: c.Timeout,
		Dial:    func(context.Context) (bus.Link, error) { return dial(c, kernel.OpenSPI) },
	})
}

var _ driver.Exclusive = (*config)(nil)
