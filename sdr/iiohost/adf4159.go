package iiohost

import (
	"context"
	"fmt"
	"math"
	"time"

	"hbtest/driver"
	"hbtest/internal/iiod"
	"hbtest/internal/tuning"
	"hbtest/internal/units"
)

func init() {
	driver.Register(driver.Type{
		Name:    "adf4159",
		Summary: "an ADF4159 synthesizer through iiod; the defaults are the CN0566's",
		New: func() driver.Config {
			return &synthesizerConfig{Chip: "adf4159", Multiplier: 4, MinFrequency: 10.5e9, MaxFrequency: 12.7e9, Settling: 10 * time.Millisecond}
		},
	})
}

type synthesizerConfig struct {
	Host         string          `yaml:"host" required:"true" doc:"Name of the iiod or cn0566 device that the chip is on."`
	Chip         string          `yaml:"chip" doc:"The chip's IIO label or name."`
	Multiplier   int             `yaml:"multiplier" min:"1" max:"64" doc:"The LO at the mixer, divided by the frequency that the chip sees."`
	MinFrequency units.Frequency `yaml:"min_frequency" doc:"The lowest LO that the oscillator reaches."`
	MaxFrequency units.Frequency `yaml:"max_frequency" doc:"The highest LO that the oscillator reaches."`
	Settling     time.Duration   `yaml:"settling" doc:"Wait for the loop to lock."`
}

func (c *synthesizerConfig) Validate() error {
	switch {
	case c.Multiplier < 1:
		return driver.BadSetting("multiplier", "%d is out of range; use 1 or more", c.Multiplier)
	case c.MinFrequency <= 0 || c.MinFrequency > c.MaxFrequency:
		return driver.BadSetting("min_frequency", "%v is out of range; use a frequency up to max_frequency, %v", c.MinFrequency, c.MaxFrequency)
	}
	return nil
}

func (c *synthesizerConfig) Needs() map[string]string { return map[string]string{"host": c.Host} }

func (c *synthesizerConfig) Open(ctx context.Context, env driver.Env) (driver.Device, error) {
	conn, err := iiod.Through(c.Host, env)
	if err != nil {
		return nil, err
	}
	s := &synthesizer{config: *c, conn: conn, clock: env.Clock}
	if err := s.Recover(ctx); err != nil {
		conn.Close()
		return nil, err
	}
	return s, nil
}

type synthesizer struct {
	config synthesizerConfig
	conn   *iiod.Conn
	clock  driver.Clock
	chip   *iiod.Device
	lo     float64 // Hz at the mixer; 0 while powered down
	halted bool
}

func (s *synthesizer) Identity() driver.Identity { return driver.Identity{Model: "ADF4159"} }

// settings end with the power-down bit, which commits the registers.
func (s *synthesizer) settings() []iiod.Setting {
	// The chip's 25-bit fraction gives steps of up to 3.3 Hz.
	const output, rounding = "altvoltage0", 5
	if s.lo == 0 {
		return []iiod.Setting{iiod.Want(s.chip.Out(output, "powerdown"), "1")}
	}
	return []iiod.Setting{
		{Attr: s.chip.Out(output, "frequency"), Value: iiod.Text(math.Round(s.lo / float64(s.config.Multiplier))), Tolerance: rounding},
		iiod.Want(s.chip.Out(output, "ramp_mode"), "disabled"),
		iiod.Want(s.chip.Out(output, "powerdown"), "0"),
	}
}

func (s *synthesizer) SetFrequency(ctx context.Context, hertz float64) error {
	span := driver.Range{Min: float64(s.config.MinFrequency), Max: float64(s.config.MaxFrequency)}
	if err := tuning.CheckHertz("local oscillator", hertz, span); err != nil {
		return fmt.Errorf("%w, by moving the frequency or the IF", err)
	}
	s.lo = hertz
	if err := s.conn.Set(ctx, s.settings()...); err != nil {
		return err
	}
	return s.clock.Sleep(ctx, s.config.Settling)
}

func (s *synthesizer) Verify(ctx context.Context) error { return s.conn.Verify(ctx, s.settings()...) }

// Recover leaves a running oscillator alone, so that it keeps its phase.
func (s *synthesizer) Recover(ctx context.Context) error {
	described, err := s.conn.Describe(ctx)
	if err != nil {
		return err
	}
	chip := described.Find(s.config.Chip)
	if chip == nil || !chip.Has(chip.Out("altvoltage0", "ramp_mode")) {
		s.conn.Close()
		return fmt.Errorf("%v has no ADF4159 called %s, but %s; check `host` and `chip`", s.conn, s.config.Chip, described.Names())
	}
	s.chip = chip
	if err := s.Verify(ctx); !driver.Transient(err) {
		return err
	}
	if s.lo != 0 {
		return s.SetFrequency(ctx, s.lo)
	}
	return s.conn.Set(ctx, s.settings()...)
}

func (s *synthesizer) Check(ctx context.Context) []driver.Finding {
	return []driver.Finding{
		iiod.Finding("settings", "read back from the kernel's driver", s.Verify(ctx)),
		{Test: "lock", Verdict: driver.Unverifiable, Detail: "the chip's bus is write-only; a signal over the air shows that it locks"},
	}
}

func (s *synthesizer) Halt(ctx context.Context) error {
	if s.halted {
		return nil
	}
	defer s.conn.Close()
	s.lo = 0
	err := s.conn.Insist(ctx, func(ctx context.Context) error { return s.conn.Set(ctx, s.settings()...) })
	s.halted = err == nil
	return err
}

var (
	_ driver.Dependent   = (*synthesizerConfig)(nil)
	_ driver.Synthesizer = (*synthesizer)(nil)
	_ driver.Recoverer   = (*synthesizer)(nil)
	_ driver.Verifier    = (*synthesizer)(nil)
	_ driver.Checker     = (*synthesizer)(nil)
)
