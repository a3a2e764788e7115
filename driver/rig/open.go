package rig

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/mat"

	"hbtest/driver"
	"hbtest/sim"
	"hbtest/training"
)

// Options say how a rig is opened. The zero value opens it as its file describes.
type Options struct {
	// Simulate puts emulators behind the drivers of a rig that has devices.
	Simulate bool
	// Prompt asks the operator to do something, and returns once it is done.
	// Without it, a fixture needs the rig's `route` program.
	Prompt func(ctx context.Context, request string) error
	// Notify, if set, is told when opening has to wait for another run.
	Notify func(message string)
	// Survey, if set, is told how the opening of each device went, and opening
	// goes on past a failure, so that all are reported.
	Survey func(name string, device driver.Device, err error)

	// The rest matter only in simulation: see [sim.Scene].
	Seed    uint64
	Opening string
	// Prior is what channels are drawn from. By default it is the rig's.
	Prior     *training.Prior
	Snapshots []*mat.CDense
}

// Rig is an open rig, tuned and muted. Always [Rig.Halt] it.
type Rig struct {
	*driver.Rig
	Config *Config
	// World is the simulator, or nil on real hardware.
	World *sim.World
	// StandIns names the devices whose drivers are not in use under
	// [Options.Simulate], for want of an emulator.
	StandIns []string

	// releases undo what opening did beside the devices, last first.
	releases []func() error
}

// Open locks, opens and tunes the rig's devices. Nothing is transmitted. If it fails,
// what it had opened is halted.
func (c *Config) Open(ctx context.Context, options Options) (_ *Rig, err error) {
	wiring, err := c.Wiring()
	if err != nil {
		return nil, err
	}
	r, opened := &Rig{Config: c}, false
	var endpoints map[string]driver.Endpoint
	if options.Simulate || c.Simulated() {
		emulation, err := c.emulate(wiring, options)
		if err != nil {
			return nil, err
		}
		r.World, endpoints = emulation.World, emulation.Endpoints
		r.releases = append(r.releases, emulation.Close)
		r.Rig = driver.NewRig(wiring, r.World.Clock(), r.World)
	} else {
		r.Rig = driver.NewRig(wiring, driver.WallClock{}, &lab{config: c, prompt: options.Prompt})
	}
	defer func() {
		if !opened { // after a panic too
			err = errors.Join(c.Explain(err), r.Halt(ctx))
		}
	}()
	if c.Simulated() {
		r.World.AddDevices(r.Rig)
	}
	// Emulators are this process's own, and need no lock.
	if r.World == nil {
		if err := r.lock(ctx, options); err != nil {
			return nil, err
		}
	}
	if err := r.openDevices(ctx, endpoints, options.Survey); err != nil {
		return nil, err
	}
	if err := r.Start(ctx); err != nil {
		return nil, err
	}
	opened = true
	return r, nil
}

func (r *Rig) openDevices(ctx context.Context, endpoints map[string]driver.Endpoint, survey func(string, driver.Device, error)) (failures error) {
	open := map[string]driver.Device{}
	for _, d := range r.Config.devices {
		opened, err := r.openDevice(ctx, d, endpoints, open)
		if err == nil {
			open[d.name] = opened
			r.Add(d.name, opened)
		}
		if survey != nil {
			survey(d.name, opened, err)
		}
		if failures = errors.Join(failures, err); err != nil && (survey == nil || ctx.Err() != nil) {
			break
		}
	}
	return failures
}

func (r *Rig) openDevice(ctx context.Context, d device, endpoints map[string]driver.Endpoint, open map[string]driver.Device) (driver.Device, error) {
	env := driver.Env{Name: d.name, Dir: r.Config.Path("."), Clock: r.Clock(), Devices: map[string]driver.Device{}}
	for _, name := range d.needs() {
		if env.Devices[name] = open[name]; open[name] == nil {
			return nil, &driver.DeviceError{Device: d.name, Err: fmt.Errorf("it needs %s, which did not open", name)}
		}
	}
	if endpoint, ok := endpoints[d.name]; ok {
		env.Emulator = &endpoint
	} else if r.World != nil {
		r.StandIns = append(r.StandIns, d.name)
		return standIn(r.World, d), nil
	}
	opened, err := d.config.Open(ctx, env)
	if setting := new(driver.SettingError); errors.As(err, &setting) {
		return nil, within("devices."+d.name, err)
	} else if err != nil {
		return nil, &driver.DeviceError{Device: d.name, Err: err}
	}
	return opened, nil
}

// Halt mutes the transmitter, halts the devices in reverse order, and lets go of
// all that the rig holds. It works after ctx has ended, and may be called twice.
func (r *Rig) Halt(ctx context.Context) error {
	failures := []error{r.Rig.Halt(ctx)}
	for _, release := range slices.Backward(r.releases) {
		failures = append(failures, release())
	}
	r.releases = nil
	return errors.Join(failures...)
}

// Simulated reports whether a simulator takes part: this program's own, or one
// that a device has declared itself to be.
func (r *Rig) Simulated() bool {
	return r.World != nil || slices.ContainsFunc(r.Devices(), func(d driver.NamedDevice) bool { return d.Device.Identity().Emulated })
}
