package sim

import (
	"context"
	"sync/atomic"
	"time"

	"hbtest/driver"
)

// clock adds up every wait. Unless it runs in real time, that sum is its time.
type clock struct {
	realTime bool
	origin   time.Time
	waited   atomic.Int64
}

func newClock(realTime bool) *clock { return &clock{realTime: realTime, origin: time.Now()} }

func (c *clock) Now() time.Time {
	if c.realTime {
		return time.Now()
	}
	return c.origin.Add(time.Duration(c.waited.Load()))
}

func (c *clock) Sleep(ctx context.Context, d time.Duration) error {
	c.waited.Add(int64(max(d, 0)))
	if c.realTime {
		return driver.WallClock{}.Sleep(ctx, d)
	}
	return ctx.Err()
}

// finish counts a wait of which a part has already passed in real time.
func (c *clock) finish(wait, passed time.Duration) {
	passed = min(max(passed, 0), wait)
	c.waited.Add(int64(passed))
	_ = c.Sleep(context.Background(), wait-passed) // never cancelled
}

// Usage is what a rig's links have carried since it was opened.
type Usage struct {
	Bytes, RoundTrips int
	// Waited is the sum of the waits that the protocols make unavoidable: round
	// trips, bits on the wire, settling, and the captures' lengths.
	Waited time.Duration
	// Faults counts the injected faults.
	Faults int
}

// Usage returns the totals over all devices.
func (w *World) Usage() Usage {
	w.mu.Lock()
	defer w.mu.Unlock()
	usage := Usage{Waited: time.Duration(w.clock.waited.Load())}
	for _, p := range w.ports {
		usage.Bytes += p.bytes
		usage.RoundTrips += p.roundTrips
		usage.Faults += p.faults
	}
	return usage
}
