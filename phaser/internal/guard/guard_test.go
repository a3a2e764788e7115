package guard

import (
	"errors"
	"testing"
	"testing/synctest"
	"time"

	"hbtest/driver"
)

// When a paused computer wakes, the deadline has passed and the answer is about
// to be read. That is no fault of the device's.
func TestAnAnswerThatFollowsTheDeadlineAtOnceCounts(t *testing.T) {
	for late, want := range map[time.Duration]error{time.Millisecond: nil, time.Second: driver.ErrTimeout} {
		synctest.Test(t, func(t *testing.T) {
			g := New(func() error {
				time.Sleep(time.Second + late)
				return nil
			})
			if err := g.Do(t.Context(), time.Second); !errors.Is(err, want) {
				t.Errorf("%v late: got %v, want %v", late, err, want)
			}
			g.Stop(func() {})
			time.Sleep(late)
		})
	}
}
