package soapy

import (
	"context"
	"fmt"
	"slices"
	"sync"
	"time"

	"hbtest/driver"
)

var (
	errNoTime  = fmt.Errorf("%w: the radio keeps no time", driver.ErrUnsupported)
	errOwnTime = fmt.Errorf("%w: the other end does not share this radio's time; join them with `time_from`, or use `timed: false`", driver.ErrUnsupported)
)

const (
	// pulseWait is longer than the time between two pulses.
	pulseWait = 1500 * time.Millisecond
	// pulseSpread is how far radios on one PPS may differ about its time.
	pulseSpread = time.Microsecond
)

// timeGroup is the radios on one PPS. A lone radio has a group of its own.
type timeGroup struct {
	mu      sync.Mutex
	members []*radio
	aligned bool
}

func (g *timeGroup) join(r *radio) {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.members, g.aligned = append(g.members, r), false
}

func (g *timeGroup) leave(r *radio) {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.members = slices.DeleteFunc(slices.Clone(g.members), func(member *radio) bool { return member == r })
}

// doubt has the radios aligned again before the next burst.
func (g *timeGroup) doubt() { g.swap(false) }

func (g *timeGroup) swap(aligned bool) (members []*radio, before bool) {
	g.mu.Lock()
	defer g.mu.Unlock()
	before, g.aligned = g.aligned, aligned
	return g.members, before
}

func (g *timeGroup) shared() bool {
	g.mu.Lock()
	defer g.mu.Unlock()
	return len(g.members) > 1
}

// margin returns the longest start margin in the group, and at least own.
func (g *timeGroup) margin(own time.Duration) time.Duration {
	g.mu.Lock()
	defer g.mu.Unlock()
	for _, member := range g.members {
		own = max(own, member.config.StartMargin)
	}
	return own
}

// align gives the radios the same time, unless they have it.
func (g *timeGroup) align(ctx context.Context, clock driver.Clock) error {
	members, aligned := g.swap(true)
	if aligned || len(members) < 2 {
		return nil
	}
	err := alignOnPulse(ctx, clock, members)
	if err != nil {
		g.doubt()
	}
	return err
}

func alignOnPulse(ctx context.Context, clock driver.Clock, members []*radio) error {
	// Just after a pulse, there is a whole second in which to tell every radio.
	if err := awaitPulse(ctx, clock, members[0]); err != nil {
		return err
	}
	for _, r := range members {
		err := r.do(ctx, r.config.Timeout, func(context.Context) error {
			if err := r.usable(); err != nil {
				return err
			}
			return failed("setting the time", r.device.SetTime(0, "PPS"))
		})
		if err != nil {
			return err
		}
	}
	// The first pulse sets the time, but may be stamped with the old one.
	if err := clock.Sleep(ctx, 2200*time.Millisecond); err != nil {
		return err
	}
	for _, r := range members {
		pulse, err := r.lastPulse(ctx)
		if err != nil {
			return err
		}
		if (pulse - time.Second).Abs() > pulseSpread {
			return fmt.Errorf("SoapySDR %q stamped a pulse %v, not 1s; check that the radios share their PPS and their 10 MHz", r.config.Args, pulse)
		}
	}
	return nil
}

func awaitPulse(ctx context.Context, clock driver.Clock, r *radio) error {
	before, err := r.lastPulse(ctx)
	for waited := time.Duration(0); err == nil && waited < pulseWait; waited += slice {
		if err := clock.Sleep(ctx, slice); err != nil {
			return err
		}
		var pulse time.Duration
		if pulse, err = r.lastPulse(ctx); err == nil && pulse != before {
			return nil
		}
	}
	if err == nil {
		err = fmt.Errorf("SoapySDR %q sees no PPS; check its cable and `time_source`", r.config.Args)
	}
	return err
}

// ask returns a time that work finds.
func (r *radio) ask(ctx context.Context, work func() (time.Duration, error)) (time.Duration, error) {
	var answer time.Duration
	err := r.do(ctx, r.config.Timeout, func(context.Context) (err error) {
		if err = r.usable(); err == nil {
			answer, err = work()
		}
		return err
	})
	if err != nil {
		return 0, err
	}
	return answer, nil
}

func (r *radio) lastPulse(ctx context.Context) (time.Duration, error) {
	return r.ask(ctx, func() (time.Duration, error) {
		pulse, err := r.device.Time("PPS")
		return pulse, failed("reading the time of the last PPS", err)
	})
}

// soon returns the radio's time a margin from now. It is a whole millisecond,
// and so a whole sample at any usual rate.
func (r *radio) soon() (time.Duration, error) {
	now, err := r.device.Time("")
	return (now + r.group.margin(0) + time.Millisecond).Truncate(time.Millisecond), failed("reading the time", err)
}

func (r *radio) NextStart(ctx context.Context) (time.Duration, error) {
	if !r.timed {
		return 0, errNoTime
	}
	if err := r.group.align(ctx, r.clock); err != nil {
		return 0, err
	}
	return r.ask(ctx, func() (time.Duration, error) {
		if r.rx == nil && !r.group.shared() {
			return 0, errOwnTime
		}
		// Starting a stream can calibrate the radio, which would use the margin up.
		if r.tx != nil {
			if err := r.activate(); err != nil {
				return 0, err
			}
		}
		return r.soon()
	})
}
