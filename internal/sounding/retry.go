package sounding

import (
	"context"
	"errors"
	"fmt"
	"time"

	"hbtest/driver"
)

const (
	// maxAttempts bounds the tries at one capture.
	maxAttempts = 6
	// recoveryPause is the wait before the second recovery; it then doubles.
	recoveryPause = 100 * time.Millisecond
)

// Retries counts what had to be done again.
type Retries struct {
	// Captures were retaken, for any reason.
	Captures int `json:"captures"`
	// Clipped is how many of those had clipped.
	Clipped int `json:"clipped"`
	// Recoveries are reconnections, after which the boards were written afresh.
	Recoveries int `json:"recoveries"`
	// Trials were started over, because a board had lost its state.
	Trials int `json:"trials"`
}

// keyedStage is a simulator, whose noise and faults are keyed by the capture.
type keyedStage interface {
	BeginCapture(purpose string, trial, setting, attempt int)
}

// attempt calls try until it succeeds, fails for good, or has used its attempts.
func (s *Sounder) attempt(ctx context.Context, key Key, try func(attempt int) error) (err error) {
	recoveries, broken := 0, false
	for attempt := range maxAttempts {
		if stage, ok := s.Rig.Stage().(keyedStage); ok {
			stage.BeginCapture(key.Purpose, key.Trial, key.Setting, key.Round*maxAttempts+attempt)
		}
		if attempt > 0 {
			s.Retries.Captures++
		}
		if broken {
			lost, failure := s.recover(ctx, err, recoveries)
			recoveries++
			switch {
			case failure == nil && lost != nil:
				return lost
			case failure != nil && !driver.Transient(failure):
				return failure
			case failure != nil && lost != nil:
				err = lost
				continue
			case failure != nil:
				err = failure
				continue
			}
		}
		err = try(attempt)
		broken = driver.Transient(err) && !errors.Is(err, driver.ErrOverflow)
		switch {
		case ctx.Err() != nil:
			return ctx.Err()
		case errors.Is(err, ErrClipping):
			s.Retries.Clipped++
		case !driver.Transient(err) && !spoiled(err):
			return err
		}
	}
	if spoiled(err) {
		err = &driver.DeviceError{Device: s.Rig.Wiring().Rx.Radio, Err: err}
	}
	return fmt.Errorf("gave up after %d attempts at setting %d (%s): %w", maxAttempts, key.Setting+1, key.Purpose, err)
}

// spoiled reports whether err is about a capture's content.
func spoiled(err error) bool {
	return errors.Is(err, ErrClipping) || errors.Is(err, ErrNoFrame) || errors.Is(err, ErrSilent) || errors.Is(err, ErrInterference)
}

// recover reconnects the devices after cause. Recovery rewrites the boards, and
// would hide that one had lost its state, so that is asked first.
func (s *Sounder) recover(ctx context.Context, cause error, earlier int) (lost, failure error) {
	name, board := s.blamedBoard(cause)
	if board == nil {
		s.Retunes++
	}
	if !errors.Is(cause, driver.ErrStateLost) {
		cause = s.Rig.Verify(ctx)
	}
	// The rig passes over the board whose write has failed, but that one too may
	// have been reset before.
	if verifier, ok := board.(driver.Verifier); ok && !errors.Is(cause, driver.ErrStateLost) {
		cause = &driver.DeviceError{Device: name, Err: verifier.Verify(ctx)}
	}
	if errors.Is(cause, driver.ErrStateLost) {
		lost = cause
	}
	if earlier > 0 {
		if err := s.Rig.Clock().Sleep(ctx, recoveryPause<<(earlier-1)); err != nil {
			return lost, err
		}
	}
	s.Retries.Recoveries++
	return lost, s.Rig.Recover(ctx)
}

// blamedBoard returns the board that err is about, or nil.
func (s *Sounder) blamedBoard(err error) (name string, board driver.Board) {
	var failed *driver.DeviceError
	if !errors.As(err, &failed) {
		return "", nil
	}
	for _, d := range s.Rig.Devices() {
		if board, ok := d.Device.(driver.Board); ok && d.Name == failed.Device {
			return d.Name, board
		}
	}
	return "", nil
}
