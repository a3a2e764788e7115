package bench

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"hbtest/driver"
	"hbtest/driver/rig"
)

// Forever is a hold that only an interruption ends.
const Forever time.Duration = math.MaxInt64

// State is what the boards were set to.
type State struct {
	Header
	// TxCodes and RxCodes have a row per antenna and a column per chain; -1 is
	// off or absent.
	TxCodes [][]int `json:"tx_codes"`
	RxCodes [][]int `json:"rx_codes"`
	// Volatile names the boards that lose the state when the rig is halted, and
	// Unverified those that cannot confirm that they took it.
	Volatile   []string `json:"volatile"`
	Unverified []string `json:"unverified"`
}

// Set puts the boards in one state, tells applied, and holds the state for a
// time. A nil hold is [Forever] if a real board needs that, and otherwise none.
// An interruption is the normal end of a hold for ever.
func (t Target) Set(ctx context.Context, beams Beams, hold *time.Duration, applied func(*State, time.Duration) error) error {
	return t.useWith(ctx, beams, func(s *session, tx, rx driver.Setting) error {
		wiring := s.Wiring()
		state := &State{s.header, codesOf(tx, wiring.Tx.Frontend.Array), codesOf(rx, wiring.Rx.Frontend.Array), []string{}, []string{}}
		state.describeBoards(ctx, s.Rig)
		var d time.Duration
		if hold != nil {
			d = *hold
		} else if len(state.Volatile) > 0 && s.World == nil {
			d = Forever
		}
		if err := applied(state, d); err != nil {
			return err
		}
		if err := s.wait(ctx, d, s.Verify); d != Forever || !errors.Is(err, context.Canceled) {
			return err
		}
		return nil
	})
}

// passiveBoards are the types that halting leaves as they are, unless they can
// switch off.
var passiveBoards = []string{"pe44820", "shift-register"}

func (s *State) describeBoards(ctx context.Context, r *rig.Rig) {
	for _, d := range r.Devices() {
		board, ok := d.Device.(driver.Board)
		if !ok {
			continue
		}
		if board.Info().CanSwitchOff || !slices.Contains(passiveBoards, r.Config.DeviceType(d.Name)) {
			s.Volatile = append(s.Volatile, d.Name)
		}
		_, verified := board.(driver.Verifier)
		if checker, ok := board.(driver.Checker); ok && verified {
			verified = !slices.ContainsFunc(checker.Check(ctx), func(f driver.Finding) bool { return f.Verdict != driver.Passed })
		}
		if !verified {
			s.Unverified = append(s.Unverified, d.Name)
		}
	}
}

// useWith is use with the beams applied and read back. They are resolved before
// anything is opened.
func (t Target) useWith(ctx context.Context, beams Beams, work func(s *session, tx, rx driver.Setting) error) error {
	wiring, err := t.Config.Wiring()
	if err != nil {
		return err
	}
	tx, rx, err := beams.settings(wiring)
	if err != nil {
		return err
	}
	return t.use(ctx, func(s *session) (err error) {
		if beams.steers() {
			if err = s.calibrate(t); err == nil {
				tx, rx, err = beams.settings(s.believed)
			}
			if err != nil {
				return err
			}
		}
		if err := cmp.Or(s.checkOff(Tx, tx), s.checkOff(Rx, rx)); err != nil {
			return err
		}
		if err := s.Apply(ctx, tx, rx); err != nil {
			return err
		}
		if err := s.Verify(ctx); err != nil {
			return err
		}
		return work(s, tx, rx)
	})
}

// checkOff refuses a path that is off on a board that has no such state.
func (s *session) checkOff(side Side, setting driver.Setting) error {
	end := side.of(&s.believed)
	for _, d := range s.Devices() {
		if board, ok := d.Device.(driver.Board); !ok || board.Info().CanSwitchOff {
			continue
		}
		for _, e := range end.Elements {
			if e.Board == d.Name && setting[end.Frontend.Index(e.Antenna, e.Chain)].Off {
				return fmt.Errorf("--%s: board %s cannot switch antenna %d, chain %d off; give it a code", side, d.Name, e.Antenna+1, e.Chain+1)
			}
		}
	}
	return nil
}
