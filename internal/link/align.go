package link

import (
	"context"
	"errors"
	"fmt"

	"hbtest/driver"
	"hbtest/driver/rig"
	"hbtest/internal/cmat"
)

// side is one end as the alignment sees it.
type side struct {
	name     string
	transmit bool
	frontend *driver.Frontend
	// by is the way in which it is aligned; "" if there is none.
	by    rig.Alignment
	gains *[]complex128
	// heard is what the gains were fitted to: see [Correction].
	heard *[]complex128
}

func (p *Prober) sides() [2]side {
	c := p.rig.Config
	return [2]side{
		{"transmit", true, p.options.Tx, AlignmentOf(c, &c.Tx), &p.txGains, &p.txHeard},
		{"receive", false, p.options.Rx, AlignmentOf(c, &c.Rx), &p.rxGains, &p.rxHeard},
	}
}

// path returns the path on which the end is aligned, or "" if it is not.
func (s side) path() driver.Path {
	switch {
	case s.by == rig.AlignOverTheAir:
		return driver.Air
	case s.by == rig.AlignLoopback && s.transmit:
		return driver.TxLoopback
	case s.by == rig.AlignLoopback:
		return driver.RxLoopback
	case s.by == rig.AlignKnownSource && s.transmit:
		return driver.KnownReceiver
	case s.by == rig.AlignKnownSource:
		return driver.KnownSource
	}
	return ""
}

// AlignLoopbacks aligns each end whose alignment is `loopback`, and returns to the
// routed path; later readings are corrected. It returns the gains of the transmit and
// of the receive chains, each nil if they are alike. Remove the leakage first.
func (p *Prober) AlignLoopbacks(ctx context.Context) ([2][]complex128, error) {
	err := p.align(ctx, func(s side) bool { return s.by == rig.AlignLoopback })
	if err == nil {
		p.warnOfSpread()
	}
	return [2][]complex128{p.txGains, p.rxGains}, err
}

func (p *Prober) warnOfSpread() {
	const doubtful = 5 // degrees
	if degrees := p.spread.Degrees(); degrees > doubtful {
		p.options.Warn(fmt.Sprintf("the chains are aligned only to about %.0f°; run `hbtest check`, and then `hbtest calibrate`", degrees))
	}
}

// align measures the chains' gains at the chosen ends, those that need no fixture
// first. It comes back to the path and the levels that it found.
func (p *Prober) align(ctx context.Context, chosen func(side) bool) error {
	home := p.path
	p.spread = 0
	for _, e := range p.sides() {
		if chosen(e) && e.path() == home {
			if err := p.alignEnd(ctx, e); err != nil {
				return err
			}
		}
	}
	defer p.keepLevels()()
	var err error
	for _, e := range p.sides() {
		if chosen(e) && e.path() != home && e.path() != "" && err == nil {
			err = p.alignByFixture(ctx, e)
		}
	}
	if err != nil && !errors.Is(err, driver.ErrStateLost) {
		return err
	}
	return errors.Join(err, p.connect(ctx, home))
}

func (p *Prober) alignByFixture(ctx context.Context, e side) error {
	if err := p.connect(ctx, e.path()); err != nil {
		return err
	}
	if err := p.findPower(ctx); err != nil {
		return err
	}
	return p.alignEnd(ctx, e)
}

// alignEnd measures one end's gains on the routed path, and keeps them unless the
// chains are alike as far as it can tell.
func (p *Prober) alignEnd(ctx context.Context, e side) error {
	front, err := e.wavefront(p.rig.Config)
	if err != nil {
		return err
	}
	settings := e.alignmentBeams(front)
	// The other end keeps one setting. Each of its chains gives a column of readings.
	tx, rx := p.view.tx, p.view.rx
	if tx == nil {
		tx, rx = p.options.Tx.NewSetting(), p.options.Rx.NewSetting()
	}
	txChains, rxChains := p.ends()
	chains, columns := rxChains, txChains
	if e.transmit {
		chains, columns = txChains, rxChains
	}
	readings := cmat.New(len(settings)*chains, columns)
	for i, setting := range settings {
		if e.transmit {
			tx = setting
		} else {
			rx = setting
		}
		gains, err := p.rawTransfer(ctx, "alignment", p.burst(tx, rx))
		if err != nil {
			return err
		}
		if p.leakage != nil {
			gains.AddScaled(-1, cmat.Wrap(gains.Rows, gains.Cols, p.leakage))
		}
		if gains = gains.Slice(0, rxChains, 0, txChains); e.transmit {
			gains = gains.T()
		}
		readings.RowRange(i*chains, (i+1)*chains).Copy(gains)
	}
	fit, err := fitGains(readings, e.alignmentModel(e.frontend, settings, front), chains)
	if err != nil {
		return p.receiverError(fmt.Errorf("the %s chains cannot be aligned: %w", e.name, err))
	}
	p.spread = max(p.spread, fit.spread)
	if fit.distinct || *e.gains != nil {
		*e.gains = fit.gains
	}
	if e.by != rig.AlignLoopback {
		*e.heard = strongestMix(readings)
	}
	return nil
}
