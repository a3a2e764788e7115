package adar1000

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"hbtest/driver"
	"hbtest/phaser"
	"hbtest/phaser/internal/board"
)

type device struct {
	config *config
	dir    direction
	bus    phaser.Bus
	chips  []*chip
	// groups holds the chips of each select.
	groups [][]*chip
	batch  batch

	// ready says that the chips were set up in this generation of the bus, and
	// that nothing has failed since.
	ready      bool
	generation int
	// marked says that the scratchpads hold the mark, unless a chip has restarted.
	marked bool
	// lost is a restart that Verify has yet to report.
	lost error
	// applied says that the caller counts on the last Apply, and undone that a
	// set-up has since turned the paths off.
	applied, undone bool
	halted          bool
}

func (c *config) Open(ctx context.Context, env driver.Env) (driver.Device, error) {
	bus, err := board.Bus(env, c.Bus)
	if err != nil {
		return nil, err
	}
	d := &device{config: c, dir: receive, bus: bus}
	if c.Direction == "tx" {
		d.dir = transmit
	}
	for i, config := range c.Chips {
		next := &chip{number: i + 1, config: config}
		d.chips = append(d.chips, next)
		group := slices.IndexFunc(d.groups, func(g []*chip) bool {
			return g[0].config.SelectLine == config.SelectLine && (config.SelectLine != "" || g[0].config.Select == config.Select)
		})
		if group < 0 {
			group, d.groups = len(d.groups), append(d.groups, nil)
		}
		d.groups[group] = append(d.groups[group], next)
	}
	for _, group := range d.groups {
		if err := d.attach(env.Name, group); err != nil {
			return nil, err
		}
	}
	if c.Reset {
		if err := d.reset(ctx); err != nil {
			return nil, err
		}
	}
	if err := d.setUp(ctx); err != nil {
		if c.PA != nil { // the chips that do answer may have their gates at 0 V
			err = errors.Join(err, d.Halt(ctx))
		}
		return nil, err
	}
	if c.ReadBack {
		return readable{d}, nil
	}
	return d, nil
}

func (d *device) attach(name string, group []*chip) error {
	claim := phaser.Claim{Board: name, Protocol: typeName, Select: group[0].config.Select, SelectLine: group[0].config.SelectLine,
		LoadLine: d.config.Load, Reads: d.config.ReadBack, LongestFrame: 5, MaxSpeed: maxSpeed}
	for _, c := range group {
		claim.Addresses = append(claim.Addresses, c.config.Address)
	}
	if d.config.Reset {
		// A reset reaches all four, so no other board may share the select.
		claim.Addresses = []int{0, 1, 2, 3}
	}
	target, err := d.bus.Attach(claim)
	for _, c := range group {
		c.target = target
	}
	return err
}

func (d *device) Identity() driver.Identity {
	return driver.Identity{Model: fmt.Sprintf("%d x ADAR1000 (%s)", len(d.chips), d.config.Direction)}
}

func (d *device) Info() driver.BoardInfo { return d.config.Info() }

func (d *device) send(ctx context.Context) error {
	err := d.batch.send(ctx, d.bus)
	if err != nil {
		d.ready = false
	}
	return err
}

// prepare sets the chips up again if their state is in doubt.
func (d *device) prepare(ctx context.Context) error {
	if d.halted {
		return board.ErrHalted
	}
	if d.ready && d.generation == d.bus.Generation() {
		return nil
	}
	return d.setUp(ctx)
}

// Recover sets the chips up at once, because their gate bias may be wrong.
func (d *device) Recover(ctx context.Context) error {
	d.ready, d.applied = false, false
	if err := d.bus.Recover(ctx); err != nil {
		return err
	}
	return d.prepare(ctx)
}

// Halt turns the paths off and then pinches the amplifiers off. It never resets.
func (d *device) Halt(ctx context.Context) error {
	if d.halted {
		return nil
	}
	d.halted = true
	err := board.Insist(ctx, d.bus, func(ctx context.Context) error {
		d.forget()
		d.park()
		d.expectHeld()
		return d.send(ctx)
	})
	if err != nil && d.config.PA != nil {
		return fmt.Errorf("the amplifiers may still be on, so turn their drain supply off: %w", err)
	}
	return err
}

var (
	_ driver.Board     = (*device)(nil)
	_ driver.Recoverer = (*device)(nil)
	_ driver.Verifier  = readable{}
	_ driver.Preloader = (*device)(nil)
	_ driver.Checker   = (*device)(nil)
)
