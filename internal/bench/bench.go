// Package bench does what people need on a rig's first day: put the boards in
// one state, send a tone, look at the samples, sweep a beam, and serve the rig's
// emulators. None of it needs a prior, a calibration or stated levels.
package bench

import (
	"context"
	"errors"
	"math"
	"time"

	"hbtest/calib"
	"hbtest/driver"
	"hbtest/driver/rig"
	"hbtest/internal/calibrate"
	"hbtest/internal/units"
)

// format is the version of the results' JSON.
const format = 1

// Target is a rig and the way to open it.
type Target struct {
	Config  *rig.Config
	Options rig.Options
	// Calibration is for steering: a file, "none", or "" for the rig's own.
	Calibration string
	// Warn is told what casts doubt on a result.
	Warn func(string)
}

// Header begins every result.
type Header struct {
	Format    int    `json:"format"`
	Rig       string `json:"rig"`
	Simulated bool   `json:"simulated"`
	// Calibration is the file whose tables were steered by, if any.
	Calibration string `json:"calibration,omitempty"`
}

// session is an open rig.
type session struct {
	*rig.Rig
	header Header
	// believed is the wiring with the tables that steering goes by.
	believed driver.Wiring
}

// calibrate takes the calibration's tables, except those measured from array to
// array, which know nothing of angles.
func (s *session) calibrate(t Target) error {
	c, warnings, err := calibrate.Load(t.Config, s.Simulated(), t.Calibration)
	for _, warning := range warnings {
		t.Warn(warning)
	}
	if c == nil || err != nil {
		return err
	}
	for side, end := range map[Side]*calib.End{Tx: &c.Tx, Rx: &c.Rx} {
		if end.Origin == calib.Fixture || end.Origin == calib.Imported {
			side.of(&s.believed).Frontend, s.header.Calibration = end.Frontend, c.Path
		}
	}
	return calibrate.CheckDevices(c, s.Rig)
}

// use opens the rig, and halts it on every way out.
func (t Target) use(ctx context.Context, work func(*session) error) (err error) {
	r, err := t.Config.Open(ctx, t.Options)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(t.Config.Explain(err), r.Halt(ctx)) }()
	return work(&session{r, Header{Format: format, Rig: t.Config.Name, Simulated: r.Simulated()}, r.Wiring()})
}

// watchPeriod is how often the devices are asked whether they are still there.
const watchPeriod = 250 * time.Millisecond

// wait lets d pass on the rig's clock, and calls watch every so often.
func (s *session) wait(ctx context.Context, d time.Duration, watch func(context.Context) error) error {
	clock, period := s.Clock(), watchPeriod
	if s.World != nil && !s.Config.Sim.RealTime {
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

func (s Side) of(wiring *driver.Wiring) *driver.End {
	if s == Tx {
		return &wiring.Tx
	}
	return &wiring.Rx
}

// floorDB stands for the level of nothing at all, which JSON cannot hold.
const floorDB = -200

// level returns a power in dB, to a hundredth.
func level(power float64) float64 { return math.Round(100*max(units.DB(power), floorDB)) / 100 }
