// Package bench does what people need on a rig's first day: put the boards in
// one state, send a tone, look at the samples, sweep a beam, and serve the rig's
// emulators. None of it needs a prior, a calibration or stated levels.
package bench

import (
	"context"
	"errors"
	"math"
	"time"

	"hbtest/driver"
	"hbtest/driver/rig"
	"hbtest/internal/units"
)

// format is the version of the results' JSON.
const format = 1

// Target is a rig and the way to open it.
type Target struct {
	Config  *rig.Config
	Options rig.Options
}

// Header begins every result.
type Header struct {
	Format    int    `json:"format"`
	Rig       string `json:"rig"`
	Simulated bool   `json:"simulated"`
}

func header(r *rig.Rig) Header { return Header{format, r.Config.Name, r.Simulated()} }

// use opens the rig, and halts it on every way out.
func (t Target) use(ctx context.Context, work func(*rig.Rig) error) (err error) {
	r, err := t.Config.Open(ctx, t.Options)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(t.Config.Explain(err), r.Halt(ctx)) }()
	return work(r)
}

// watchPeriod is how often the devices are asked whether they are still there.
const watchPeriod = 250 * time.Millisecond

// wait lets d pass on the rig's clock, and calls watch every so often.
func wait(ctx context.Context, r *rig.Rig, d time.Duration, watch func(context.Context) error) error {
	clock, period := r.Clock(), watchPeriod
	if r.World != nil && !r.Config.Sim.RealTime {
		period = d
	}
	for start := clock.Now(); ; {
		if err := clock.Sleep(ctx, min(d-clock.Now().Sub(start), period)); err != nil {
			return err
		}
		if clock.Now().Sub(start) >= d {
			return nil
		}
		if err := watch(ctx); err != nil {
			return err
		}
	}
}

// Side is the transmit or the receive end.
type Side string

// The sides.
const (
	Tx Side = "tx"
	Rx Side = "rx"
)

func (s Side) of(wiring driver.Wiring) driver.End {
	if s == Tx {
		return wiring.Tx
	}
	return wiring.Rx
}

// floorDB stands for the level of nothing at all, which JSON cannot hold.
const floorDB = -200

// level returns a power in dB, to a hundredth.
func level(power float64) float64 { return math.Round(100*max(units.DB(power), floorDB)) / 100 }
