package link

import (
	"context"
	"errors"

	"hbtest/driver"
	"hbtest/internal/cmat"
	"hbtest/internal/units"
)

// maxRounds bounds how often a trial, or a stage of the set-up, is started over.
const maxRounds = 8

var errRetuned = errors.New("the radio keeps reconnecting, and comes back with other phases; check its cable and its power")

// stage does some work and rests. It starts over if a board has lost its state or
// the phases have moved meanwhile, since the readings are then void.
func (p *Prober) stage(ctx context.Context, work func() error) (err error) {
	for range maxRounds {
		if err = p.restAfter(ctx, work()); !void(err) {
			break
		}
	}
	return err
}

func void(err error) bool { return errors.Is(err, driver.ErrStateLost) || errors.Is(err, errRetuned) }

// restAfter rests once work has ended with err. A board that has lost its state
// explains whatever else went wrong.
func (p *Prober) restAfter(ctx context.Context, err error) error {
	if ctx.Err() != nil || driver.Transient(err) {
		return err
	}
	if rested := p.Rest(ctx); err == nil || errors.Is(rested, driver.ErrStateLost) {
		return rested
	}
	return err
}

// witnessed does some work between two readings of one setting. The second is
// taken only if a radio has reconnected, and tells whether that moved any phase.
func (p *Prober) witnessed(ctx context.Context, work func() error) error {
	burst := p.burst(p.view.tx, p.view.rx)
	p.lengthen()
	before, err := p.rawTransfer(ctx, "phase", burst)
	if err != nil {
		return err
	}
	retunes := p.Sounder.Retunes
	if err := work(); err != nil || p.Sounder.Retunes == retunes {
		return err
	}
	p.lengthen()
	after, err := p.rawTransfer(ctx, "phase", burst)
	if err != nil {
		return err
	}
	const same = 1e-3 // of the power
	noise := 2 * units.Decibels(-p.Scale()).Power() * float64(len(before.Data)) * chiSquareBound(float64(before.Cols), chance)
	if moved := cmat.Distance(before, after); moved*moved > noise+same*before.Power() {
		return p.receiverError(errRetuned)
	}
	return nil
}

// keepLevels returns a function that puts the levels back as they now are.
func (p *Prober) keepLevels() (restore func()) {
	s, path := p.Sounder, p.pathLevels
	levels, peak, timing, reference, noise, snr := s.Levels, s.Peak, s.Timing, s.Reference, s.NoisePower, p.options.SNR
	return func() {
		p.pathLevels = path
		s.Levels, s.Peak, s.Timing, s.Reference, s.NoisePower, p.options.SNR = levels, peak, timing, reference, noise, snr
	}
}
