package driver

import (
	"context"
	"time"
)

// Clock is handed to whatever waits for hardware. The simulator's is virtual.
// Deadlines on input and output always use real time.
type Clock interface {
	Now() time.Time
	// Sleep waits for d, or returns the context's error.
	Sleep(ctx context.Context, d time.Duration) error
}

// WallClock is real time.
type WallClock struct{}

// Now returns the current time.
func (WallClock) Now() time.Time { return time.Now() }

// timerResolution is how late the runtime's timers fire on an idle machine.
// Shorter waits, such as a shifter's settling, spin instead.
const timerResolution = 1200 * time.Microsecond

// Sleep waits for d, or returns the context's error.
func (WallClock) Sleep(ctx context.Context, d time.Duration) error {
	deadline := time.Now().Add(d)
	if d > timerResolution {
		timer := time.NewTimer(d - timerResolution)
		defer timer.Stop()
		select {
		case <-timer.C:
		case <-ctx.Done():
		}
	}
	for ctx.Err() == nil && time.Now().Before(deadline) {
		continue
	}
	return ctx.Err()
}
