package command

import (
	"cmp"
	"context"
	"errors"
	"strings"
	"time"

	"hbtest/driver"
	"hbtest/internal/host"
	"hbtest/phaser/internal/bus"
)

func init() {
	driver.Register(driver.Type{Name: "command", Summary: "A board driven by a program of your own", New: func() driver.Config {
		return &config{Timeout: 2 * time.Second, Startup: 10 * time.Second}
	}})
}

type config struct {
	Command      []string      `yaml:"command" required:"true" doc:"The program and its arguments. It runs in the rig file's folder, without a shell."`
	Channels     int           `yaml:"channels" required:"true" min:"1" max:"65536" doc:"Number of shifters or switches."`
	Codes        int           `yaml:"codes" required:"true" min:"1" max:"4096" doc:"Number of phase codes: 64 for 6 bits, 1 for switches."`
	GainSteps    int           `yaml:"gain_steps" min:"0" max:"255" doc:"Number of steps down from full gain."`
	CanSwitchOff bool          `yaml:"can_switch_off" doc:"Whether a channel can be switched off."`
	Resource     string        `yaml:"resource" doc:"Names the hardware for locking, as in file:/dev/ttyUSB0; by default the command does."`
	Settling     time.Duration `yaml:"settling" doc:"Wait between the program's answer and a valid signal."`
	Timeout      time.Duration `yaml:"timeout" doc:"Longest wait for an answer, and for the program to exit."`
	Startup      time.Duration `yaml:"startup" doc:"Longest wait for the program to print ready."`
}

func (c *config) Validate() error {
	switch {
	case len(c.Command) == 0 || c.Command[0] == "":
		return driver.BadSetting("command", "give the program and its arguments as a list, as in [python3, board.py]")
	case c.Codes == 1 && !c.CanSwitchOff && c.GainSteps == 0:
		return driver.BadSetting("codes", "a board with one code sets nothing; give it more codes, or can_switch_off: true")
	}
	return cmp.Or(bus.ValidateTimeout("timeout", c.Timeout), bus.ValidateTimeout("startup", c.Startup))
}

func (c *config) String() string { return strings.Join(c.Command, " ") }

func (c *config) Info() driver.BoardInfo {
	return driver.BoardInfo{Channels: c.Channels, Codes: c.Codes, GainSteps: c.GainSteps, CanSwitchOff: c.CanSwitchOff, Settling: c.Settling}
}

func (c *config) Resources() []string { return []string{cmp.Or(c.Resource, "command:"+c.String())} }

func (c *config) Open(ctx context.Context, env driver.Env) (driver.Device, error) {
	d := &device{config: c, spawn: func() (*child, error) { return startProcess(c, env.Dir) }}
	if env.Emulator != nil {
		spawn, ok := env.Emulator.InProcess.(host.Spawn)
		if !ok {
			return nil, errors.New("its emulator is not that of a command")
		}
		d.spawn = func() (*child, error) { return newChild(spawn()), nil }
	}
	if err := d.Recover(ctx); err != nil {
		return nil, err
	}
	return d, nil
}

var (
	_ driver.BoardConfig = (*config)(nil)
	_ driver.Exclusive   = (*config)(nil)
)
