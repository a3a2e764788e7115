package live

import (
	"slices"
	"time"

	"gonum.org/v1/gonum/mat"

	"hbtest/driver/rig"
	"hbtest/internal/cmat"
	"hbtest/internal/experiment"
	"hbtest/internal/link"
	"hbtest/internal/sounding"
)

// captureInterval is the least time between two captures that are copied.
const captureInterval = 100 * time.Millisecond

// run is what has been copied of a run, under Feed.mu.
type run struct {
	result experiment.Result
	scene  *scene
	// setup is nil until the beams are designed.
	setup *experiment.Setup

	// newest is not changed while lent is set: a drawer may be reading it.
	newest *experiment.Trial
	lent   bool
	recent []Point

	capture *sounding.Reading
	// setting is that of the last training capture that was copied.
	setting *int
}

// Observer returns what feeds the job that has begun.
func (f *Feed) Observer() experiment.Observer {
	var picker capturePicker
	return experiment.Observer{
		Began: func(setup *experiment.Setup, result *experiment.Result) error {
			wiring, err := setup.Spec.Config.Wiring()
			f.updateRun(result, func(s *Status, r *run) { s.Total, r.scene = setup.Spec.Trials(), newScene(wiring) })
			return err
		},
		Opened: func(opened *rig.Rig) error {
			f.Update(func(s *Status) {
				s.Stage, s.Simulated, s.opened = "designing and setting levels", opened.Simulated(), true
			})
			return nil
		},
		Ready: func(setup *experiment.Setup, _ *link.Link, result *experiment.Result) error {
			picker = capturePicker{settings: len(setup.Plan.Settings)}
			f.updateRun(result, func(s *Status, r *run) { s.Stage, r.setup = "training", setup })
			f.touch(scheduleTopic)
			return nil
		},
		Captured: func(reading *sounding.Reading) error {
			if picker.picks(reading.Key, time.Now()) {
				kept := excerpt(reading)
				f.mu.Lock()
				if f.run.capture = kept; kept.Purpose == sounding.Training {
					f.run.setting = &kept.Setting
				}
				f.mu.Unlock()
				f.touch(captureTopic)
			}
			return nil
		},
		Measured: func(trial *experiment.Trial, result *experiment.Result) error {
			f.updateRun(result, func(_ *Status, r *run) { r.keep(trial, result) })
			f.touch(trialTopic, historyTopic)
			return nil
		},
		Warned: f.Warn,
		Ended: func(result *experiment.Result, _ error) error {
			f.updateRun(result, func(*Status, *run) {})
			return nil
		},
	}
}

func (f *Feed) updateRun(result *experiment.Result, change func(*Status, *run)) {
	f.Update(func(s *Status) {
		f.run.result = *result
		s.Result, s.Done = &f.run.result, result.Trials
		change(s, f.run)
	})
}

// keep copies a trial, over the last one unless that was lent.
func (r *run) keep(trial *experiment.Trial, result *experiment.Result) {
	if r.newest == nil || r.lent {
		r.newest, r.lent = new(experiment.Trial), false
	}
	r.newest.Record = trial.Record
	r.newest.Estimate, r.newest.Channel = copied(r.newest.Estimate, trial.Estimate), copied(r.newest.Channel, trial.Channel)
	if len(r.recent) == 2*maxPoints {
		r.recent = slices.Delete(r.recent, 0, maxPoints)
	}
	r.recent = append(r.recent, newPoint(trial.Record, result))
}

func copied(dst, src *mat.CDense) *mat.CDense {
	switch {
	case src == nil:
		return nil
	case dst == nil:
		return cmat.From(src).Clone().CDense()
	}
	cmat.From(dst).Copy(cmat.From(src))
	return dst
}

// capturePicker chooses the captures that are shown. A quick rig sends a whole
// trial between two of them, so it waits a little for the setting after the last
// one shown: otherwise the first would be the only one ever seen.
type capturePicker struct {
	settings, wanted int
	last, due        time.Time
}

func (p *capturePicker) picks(key sounding.Key, now time.Time) bool {
	if now.Sub(p.last) < captureInterval {
		return false
	}
	if p.due.IsZero() {
		p.due = now
	}
	training := key.Purpose == sounding.Training && p.settings > 0
	if wanted := training && key.Setting == p.wanted; p.settings > 0 && !wanted && now.Sub(p.due) < captureInterval {
		return false
	}
	if p.last, p.due = now, (time.Time{}); training {
		p.wanted = (key.Setting + 1) % p.settings
	}
	return true
}

// borrow returns the job's number and a copy of its run, whose parts stay as they are.
func (f *Feed) borrow() (int, run) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.run.lent = true
	r := *f.run
	r.recent = slices.Clone(r.recent[max(len(r.recent)-maxPoints, 0):])
	return f.status.number, r
}

func (f *Feed) drawTrial() (int, any) {
	job, r := f.borrow()
	if r.newest == nil {
		return job, nil
	}
	return job, NewTrial(r.newest)
}

func (f *Feed) drawAngles() (int, any) {
	job, r := f.borrow()
	if r.newest == nil {
		return job, nil
	}
	return job, r.scene.angles(r.newest)
}

func (f *Feed) drawHistory() (int, any) {
	job, r := f.borrow()
	if r.recent == nil {
		return job, nil
	}
	return job, History{Span: 1, Points: r.recent}
}

func (f *Feed) drawSchedule() (int, any) {
	job, r := f.borrow()
	if r.setup == nil {
		return job, nil
	}
	return job, newSchedule(r.setup.Beams)
}

func (f *Feed) drawCapture() (int, any) {
	job, r := f.borrow()
	if r.capture == nil {
		return job, nil
	}
	c := newCapture(r.capture, r.scene.sampleRate)
	if r.setup != nil && r.setting != nil && *r.setting < len(r.setup.Plan.Settings) {
		c.Setting = newSetting(*r.setting, r.scene, r.setup)
	}
	return job, c
}
