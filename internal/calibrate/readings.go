package calibrate

import (
	"context"
	"errors"
	"slices"

	"hbtest/driver"
	"hbtest/internal/cmat"
	"hbtest/internal/link"
	"hbtest/internal/random"
	"hbtest/internal/shifterfit"
	"hbtest/internal/units"
)

// The SNRs of a reading that are asked for. With two equations per unknown, the
// tables' error is as far below their power as the noise is below a reading.
const (
	fitSNR   units.Decibels = 52
	faultSNR units.Decibels = 42
	// maxBoost bounds what is added for leakage, which the levels count as signal.
	maxBoost = 20
)

// batch is the number of settings between two checks that the boards have kept
// their state, and maxRounds how often a batch is tried.
const batch, maxRounds = 64, 4

// connect routes a path and sets the levels, so that what passes the shifters has
// that SNR if the ceiling allows.
func (s *session) connect(ctx context.Context, path driver.Path, snr units.Decibels) (err error) {
	if s.prober == nil {
		s.prober, err = link.Probe(ctx, s.rig, link.ProbeOptions{Path: path, SNR: faultSNR, Tx: s.ends[tx].Nominal, Rx: s.ends[rx].Nominal, Warn: s.warn})
	} else {
		err = s.prober.Route(ctx, path)
	}
	if err != nil {
		return err
	}
	// Only the part of the readings that changes with the codes is of use.
	const samples = 6
	var all, sums []complex128
	rng := random.Stream(s.seed, "calibration levels")
	side := max(slices.Index(fixturePaths[:], path), 0)
	for i := range samples {
		settings := [2]driver.Setting{shifterfit.RandomSetting(s.ends[tx].Nominal, i, rng), shifterfit.RandomSetting(s.ends[rx].Nominal, i, rng)}
		values, err := s.read(ctx, side, settings, path != driver.Air)
		if err != nil {
			return err
		}
		if all = append(all, values...); sums == nil {
			sums = make([]complex128, len(values))
		}
		cmat.Axpy(sums, 1, values)
	}
	whole := cmat.Power(all)
	changing := (whole - cmat.Power(sums)/samples) * samples / (samples - 1)
	// Where nothing changes, more power would not help.
	if boost := units.DB(whole / changing); boost > 3 && changing > 4*s.noise()*float64(len(all)) {
		snr += units.Decibels(min(boost, maxBoost))
	}
	_, err = s.prober.SetSNR(ctx, snr)
	return err
}

// noise is the variance of the values that read returns.
func (s *session) noise() float64 { return units.Decibels(-s.prober.Scale()).Power() }

// read returns the gains between an end's chains and the other end's, as in a
// [shifterfit.Reading]. A fixture is on the other end's first chain.
func (s *session) read(ctx context.Context, side int, settings [2]driver.Setting, fixture bool) ([]complex128, error) {
	chains := [2]int{s.ends[tx].Nominal.Chains, s.ends[rx].Nominal.Chains}
	used := chains
	if fixture {
		used[1-side] = 1
	}
	weights := make([][]complex128, used[tx])
	for chain := range weights {
		weights[chain] = make([]complex128, chains[tx])
		weights[chain][chain] = 1
	}
	slots, err := s.prober.Read(ctx, "calibration", settings[tx], settings[rx], weights)
	if err != nil {
		return nil, err
	}
	values, scale := make([]complex128, used[tx]*used[rx]), units.Decibels(-s.prober.Scale()).Amplitude()
	for from, slot := range slots {
		for to, value := range slot[:used[rx]] {
			pair := [2]int{from, to}
			values[pair[side]*used[1-side]+pair[1-side]] = cmat.Times(scale, value)
		}
	}
	return values, nil
}

// standingSetting returns the setting that the other end keeps during a view.
func (s *session) standingSetting(other *driver.Frontend, side, view int) driver.Setting {
	if other.Network != driver.Switch {
		return shifterfit.RandomSetting(other, view, random.Stream(s.seed, "calibration view", side, view))
	}
	setting := other.NewSetting()
	for index := range setting {
		setting[index].Off = index/other.Chains != (view+index%other.Chains)%other.Antennas
	}
	return setting
}

func (s *session) addView(side int, field []complex128, ports int, other driver.Setting) {
	end := &s.ends[side]
	end.Views = append(end.Views, &shifterfit.View{Field: field, Ports: ports, Noise: s.noise()})
	end.others = append(end.others, other)
}

// extend adds count readings to each of an end's given views, and leaves the rig muted.
func (s *session) extend(ctx context.Context, side int, views []*shifterfit.View, count int) error {
	end, stage := &s.ends[side], sideKeys[side]+" over the air"
	if views[0].Field != nil {
		stage = sideKeys[side] + " with the fixture"
	}
	total := len(views) * (len(views[0].Readings) + count)
	report := func() {
		done := 0
		for _, view := range views {
			done += len(view.Readings)
		}
		if s.progress != nil {
			s.progress(stage, done, total)
		}
	}
	for _, view := range views {
		for rounds := 0; len(view.Readings) < total/len(views); {
			kept := len(view.Readings)
			err := s.readBatch(ctx, side, view, min(batch, total/len(views)-kept), report)
			if rounds++; errors.Is(err, driver.ErrStateLost) && rounds < maxRounds {
				view.Readings = view.Readings[:kept]
				continue
			} else if err != nil {
				return err
			}
			end.settings, rounds = end.settings+len(view.Readings)-kept, 0
		}
	}
	return nil
}

func (s *session) readBatch(ctx context.Context, side int, view *shifterfit.View, count int, report func()) error {
	end := &s.ends[side]
	number := slices.Index(end.Views, view)
	var settings [2]driver.Setting
	settings[1-side] = end.others[number]
	for range count {
		at := len(view.Readings)
		settings[side] = shifterfit.RandomSetting(end.Nominal, at, random.Stream(s.seed, "calibration codes", side, number, at))
		values, err := s.read(ctx, side, settings, view.Field != nil)
		if err != nil {
			return err
		}
		view.Readings = append(view.Readings, shifterfit.Reading{Setting: settings[side], Values: values})
		report()
	}
	return s.prober.Rest(ctx)
}
