package ad936x

import (
	"context"
	"errors"
	"fmt"
	"time"

	"hbtest/driver"
	"hbtest/internal/iiod"
)

// radio does everything over one connection, so that requests stay in order.
type radio struct {
	config config
	conn   *iiod.Conn
	clock  driver.Clock
	*board
	halted bool
	// unsettled says that a recovery has yet to set the rate and synchronize.
	unsettled bool
	// inDoubt says that the tuning has not been checked since the link was lost.
	inDoubt bool

	rate   float64 // what both ends run at; 0 until tuned
	widest float64 // analog bandwidth of the chip, in Hz
	tx, rx *end    // nil until tuned

	playing   []byte // the frames in the cyclic buffer
	bufferUp  bool   // whether the cyclic buffer is open
	roundTrip time.Duration
	queue     queue
}

func (r *radio) Identity() driver.Identity { return r.identity }

// connect finds the board on a new connection.
func (r *radio) connect(ctx context.Context) error {
	r.bufferUp = false
	described, err := r.conn.Describe(ctx)
	if err != nil {
		return err
	}
	found, err := findBoard(described, r.config.Model)
	if err != nil {
		r.conn.Close()
		return fmt.Errorf("%v: %w", r.conn, err)
	}
	r.board = found
	return nil
}

// shutDown mutes, and stops the transmit LO, which leaks even then. Mute leaves
// it running, because it would come back with another phase.
func (r *radio) shutDown(ctx context.Context) error {
	muteErr := r.mute(ctx)
	if !r.conn.Connected() {
		return muteErr
	}
	var settings []iiod.Setting
	for _, chip := range r.chips {
		if attr := chip.Out(txLO, "powerdown"); chip.Has(attr) {
			settings = append(settings, iiod.Want(attr, "1"))
		}
		// This clears the register that the chip's test tone and test pattern share.
		if attr := chip.Debug("bist_prbs"); chip.Has(attr) {
			r.conn.Write(attr, "0")
		}
	}
	return errors.Join(muteErr, r.conn.Set(ctx, settings...))
}

// takeOver shuts down a board as it was found. A chip that was left asleep
// refuses every setting, so it is brought to its alert state, which sends nothing.
func (r *radio) takeOver(ctx context.Context) error {
	err := r.shutDown(ctx)
	if refusal, is := errors.AsType[*iiod.Refusal](err); !is || refusal.Errno != iiod.InvalidValue {
		return err
	}
	for _, chip := range r.chips {
		r.conn.Write(chip.Attr("ensm_mode"), "alert")
	}
	return r.shutDown(ctx)
}

func (r *radio) Halt(ctx context.Context) error {
	if r.halted {
		return nil
	}
	defer r.conn.Close()
	r.tx, r.rx = nil, nil
	if err := r.insist(ctx, r.shutDown); err != nil {
		return fmt.Errorf("the transmitter may still be on; cut its power: %w", err)
	}
	r.halted = true
	return nil
}

// insist runs a muting step, on a new connection if need be.
func (r *radio) insist(ctx context.Context, step func(context.Context) error) error {
	if !r.conn.Connected() {
		r.bufferUp, r.inDoubt = false, true
	}
	return r.conn.Insist(ctx, func(ctx context.Context) error {
		err := step(ctx)
		r.inDoubt = r.inDoubt || !r.conn.Connected()
		return err
	})
}

// ready checks the tuning of a board that may have restarted unseen.
func (r *radio) ready(ctx context.Context) error {
	if r.inDoubt && r.conn.Connected() {
		return r.Recover(ctx)
	}
	return nil
}

// Recover writes only the tuning that the board has lost, since a retune gives
// the channels new phases.
func (r *radio) Recover(ctx context.Context) error {
	if r.halted {
		return fmt.Errorf("%v: the radio has been halted", r.conn)
	}
	err := r.reconnect(ctx)
	r.inDoubt = err != nil
	return err
}

func (r *radio) reconnect(ctx context.Context) error {
	// Hanging up would close the cyclic buffer under full gain, so mute first if possible.
	if r.conn.Connected() {
		_ = r.mute(ctx) // repeated below, on the new connection
	}
	if err := r.connect(ctx); err != nil {
		return err
	}
	quiet := r.mute
	if r.tx == nil {
		quiet = r.shutDown
	}
	if err := quiet(ctx); err != nil {
		return err
	}
	r.queue.asked = 0
	if r.rx != nil {
		r.rx.forgetLevel()
	}
	if r.rate == 0 {
		return nil
	}
	// A board that lost any setting has restarted, and its chips are out of step.
	if err := r.conn.Verify(ctx, r.wanted()...); errors.Is(err, driver.ErrStateLost) {
		r.unsettled = true
	} else if err != nil {
		return err
	}
	if err := r.setRate(ctx, r.unsettled); err != nil {
		return err
	}
	r.unsettled = false
	return r.restore(ctx)
}

func (r *radio) Check(ctx context.Context) []driver.Finding {
	findings := []driver.Finding{
		iiod.Finding("identity", fmt.Sprintf("%s, as %[2]dR%[2]dT", r.identity.Model, r.channels), nil),
		iiod.Finding("muting", "most attenuation and no tones, read back", r.mute(ctx)),
	}
	if r.tx != nil || r.rx != nil {
		findings = append(findings, iiod.Finding("tuning", "read back", r.conn.Verify(ctx, r.wanted()...)))
	}
	if !r.hasOverflowFlag() {
		return append(findings, driver.Finding{Test: "overflow flag", Verdict: driver.Unverifiable,
			Detail: "iiod offers no register access; run it as root, with debugfs mounted"})
	}
	var status string
	r.conn.ReadRegister(r.adc, statusRegister, &status)
	return append(findings, iiod.Finding("overflow flag", "readable", r.conn.Flush(ctx)))
}

var (
	_ driver.Transceiver = (*radio)(nil)
	_ driver.Recoverer   = (*radio)(nil)
	_ driver.Checker     = (*radio)(nil)
)
