package driver

import (
	"context"
	"fmt"
	"slices"
)

// wiredBoard is a board with the paths that its channels serve, at both ends.
type wiredBoard struct {
	name   string
	board  Board
	info   BoardInfo
	tx, rx []Element
	// next is being composed; applied is on the board, if known.
	next, applied []State
	known         bool
}

func (r *Rig) wireBoards() error {
	byName := map[string]*wiredBoard{}
	for side, end := range []End{r.wiring.Tx, r.wiring.Rx} {
		for _, element := range end.Elements {
			wired := byName[element.Board]
			if wired == nil {
				board, err := find[Board](r, element.Board, "a board")
				if err != nil {
					return err
				}
				wired = newWiredBoard(element.Board, board)
				byName[element.Board] = wired
				r.boards = append(r.boards, wired)
				r.settling = max(r.settling, wired.info.Settling)
			}
			if element.Channel >= wired.info.Channels {
				return BadSetting("devices."+wired.name, "it has %d channels, but channel %d is wired", wired.info.Channels, element.Channel+1)
			}
			if side == 0 {
				wired.tx = append(wired.tx, element)
			} else {
				wired.rx = append(wired.rx, element)
			}
		}
	}
	if r.wiring.Settling != nil {
		r.settling = *r.wiring.Settling
	}
	return nil
}

func newWiredBoard(name string, board Board) *wiredBoard {
	info := board.Info()
	wired := &wiredBoard{name: name, board: board, info: info, next: make([]State, info.Channels), applied: make([]State, info.Channels)}
	for channel := range wired.next {
		wired.next[channel].Off = info.CanSwitchOff // channels that nothing is wired to
	}
	return wired
}

// CheckSetting reports whether the boards can take a setting, and writes nothing.
func (r *Rig) CheckSetting(tx, rx Setting) error {
	for side, setting := range [2]Setting{tx, rx} {
		array := [2]Array{r.wiring.Tx.Frontend.Array, r.wiring.Rx.Frontend.Array}[side]
		if len(setting) != array.Antennas*array.Chains {
			return fmt.Errorf("a setting of %d paths does not fit an end of %v", len(setting), array)
		}
	}
	for _, wired := range r.boards {
		if err := wired.compose(wired.tx, r.wiring.Tx.Frontend, tx); err != nil {
			return err
		}
		if err := wired.compose(wired.rx, r.wiring.Rx.Frontend, rx); err != nil {
			return err
		}
	}
	return nil
}

func (b *wiredBoard) compose(elements []Element, frontend *Frontend, setting Setting) error {
	codes := frontend.Codes()
	for i := range elements {
		element := &elements[i]
		state := setting[frontend.Index(element.Antenna, element.Chain)]
		if int(state.Phase) >= codes || int(state.Gain) > b.info.GainSteps || state.Off && !b.info.CanSwitchOff {
			return BadSetting("devices."+b.name, "antenna %d, chain %d cannot take the state %+v: it has %d phase codes, %d gain steps, and can switch off: %t (%w)",
				element.Antenna+1, element.Chain+1, state, codes, b.info.GainSteps, b.info.CanSwitchOff, ErrUnsupported)
		}
		state.Phase *= uint16(element.Step)
		b.next[element.Channel] = state
	}
	return nil
}

// Apply puts both ends in a setting and waits for them to settle. Boards whose
// states do not change are left alone.
func (r *Rig) Apply(ctx context.Context, tx, rx Setting) error {
	if err := r.CheckSetting(tx, rx); err != nil {
		return err
	}
	changed := false
	for _, wired := range r.boards {
		if wired.known && slices.Equal(wired.next, wired.applied) {
			continue
		}
		changed, wired.known = true, false
		copy(wired.applied, wired.next)
		if err := wired.board.Apply(ctx, wired.applied); err != nil {
			return blame(wired.name, err)
		}
		wired.known = true
	}
	if !changed {
		return nil
	}
	return r.clock.Sleep(ctx, r.settling)
}

// Preload checks a plan's settings against the boards, and announces them to
// each board that is a [Preloader]. tx and rx have one entry per setting.
func (r *Rig) Preload(ctx context.Context, tx, rx []Setting) error {
	states := make([][][]State, len(r.boards))
	for i := range tx {
		if err := r.CheckSetting(tx[i], rx[i]); err != nil {
			return err
		}
		for b, wired := range r.boards {
			if _, ok := wired.board.(Preloader); ok {
				states[b] = append(states[b], slices.Clone(wired.next))
			}
		}
	}
	for b, wired := range r.boards {
		if states[b] == nil {
			continue
		}
		if err := wired.board.(Preloader).Preload(ctx, states[b]); err != nil {
			return blame(wired.name, err)
		}
	}
	return nil
}

// Verify asks each device that is a [Verifier] whether it still holds its state.
// A board whose state is unknown anyway is passed over.
func (r *Rig) Verify(ctx context.Context) error {
	for _, d := range r.devices {
		verifier, ok := d.Device.(Verifier)
		if !ok || slices.ContainsFunc(r.boards, func(b *wiredBoard) bool { return b.name == d.Name && !b.known }) {
			continue
		}
		if err := verifier.Verify(ctx); err != nil {
			return blame(d.Name, err)
		}
	}
	return nil
}
