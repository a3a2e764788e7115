package calibrate

import (
	"context"
	"errors"
	"slices"

	"hbtest/calib"
	"hbtest/driver"
	"hbtest/driver/rig"
	"hbtest/internal/cmat"
	"hbtest/internal/link"
	"hbtest/internal/shifterfit"
	"hbtest/internal/sounding"
)

// loopedBack lists the ends whose tables will hold the gains of chains that a loopback aligns.
func (s *session) loopedBack(config *rig.Config) (sides []int) {
	for side, end := range []*rig.End{&config.Tx, &config.Rx} {
		showsChains := s.shares[side].fixtureLength > 0 || s.ends[side].Nominal.Connected(0, 1)
		if !s.quick && showsChains && link.AlignmentOf(config, end) == rig.AlignLoopback {
			sides = append(sides, side)
		}
	}
	return sides
}

// alignLoopbacks takes those gains out, since a run takes such an end's tables to be
// those of aligned chains. It comes last: a loopback cannot be told from leakage, and
// only true tables measure that. last is the path to use if the air is silent.
func (s *session) alignLoopbacks(ctx context.Context, last driver.Path) error {
	c, sides := s.calibration, s.loopedBack(s.rig.Config)
	if sides == nil || slices.ContainsFunc(slices.Concat(c.Tx.Faults, c.Rx.Faults), func(f calib.Fault) bool { return f.Fatal }) {
		return nil
	}
	options := link.ProbeOptions{SNR: fitSNR, Tx: c.Tx.Frontend, Rx: c.Rx.Frontend, Warn: s.warn}
	p, err := link.Probe(ctx, s.rig, options)
	if options.Path = last; errors.Is(err, sounding.ErrSilent) {
		p, err = link.Probe(ctx, s.rig, options)
	}
	if err == nil {
		_, err = p.RemoveLeakage(ctx)
	}
	if err != nil {
		return err
	}
	gains, err := p.AlignLoopbacks(ctx)
	if errors.Is(err, sounding.ErrSilent) {
		return &driver.DeviceError{Device: s.rig.Wiring().Rx.Radio, Err: errors.New("nothing is heard through the loopback; check its cables and its attenuator")}
	} else if err != nil {
		return err
	}
	s.prober.Sounder.Retunes += p.Sounder.Retunes
	for _, side := range sides {
		if f := ends(c)[side].Frontend; gains[side] != nil {
			for index, table := range f.Tables {
				cmat.Scale(1/gains[side][index%f.Chains], table)
			}
			shifterfit.Normalise(f)
		}
	}
	return nil
}
