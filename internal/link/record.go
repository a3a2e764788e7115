package link

import (
	"gonum.org/v1/gonum/mat"

	"hbtest/internal/cmat"
)

// Record is what a trial leaves behind for a resumed run and for a replay.
type Record struct {
	// Round is that of the captures that count; earlier rounds are void.
	Round int `json:"round,omitempty"`
	// Correction and Drift are set in the first trial after [Link.Prepare], and in
	// each that aligned the chains again. They hold until a record has others.
	Correction *Correction `json:"correction,omitempty"`
	Drift      *Drift      `json:"drift,omitempty"`
	// Retuned says that a radio reconnected after the trial's last capture.
	Retuned bool `json:"retuned,omitempty"`
	// Check is the trial's part of the self-check.
	Check CheckSums `json:"check,omitzero"`
}

// Finish ends the trial that was last measured, whose measurements must be
// unchanged. It holds the check slots against them, with the help of the M×N
// estimate, and returns the trial's record.
func (l *Link) Finish(estimate *mat.CDense) Record {
	record := l.record
	record.Retuned = l.prober.Sounder.Retunes != l.retunes
	if l.changed {
		record.Correction, record.Drift, l.changed = new(l.correction), new(l.drift), false
	}
	if l.check != nil {
		record.Check = l.check.compare(cmat.From(estimate))
		l.check.sums.add(record.Check)
	}
	return record
}

// Restore counts in an earlier trial's record. A resumed run hands back each in
// order, after [Link.Prepare]. With sameChains, which holds only in simulation,
// the chains' state is taken from the records too.
func (l *Link) Restore(record Record, sameChains bool) error {
	if l.check != nil {
		l.check.sums.add(record.Check)
	}
	if !sameChains {
		return nil
	}
	p := l.prober
	if l.retunes = p.Sounder.Retunes; record.Retuned {
		l.retunes--
	}
	c := record.Correction
	if c == nil || record.Drift == nil {
		return nil
	}
	if err := c.fits(l.options.Tx.Chains, l.options.Rx.Chains); err != nil {
		return err
	}
	l.revert(c)
	l.drift, l.changed = *record.Drift, false
	return nil
}

// revert goes back to the chains' state that an earlier correction holds.
func (l *Link) revert(c *Correction) {
	p := l.prober
	p.leakage, p.txGains, p.rxGains = c.Leakage, c.TxChains, c.RxChains
	p.txHeard, p.rxHeard = c.TxHeard, c.RxHeard
	p.Sounder.Timing, p.Sounder.Reference.Offset = c.Timing, c.Reader.Offset
	l.adopt()
}
