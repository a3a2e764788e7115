package driver

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"
)

// haltTimeout bounds the halting of each device, reconnection included.
const haltTimeout = 10 * time.Second

// Rig is a set of open devices, joined by a [Wiring]. It keeps the transmitter
// under the ceiling, and names the device in every error. One goroutine uses it
// at a time; to stop it from another, end the context.
//
// Call [NewRig], defer [Rig.Halt], [Rig.Add] each device, then [Rig.Start].
type Rig struct {
	wiring  Wiring
	clock   Clock
	stage   Stage
	devices []NamedDevice
	path    Path

	boards   []*wiredBoard
	settling time.Duration

	transmitter         Transmitter
	receiver            Receiver
	timed               bool
	attenuations, gains Range
	onAir               bool
	conjugated          [][]complex64
}

// NamedDevice is a device with its name in the rig file.
type NamedDevice struct {
	Name   string
	Device Device
}

// NewRig returns a rig with no devices yet.
func NewRig(wiring Wiring, clock Clock, stage Stage) *Rig {
	return &Rig{wiring: wiring, clock: clock, stage: stage, path: Air}
}

// Add hands an open device to the rig, which will halt it.
func (r *Rig) Add(name string, device Device) {
	r.devices = append(r.devices, NamedDevice{name, device})
}

// Wiring returns the rig's wiring. Treat it as read-only.
func (r *Rig) Wiring() Wiring { return r.wiring }

// Clock returns the clock that the rig waits on.
func (r *Rig) Clock() Clock { return r.clock }

// Stage returns what surrounds the rig.
func (r *Rig) Stage() Stage { return r.stage }

// Devices lists the devices in the order of their opening.
func (r *Rig) Devices() []NamedDevice { return slices.Clone(r.devices) }

// Start checks each device against its place in the wiring, and tunes the
// synthesizers and radios. Nothing is transmitted.
func (r *Rig) Start(ctx context.Context) error {
	if err := r.wireBoards(); err != nil {
		return err
	}
	return r.tune(ctx)
}

// BeginTrial mutes the transmitter and tells the stage that a trial begins.
// Boards that cannot be read back are written whole at the next [Rig.Apply], so
// that a lost bit or a brown-out spoils one trial at most.
func (r *Rig) BeginTrial(ctx context.Context, trial int) error {
	if err := r.Mute(ctx); err != nil {
		return err
	}
	for _, wired := range r.boards {
		recoverer, forgets := wired.board.(Recoverer)
		known := wired.known
		wired.known = false // so that a trial does not depend on what came before it
		if _, verifies := wired.board.(Verifier); forgets && !verifies && known {
			// A fault of the link shows again at the next Apply, which is retried.
			if err := recoverer.Recover(ctx); err != nil && !Transient(err) {
				return blame(wired.name, err)
			}
		}
	}
	return r.stage.BeginTrial(ctx, trial)
}

// Route mutes the transmitter and connects a path, unless it is connected.
// A rig starts on [Air].
func (r *Rig) Route(ctx context.Context, path Path) error {
	if path == r.path {
		return nil
	}
	if err := r.Mute(ctx); err != nil {
		return err
	}
	r.path = ""
	if err := r.stage.Route(ctx, path); err != nil {
		return err
	}
	r.path = path
	return nil
}

// Recover makes the devices usable again after a [Transient] error. The boards'
// states count as unknown until the next [Rig.Apply].
func (r *Rig) Recover(ctx context.Context) error {
	for _, board := range r.boards {
		board.known = false
	}
	// A dead bus must not keep the radio after it from coming back muted.
	var failures []error
	for _, d := range r.devices {
		if recoverer, ok := d.Device.(Recoverer); ok {
			failures = append(failures, blame(d.Name, recoverer.Recover(ctx)))
		}
	}
	return errors.Join(failures...)
}

// Halt mutes the transmitter, then halts the devices in reverse order. It goes
// on past errors and panics, and works after ctx has ended.
func (r *Rig) Halt(ctx context.Context) error {
	ctx = context.WithoutCancel(ctx)
	// The radio's own Halt mutes again, and reports it if that fails too.
	_ = guarded(ctx, r.Mute)
	var failures []error
	for _, d := range slices.Backward(r.devices) {
		err := guarded(ctx, d.Device.Halt)
		if err != nil && d.Name == r.wiring.Tx.Radio && r.onAir {
			err = fmt.Errorf("%w: %w", ErrNotMuted, err)
		}
		failures = append(failures, blame(d.Name, err))
	}
	r.devices, r.boards, r.onAir = nil, nil, false
	return errors.Join(failures...)
}

func guarded(ctx context.Context, step func(context.Context) error) (err error) {
	ctx, cancel := context.WithTimeout(ctx, haltTimeout)
	defer cancel()
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("its driver panicked: %v", cause)
		}
	}()
	return step(ctx)
}

// find returns the named device in the role T.
func find[T Device](r *Rig, name, role string) (found T, err error) {
	for _, d := range r.devices {
		if device, ok := d.Device.(T); ok && d.Name == name {
			return device, nil
		}
	}
	return found, BadSetting("devices."+name, "it is wired as %s but is not one; name another device there", role)
}

// blame adds a device's name to its error.
func blame(device string, err error) error {
	if err == nil {
		return nil
	}
	return &DeviceError{Device: device, Err: err}
}
