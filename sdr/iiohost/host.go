package iiohost

import (
	"context"
	"time"

	"hbtest/driver"
	"hbtest/internal/iiod"
)

const defaultTimeout = 5 * time.Second

func init() {
	driver.Register(driver.Type{
		Name:    "iiod",
		Summary: "a computer that runs iiod, for other devices to name as their host",
		New:     func() driver.Config { return &hostConfig{Timeout: defaultTimeout} },
	})
}

type hostConfig struct {
	Address string        `yaml:"address" required:"true" doc:"The host's name or IP address, with :port if iiod is not on 30431."`
	Timeout time.Duration `yaml:"timeout" doc:"How long the host, and each device on it, may take to answer."`
}

func (c *hostConfig) Validate() error { return iiod.Validate(c.Address, c.Timeout) }

func (c *hostConfig) Resources() []string { return iiod.Resources(c.Address) }

func (c *hostConfig) Open(ctx context.Context, env driver.Env) (driver.Device, error) {
	h, err := c.connect(ctx, env)
	if err != nil {
		return nil, err
	}
	h.conn.Close() // each device on the host makes its own connection
	return h, nil
}

func (c *hostConfig) connect(ctx context.Context, env driver.Env) (*host, error) {
	conn, err := iiod.New(c.Address, c.Timeout, env)
	if err != nil {
		return nil, err
	}
	described, err := conn.Describe(ctx)
	if err != nil {
		conn.Close()
		return nil, err
	}
	return &host{conn: conn, described: described}, nil
}

type host struct {
	conn      *iiod.Conn
	described *iiod.Context
}

func (h *host) Identity() driver.Identity {
	return driver.Identity{Model: "iiod host", Serial: h.described.Value("hw_serial"),
		Version: "iiod " + h.described.Version, Emulated: h.described.Emulated()}
}

func (h *host) Daemon() (string, time.Duration) { return h.conn.Daemon() }

func (h *host) Halt(context.Context) error { return nil }

func (h *host) Check(ctx context.Context) []driver.Finding {
	defer h.conn.Close()
	described, err := h.conn.Describe(ctx)
	if err != nil {
		return []driver.Finding{iiod.Finding("presence", "", err)}
	}
	return []driver.Finding{iiod.Finding("presence", "has "+described.Names(), nil)}
}

var (
	_ driver.Exclusive = (*hostConfig)(nil)
	_ driver.Checker   = (*host)(nil)
	_ iiod.Host        = (*host)(nil)
)
