package link

import (
	"context"
	"math"
	"math/cmplx"
	"slices"
	"time"

	"hbtest/driver"
	"hbtest/driver/rig"
	"hbtest/internal/cmat"
	"hbtest/internal/units"
)

const (
	// maxInterval is the most trials between two alignments, and on real hardware
	// maxAge is the longest time, unless that would need the operator.
	maxInterval = 256
	maxAge      = 5 * time.Minute
)

// Drift says when the chains are next aligned.
type Drift struct {
	// Aligned is the trial of the last alignment, and Interval the trials to the next.
	Aligned  int `json:"aligned"`
	Interval int `json:"interval"`
	// Count is how often they have been aligned again.
	Count int `json:"count"`
}

func (l *Link) firstDrift(trial int) Drift {
	return Drift{Aligned: trial, Interval: max(l.prober.rig.Config.RealignEvery, 1)}
}

// unattended reports whether an end can be aligned with nobody's help, and
// without taking the channel that is being measured for the known source.
func (l *Link) unattended(e side) bool {
	r := l.prober.rig
	if e.path() == driver.KnownSource && r.Config.SourceInPlace {
		return false
	}
	return e.path() == driver.Air || e.path() != "" && (r.World != nil || len(r.Config.Route) > 0)
}

// needsOperator reports whether aligning again would be a nuisance.
func (l *Link) needsOperator() bool {
	sides := l.prober.sides()
	return l.prober.rig.World == nil && slices.ContainsFunc(sides[:], func(e side) bool { return e.path() != "" && !l.unattended(e) })
}

func (l *Link) alignmentDue() bool {
	p := l.prober
	sides := p.sides()
	due := p.key.Trial >= l.drift.Aligned+l.drift.Interval
	if p.rig.Config.RealignEvery > 0 {
		return due
	}
	due = due || p.rig.World == nil && p.rig.Clock().Now().Sub(l.aligned) > maxAge
	return due && (p.leakage != nil || p.cable > 0 || slices.ContainsFunc(sides[:], l.unattended))
}

// retime measures the delays and the frequency offset again.
func (l *Link) retime(ctx context.Context) error {
	p, s := l.prober, l.prober.Sounder
	restore := p.keepLevels()
	err := p.findReference(ctx)
	if err == nil {
		err = p.survey(ctx)
	}
	timing, offset := s.Timing, s.Reference.Offset
	if restore(); err == nil {
		s.Timing, s.Reference.Offset = timing, offset
	}
	return err
}

// realign measures the leakage and the chains' phases again: after a retune all
// of them, and otherwise those that need nobody's help. What has changed since the
// last time sets the time until the next.
func (l *Link) realign(ctx context.Context, retuned bool) error {
	p, old := l.prober, l.correction
	every := p.rig.Config.RealignEvery
	if p.cable > 0 && !retuned {
		if err := l.retime(ctx); err != nil {
			return err
		}
	}
	restore := p.keepLevels()
	p.lengthen()
	var err error
	if retuned || p.leakage != nil {
		_, err = p.RemoveLeakage(ctx)
	}
	if err == nil {
		err = p.align(ctx, func(e side) bool { return retuned || every > 0 || l.unattended(e) })
	}
	if restore(); err != nil {
		p.leakage, p.txGains, p.rxGains = old.Leakage, old.TxChains, old.RxChains
		p.txHeard, p.rxHeard = old.TxHeard, old.RxHeard
		return err
	}
	if retuned && p.rig.Config.SourceInPlace && p.rig.Config.Rx.Alignment == rig.AlignKnownSource {
		l.options.Warn("the radio reconnected, and the chains were aligned again on the transmit antenna; the trials since then are wrong if that had been moved from rx.fixture")
	}
	// The amplitudes and the noise have been fitted to the gains' sizes.
	p.txGains, p.rxGains = withSizes(p.txGains, old.TxChains), withSizes(p.rxGains, old.RxChains)

	elapsed := float64(max(p.key.Trial-l.drift.Aligned, 1))
	moved := phaseChange(old.TxChains, p.txGains) + phaseChange(old.RxChains, p.rxGains)
	if old.Leakage != nil && p.leakage != nil {
		change := cmat.Distance(cmat.Wrap(1, len(p.leakage), p.leakage), cmat.Wrap(1, len(p.leakage), old.Leakage))
		moved += max(change*change/float64(len(p.leakage))/p.wanted-4*units.Decibels(-p.SNR()).Power()/leakageCaptures, 0)
	}
	moved = max(moved-8*float64(p.spread*p.spread), 0)
	interval := max(every, 1)
	if every == 0 && !retuned {
		interval = int(max(min(elapsed*math.Sqrt(l.budget.tolerable()/moved), 4*float64(l.drift.Interval), maxInterval), 1))
	}
	if !retuned && elapsed > 1 && moved > 10*l.budget.tolerable() {
		remedy := "let the radios warm up, or set realign_every lower"
		if sides := p.sides(); !l.options.Calibrated && !p.ideal && (sides[0].path() == driver.Air || sides[1].path() == driver.Air) {
			remedy = "over the air, elements' errors look like that when the channel changes, so run `hbtest calibrate`; or " + remedy
		}
		l.options.Warn("the chains drifted between two alignments by enough to matter; " + remedy)
	}
	l.drift, l.aligned = Drift{Aligned: p.key.Trial, Interval: interval, Count: l.drift.Count + 1}, p.rig.Clock().Now()
	l.adopt()
	return nil
}

// withSizes returns gains with the moduli of others.
func withSizes(gains, sizes []complex128) []complex128 {
	if gains == nil || slices.Equal(gains, sizes) {
		return gains
	}
	sized := make([]complex128, len(gains))
	for chain, gain := range gains {
		sized[chain] = cmat.Times(cmplx.Abs(gainOf(sizes, chain)), cmat.Unit(gain))
	}
	return sized
}

// phaseChange returns the mean square of the chains' turns, apart from a common one.
func phaseChange(before, after []complex128) float64 {
	if after == nil {
		return 0
	}
	var sum complex128
	for chain, gain := range after {
		sum += cmat.Unit(gain / gainOf(before, chain))
	}
	return 2 * (1 - cmplx.Abs(sum)/float64(len(after)))
}

// adopt makes what the prober knows the correction for the trials to come.
func (l *Link) adopt() {
	p, c := l.prober, &l.correction
	l.useTrainingLevels()
	c.Timing, c.Reader = p.Sounder.Timing, p.Sounder.Reader()
	c.Leakage, c.TxChains, c.RxChains = p.leakage, p.txGains, p.rxGains
	c.TxHeard, c.RxHeard = p.txHeard, p.rxHeard
	l.changed = true
	l.schedule.scale(l.perWeight(), c.TxChains)
	if l.check != nil {
		l.check.schedule.scale(l.perWeight(), c.TxChains)
	}
	if l.TxChains, l.RxChains = nil, nil; !l.absolute() {
		l.TxChains, l.RxChains = orOnes(c.TxChains, l.options.Tx.Chains), orOnes(c.RxChains, l.options.Rx.Chains)
	}
}

func orOnes(gains []complex128, chains int) []complex128 {
	if gains == nil {
		return slices.Repeat([]complex128{1}, chains)
	}
	return gains
}
