package calibrate

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"hbtest/calib"
	"hbtest/driver"
	"hbtest/driver/rig"
	"hbtest/internal/link"
	"hbtest/internal/shifterfit"
	"hbtest/internal/sounding"
	"hbtest/internal/units"
)

const (
	// goodEnough is the tables' error, relative to their power, at which no more is
	// measured: 0.2° and 0.03 dB.
	goodEnough = 2.5e-5
	// maxDoublings bounds how often an end's settings are doubled to get there.
	maxDoublings = 3
	// fewSettings may be too few for a doubling to show that more would help.
	fewSettings = 400
	// returnTimeout bounds the way back to the air after an interruption.
	returnTimeout = 10 * time.Second
)

var fixturePaths = [2]driver.Path{driver.KnownReceiver, driver.KnownSource}

// session measures both ends of an open rig into a calibration, whose tables it
// starts from. It takes the air first, then each fixture once, and then the loopbacks.
type session struct {
	calibration *calib.Calibration
	seed        uint64
	progress    func(stage string, done, total int)
	warn        func(string)
	// fields holds each end's wavefront, if its fixture is to be used.
	fields [2][]complex128
	// quick takes only what a diagnosis needs.
	quick bool

	shares [2]share
	// spare is how many settings the cap allows beyond the shares.
	spare int
	ends  [2]surveyed

	rig    *rig.Rig
	prober *link.Prober
	// unheard is why a path could not be measured, if one could not.
	unheard error
}

// surveyed is what is known of one end so far.
type surveyed struct {
	shifterfit.Survey
	// others holds the other end's setting during each view.
	others   []driver.Setting
	settings int
	result   *shifterfit.Result
}

// plan shares out the settings, of which there are at most limit unless that is 0.
func (s *session) plan(limit int) (err error) {
	for side, end := range ends(s.calibration) {
		s.ends[side].Nominal = end.Frontend
	}
	s.shares, err = wantedShares([2]*driver.Frontend{s.ends[tx].Nominal, s.ends[rx].Nominal}, [2]bool{s.fields[tx] != nil, s.fields[rx] != nil}, s.quick)
	if s.spare = 1 << 30; limit == 0 || err != nil {
		return err
	}
	var needed int
	if s.shares, needed = capped(s.shares, limit); needed > 0 {
		return fmt.Errorf("--settings: %d are too few to judge every element of rig %s; allow at least %d", limit, s.calibration.Rig, needed)
	}
	s.spare = limit - s.shares[tx].settings() - s.shares[rx].settings()
	return nil
}

func (s *session) run(ctx context.Context, opened *rig.Rig) (err error) {
	s.rig = opened
	defer func() { err = errors.Join(err, s.returnToAir(ctx)) }()
	if err := s.surveyAir(ctx); err != nil {
		return err
	}
	// A direct end comes last, as it needs the leakage that the other end's fit finds.
	order := []int{rx, tx}
	if !canVary(s.ends[rx].Nominal) {
		slices.Reverse(order)
	}
	last := driver.Air
	for _, side := range order {
		if s.shares[side].fixtureLength == 0 {
			continue
		}
		if err := s.surveyFixture(ctx, side); err != nil {
			return err
		}
		last = fixturePaths[side]
	}
	if err := s.alignLoopbacks(ctx, last); err != nil {
		return err
	}
	if s.prober != nil && s.prober.Sounder.Retunes > 0 {
		s.warn("a radio was reconnected during the measuring, and its chains' phases may have moved; calibrate again unless they survive a restart")
	}
	return nil
}

// returnToAir leaves the rig muted and connected as for a run.
func (s *session) returnToAir(ctx context.Context) error {
	if ctx.Err() == nil {
		return errors.Join(s.rig.Mute(ctx), s.rig.Route(ctx, driver.Air))
	}
	// After an interruption a program may still switch, but nobody is waited for.
	limited, cancel := context.WithTimeout(context.WithoutCancel(ctx), returnTimeout)
	defer cancel()
	err := s.rig.Mute(limited)
	if s.rig.World != nil || len(s.rig.Config.Route) > 0 {
		ctx = limited
	}
	if s.rig.Route(ctx, driver.Air) != nil {
		s.warn("a fixture may still be connected; connect both radios to their arrays before a run")
	}
	return err
}

func (s *session) surveyAir(ctx context.Context) error {
	if s.shares[tx].views+s.shares[rx].views == 0 {
		return nil
	}
	alone := func(side int) bool { return s.shares[side].views > 0 && s.shares[side].fixtureLength == 0 }
	snr := fitSNR
	if s.quick || !alone(tx) && !alone(rx) {
		snr = faultSNR
	}
	// Seen from one antenna, the deepest fade is as much deeper as there are more elements.
	const fewElements = 8
	for side, end := range ends(s.calibration) {
		if s.ends[1-side].Nominal.Antennas == 1 && alone(side) {
			snr = max(snr, faultSNR+units.Decibels(units.DB(float64(len(end.Elements))/fewElements)))
		}
	}
	err := s.connect(ctx, driver.Air, snr)
	if errors.Is(err, sounding.ErrSilent) {
		s.unheard = err
		for side := range s.ends {
			if alone(side) {
				s.noteUnheard(side, "over the air")
			}
		}
		s.warn("nothing is heard from array to array, so swapped and stuck elements may go unnoticed")
		return nil
	}
	for side, share := range s.shares {
		if err != nil || share.views == 0 {
			continue
		}
		other := s.ends[1-side].Nominal
		for view := range share.views {
			s.addView(side, nil, other.Chains, s.standingSetting(other, side, view))
		}
		if err = s.extend(ctx, side, s.ends[side].Views, share.airLength); err == nil && alone(side) {
			err = s.refine(ctx, side, s.ends[side].Views)
		}
	}
	return err
}

func (s *session) surveyFixture(ctx context.Context, side int) error {
	end := &s.ends[side]
	if err := s.connect(ctx, fixturePaths[side], fitSNR); errors.Is(err, sounding.ErrSilent) {
		s.noteUnheard(side, "with the fixture")
		return nil
	} else if err != nil {
		return err
	}
	s.addView(side, s.fields[side], 1, s.ends[1-side].Nominal.NewSetting())
	views := end.Views[len(end.Views)-1:]
	if !canVary(end.Nominal) {
		return s.measureDirect(ctx, side, views[0])
	}
	if err := s.extend(ctx, side, views, s.shares[side].fixtureLength); err != nil {
		return err
	}
	return s.refine(ctx, side, views)
}

// refine fits an end, and doubles the given views for as long as that is worth it.
func (s *session) refine(ctx context.Context, side int, views []*shifterfit.View) (err error) {
	end := &s.ends[side]
	for doublings := 0; ; doublings++ {
		before := end.result
		if end.result, err = shifterfit.Fit(ctx, end.Survey); err != nil {
			return err
		}
		now, length := end.result.Best, len(views[0].Readings)
		more := min(length, s.spare/len(views))
		stalled := before != nil && length*len(views) > fewSettings && now.Residual > 0.8*before.Best.Residual
		hopeless := slices.ContainsFunc(end.result.Findings, func(f shifterfit.Finding) bool { return !f.Described })
		// More settings, and the finer tables that they allow, tell a fade from a dead antenna.
		enough := end.result.Undecided == nil && (s.quick || now.Residual-now.Noise < goodEnough || stalled)
		if enough || hopeless || doublings == maxDoublings || more <= length/10 {
			s.record(side)
			return nil
		}
		s.spare -= more * len(views)
		if err := s.extend(ctx, side, views, more); err != nil {
			return err
		}
	}
}
