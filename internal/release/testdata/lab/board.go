package main

import (
	"context"
	"fmt"
	"os"

	"hbtest/driver"
)

func init() {
	driver.Register(driver.Type{Name: "file-board", Summary: "A board that reads its codes from a file.", New: func() driver.Config { return new(boardConfig) }})
}

type boardConfig struct {
	Path     string `yaml:"path" required:"true" doc:"The file that takes one byte per channel."`
	Channels int    `yaml:"channels" required:"true" min:"1" doc:"The number of shifters."`
}

func (c *boardConfig) Validate() error { return nil }
func (c *boardConfig) Info() driver.BoardInfo {
	return driver.BoardInfo{Channels: c.Channels, Codes: 64}
}
func (c *boardConfig) Resources() []string { return []string{"file:" + c.Path} }

func (c *boardConfig) Open(context.Context, driver.Env) (driver.Device, error) {
	return &board{boardConfig: c}, nil
}

type board struct {
	*boardConfig
	halted bool
}

func (b *board) Identity() driver.Identity { return driver.Identity{Model: "file board"} }

func (b *board) Halt(context.Context) error {
	b.halted = true
	return nil
}

func (b *board) Apply(ctx context.Context, states []driver.State) error {
	if b.halted || len(states) != b.Channels {
		return fmt.Errorf("halted, or not %d states", b.Channels)
	}
	codes := make([]byte, len(states))
	for channel, state := range states {
		if state.Phase >= 64 || state.Gain != 0 || state.Off {
			return fmt.Errorf("channel %d: %w", channel+1, driver.ErrUnsupported)
		}
		codes[channel] = byte(state.Phase)
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	return os.WriteFile(b.Path, codes, 0o644)
}
