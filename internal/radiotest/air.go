package radiotest

import (
	"context"
	"math"
	"slices"
	"sync"
	"time"

	"hbtest/internal/emulator"
)

// Air joins transmit channel k to receive channel k, scaled by both gains and
// with no noise. It is also a virtual clock.
type Air struct {
	mu      sync.Mutex
	now     time.Duration
	played  []emulator.Signal
	records int
	lo      float64
}

// Now implements [driver.Clock].
func (a *Air) Now() time.Time {
	a.mu.Lock()
	defer a.mu.Unlock()
	return time.Date(2030, 1, 1, 12, 0, 0, 3e8, time.UTC).Add(a.now)
}

// Sleep implements [driver.Clock].
func (a *Air) Sleep(ctx context.Context, d time.Duration) error {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.now += max(d, 0)
	return ctx.Err()
}

// Play implements [emulator.Port].
func (a *Air) Play(signal emulator.Signal) {
	signal.Samples, signal.Gain = slices.Clone(signal.Samples), slices.Clone(signal.Gain)
	for i, samples := range signal.Samples {
		signal.Samples[i] = slices.Clone(samples)
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	a.played = append(a.played, signal)
}

// Played returns everything that has been on the air, oldest first.
func (a *Air) Played() []emulator.Signal {
	a.mu.Lock()
	defer a.mu.Unlock()
	return slices.Clone(a.played)
}

// Playing returns what is on the air.
func (a *Air) Playing() emulator.Signal {
	a.mu.Lock()
	defer a.mu.Unlock()
	if len(a.played) == 0 {
		return emulator.Signal{}
	}
	return a.played[len(a.played)-1]
}

// Silent reports whether nothing is on the air.
func (a *Air) Silent() bool { return len(a.Playing().Samples) == 0 }

// Record implements [emulator.Port]. A repeating signal is heard from its start.
func (a *Air) Record(heard emulator.Signal) {
	sent := a.Playing()
	for k, samples := range heard.Samples {
		clear(samples)
		if k >= len(sent.Samples) || sent.Samples[k] == nil || sent.Frequency != heard.Frequency || sent.SampleRate != heard.SampleRate {
			continue
		}
		scale := complex(float32(math.Pow(10, (sent.Gain[k]+heard.Gain[k])/20)), 0)
		late := int(math.Round((heard.Start - sent.Start).Seconds() * heard.SampleRate))
		for n := range samples {
			if !sent.Timed {
				samples[n] = scale * sent.Samples[k][n%len(sent.Samples[k])]
			} else if at := n + late; at >= 0 && at < len(sent.Samples[k]) {
				samples[n] = scale * sent.Samples[k][at]
			}
		}
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	a.records++
}

// Records returns the number of captures since the last call.
func (a *Air) Records() (count int) {
	a.mu.Lock()
	defer a.mu.Unlock()
	count, a.records = a.records, 0
	return count
}

// Oscillate implements [emulator.Port].
func (a *Air) Oscillate(hertz float64) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.lo = hertz
}

// LO returns the last synthesizer's frequency.
func (a *Air) LO() float64 {
	a.mu.Lock()
	defer a.mu.Unlock()
	return a.lo
}
