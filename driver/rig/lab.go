package rig

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"hbtest/driver"
)

// programTimeout bounds a positioner's move or a fixture's switching.
const programTimeout = 10 * time.Minute

// lab is the stage of a real rig: the rig's own programs, and its operator.
type lab struct {
	config *Config
	prompt func(ctx context.Context, request string) error
}

func (l *lab) BeginTrial(ctx context.Context, trial int) error {
	if len(l.config.BeforeTrial) == 0 {
		return ctx.Err()
	}
	return l.run(ctx, "before_trial", l.config.BeforeTrial, strconv.Itoa(trial+1))
}

func (l *lab) Route(ctx context.Context, path driver.Path) error {
	if len(l.config.Route) > 0 {
		return l.run(ctx, "route", l.config.Route, string(path))
	}
	if l.prompt == nil {
		return l.config.Explain(driver.BadSetting("route", "someone must %s; run hbtest in a terminal, or name a program here that does it", l.request(path)))
	}
	return l.prompt(ctx, "Please "+l.request(path)+".")
}

func (l *lab) request(path driver.Path) string {
	place := func(fixture *Fixture) string {
		if fixture == nil {
			return "at its known place"
		}
		return fmt.Sprintf("at %.4g° and %v", fixture.Angle.Degrees(), fixture.Distance)
	}
	switch path {
	case driver.KnownSource:
		return "connect transmit chain 1's radio port to one antenna " + place(l.config.Rx.Fixture) + " from the receive array"
	case driver.KnownReceiver:
		return "connect receive chain 1's radio port to one antenna " + place(l.config.Tx.Fixture) + " from the transmit array"
	case driver.RxLoopback:
		return "connect transmit chain 1's radio port, through an attenuator and a splitter, to every receive chain's"
	case driver.TxLoopback:
		return "connect every transmit chain's radio port, through a combiner and an attenuator, to receive chain 1's"
	}
	return "connect both radios to their arrays, as for a run"
}

// run runs one of the rig's programs in the rig file's folder, never through a
// shell. What it prints goes to standard error.
func (l *lab) run(ctx context.Context, key string, program []string, argument string) error {
	limited, cancel := context.WithTimeout(ctx, programTimeout)
	defer cancel()
	name := program[0]
	if strings.ContainsAny(name, `/\`) {
		name, _ = filepath.Abs(l.config.Path(name)) // a failure shows when it is run
	}
	command := exec.CommandContext(limited, name, append(slices.Clone(program[1:]), argument)...)
	command.Dir, command.Stdout, command.Stderr = l.config.Path("."), os.Stderr, os.Stderr
	err := command.Run()
	if ctx.Err() != nil || err == nil {
		return ctx.Err()
	}
	if limited.Err() != nil {
		err = fmt.Errorf("it took more than %v", programTimeout)
	}
	return &driver.DeviceError{Device: key, Err: fmt.Errorf("%q failed: %w; try it by hand in %s", command.Args, err, command.Dir)}
}
