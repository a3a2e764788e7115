package link

import (
	"context"
	"fmt"
	"math"
	"strings"

	"hbtest/driver"
	"hbtest/internal/units"
	"hbtest/training"
)

// Prepare checks the whole rig against the plan, and only then transmits: to set
// the levels, to test the radios' lock, to measure the leakage and to align the
// chains. The first trial must have begun. It leaves the transmitter muted unless
// it fails.
func (l *Link) Prepare(ctx context.Context, plan *training.Plan) error {
	p := l.prober
	beams, err := plan.Realise(l.options.Tx, l.options.Rx, l.Noise)
	if err != nil {
		return err
	}
	l.schedule, l.budget, p.ideal = newSchedule(plan), newBudget(plan, beams), plan.Settings[0].Ideal != nil
	// An error of the set-up is in every slot, so it must be well under their noise.
	strongest := max(l.budget.strongest, l.budget.weight*l.budget.weight*float64(l.options.Tx.AntennasPerChain()))
	p.options.SNR = max(defaultSNR, units.Decibels(units.DB(20*strongest)))
	stages := []func(context.Context) error{
		l.preload, l.findPath, p.checkLock, l.measurePathGain, l.rehearse, l.view, l.alignAll, l.measureNoise,
	}
	for _, stage := range stages {
		if err := p.stage(ctx, func() error { return stage(ctx) }); err != nil {
			return err
		}
	}
	if err := l.fitPilots(); err != nil {
		return err
	}
	l.warnOfLevels()
	p.warnOfSpread()
	if wanted := p.rig.Config.SelfCheck; l.options.Prior != nil && (wanted == nil || *wanted) {
		if l.check, err = newSelfCheck(plan, l.options, l.Noise); err != nil {
			return err
		}
	}
	if p.rig.Config.ReferenceSweep {
		l.sweep = newReferenceSweep(l.options.Tx, l.options.Rx)
	}
	l.adopt()
	return nil
}

func (l *Link) preload(ctx context.Context) error {
	if l.prober.ideal {
		return nil
	}
	var tx, rx []driver.Setting
	for _, burst := range l.schedule.bursts {
		tx, rx = append(tx, burst.Tx), append(rx, burst.Rx)
	}
	return l.prober.rig.Preload(ctx, tx, rx)
}

// findPath gets as far as clear captures: by raising the power from the least, or
// straight from a stated path gain.
func (l *Link) findPath(ctx context.Context) error {
	p := l.prober
	if !l.pathStated {
		return p.Route(ctx, driver.Air)
	}
	if err := p.connect(ctx, driver.Air); err != nil {
		return err
	}
	stated := units.Decibels(l.PathGain).Power() * p.paths()
	p.noise = units.Decibels(l.NoiseLevel).Power() * float64(l.options.Rx.AntennasPerChain())
	p.total, p.wanted = stated, stated
	if err := l.checkReach(); err != nil {
		return err
	}
	if err := p.setLevels(ctx, p.levelsFor(0, preambleSNR)); err != nil {
		return err
	}
	if p.noise == 0 || p.overSteps(usualNoise) > usualNoise { // those levels suit a finer converter
		if err := p.findGain(ctx); err != nil {
			return err
		}
		if err := p.setLevels(ctx, p.levelsFor(0, preambleSNR)); err != nil {
			return err
		}
	}
	if err := p.findReference(ctx); err != nil {
		return err
	}
	err := p.survey(ctx)
	p.total = max(p.total, stated)
	p.lengthen()
	return err
}

// measurePathGain measures the mean gain of the first trial's channel, unless it is stated.
func (l *Link) measurePathGain(ctx context.Context) error {
	p := l.prober
	if l.pathStated {
		return nil
	}
	p.view.tx, p.view.rx = l.options.Tx.NewSetting(), l.options.Rx.NewSetting()
	if err := p.witnessed(ctx, func() error { return l.measureLeakage(ctx) }); err != nil {
		return err
	}
	if p.leakage == nil {
		if err := p.measurePath(ctx); err != nil {
			return err
		}
	}
	l.PathGain = p.PathGain() - units.DB(meanPower(l.options.Tx)*meanPower(l.options.Rx))
	return nil
}

// meanPower is the mean power of a path's responses.
func meanPower(f *driver.Frontend) float64 {
	var sum, paths float64
	for _, table := range f.Tables {
		if table != nil {
			sum, paths = sum+math.Pow(table.RMS(), 2), paths+1
		}
	}
	return sum / paths
}

// view sweeps the path at the run's levels, which stay as they are from here on.
func (l *Link) view(ctx context.Context) error {
	l.prober.leakage = nil
	l.prober.lengthen()
	return l.prober.measurePath(ctx)
}

// alignAll measures the leakage and aligns both ends.
func (l *Link) alignAll(ctx context.Context) error {
	p := l.prober
	err := p.witnessed(ctx, func() error {
		if err := l.measureLeakage(ctx); err != nil {
			return err
		}
		return p.align(ctx, func(side) bool { return true })
	})
	l.retunes, l.aligned = p.Sounder.Retunes, p.rig.Clock().Now()
	return err
}

// measureLeakage refuses a rig in which there is nothing else.
func (l *Link) measureLeakage(ctx context.Context) (err error) {
	p := l.prober
	if l.leakage, err = p.RemoveLeakage(ctx); err != nil || !l.leakage.Found || p.view.heard {
		return err
	}
	var boards []string
	for _, d := range p.rig.Devices() {
		if _, isBoard := d.Device.(driver.Board); isBoard {
			boards = append(boards, d.Name)
		}
	}
	return &driver.DeviceError{Device: strings.Join(boards, " or "), Err: fmt.Errorf(
		"what %s hears does not change with the settings: it is all leakage, or the boards ignore their writes; check the antennas' cables and the boards' power, or run `hbtest check`", p.rig.Wiring().Rx.Radio)}
}
