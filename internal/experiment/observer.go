package experiment

import (
	"errors"
	"slices"

	"hbtest/driver/rig"
	"hbtest/internal/link"
	"hbtest/internal/sounding"
)

// Observer is told how a run goes, on the run's goroutine: it should be quick,
// and copy what it keeps. Any field may be nil. An error stops the run.
type Observer struct {
	// Began is called once the inputs are read, before any device is opened.
	// The setup has no beams yet.
	Began func(*Setup, *Result) error
	// Opened is called once the devices are open, before anything is transmitted.
	Opened func(*rig.Rig) error
	// Designing is called before the plan is designed, and done after it.
	Designing func() (done func())
	// Ready is called before the first trial. In a replay the link is nil.
	Ready func(*Setup, *link.Link, *Result) error
	// Captured sees every accepted capture, those of the set-up too. The
	// transmitter may be on.
	Captured func(*sounding.Reading) error
	// Measured is called after each trial, with the result so far.
	Measured func(*Trial, *Result) error
	// Warned is given each warning once.
	Warned func(string)
	// Ended is called once the rig is halted, however the run ended.
	Ended func(result *Result, cause error) error
}

// audience is told in order, up to the first error.
type audience []Observer

func (all audience) began(setup *Setup, result *Result) error {
	return tell(all, func(o Observer) error { return call2(o.Began, setup, result) })
}

func (all audience) opened(r *rig.Rig) error {
	return tell(all, func(o Observer) error { return call1(o.Opened, r) })
}

// designing runs the design.
func (all audience) designing(design func() error) error {
	for _, observer := range all {
		if observer.Designing != nil {
			defer observer.Designing()()
		}
	}
	return design()
}

func (all audience) ready(setup *Setup, l *link.Link, result *Result) error {
	return tell(all, func(o Observer) error {
		if o.Ready == nil {
			return nil
		}
		return o.Ready(setup, l, result)
	})
}

func (all audience) captured(reading *sounding.Reading) error {
	return tell(all, func(o Observer) error { return call1(o.Captured, reading) })
}

func (all audience) measured(trial *Trial, result *Result) error {
	return tell(all, func(o Observer) error { return call2(o.Measured, trial, result) })
}

// warn adds a warning to the result and passes it on, unless it is there already.
func (all audience) warn(result *Result, warning string) {
	if slices.Contains(result.Warnings, warning) {
		return
	}
	result.Warnings = append(result.Warnings, warning)
	for _, observer := range all {
		if observer.Warned != nil {
			observer.Warned(warning)
		}
	}
}

// ended tells every observer, and returns the cause with their errors.
func (all audience) ended(result *Result, cause error) error {
	err := cause
	for _, observer := range all {
		err = errors.Join(err, call2(observer.Ended, result, cause))
	}
	return err
}

func tell(all audience, call func(Observer) error) error {
	for _, observer := range all {
		if err := call(observer); err != nil {
			return err
		}
	}
	return nil
}

func call1[A any](hook func(A) error, a A) error {
	if hook == nil {
		return nil
	}
	return hook(a)
}

func call2[A, B any](hook func(A, B) error, a A, b B) error {
	if hook == nil {
		return nil
	}
	return hook(a, b)
}
