package adar1000iio

import (
	"context"
	"fmt"
	"math"
	"slices"
	"time"

	"hbtest/driver"
	"hbtest/internal/iiod"
	"hbtest/internal/units"
)

const (
	channelsPerChip = 4
	phaseCodes      = 128
	fullGain        = 127
)

func init() {
	driver.Register(driver.Type{
		Name:    "adar1000-iio",
		Summary: "ADAR1000 beamformers through iiod, as on the CN0566",
		New: func() driver.Config {
			return &config{Settling: time.Microsecond, Switch: switchConfig{Driver: true, Polarity: true}}
		},
	})
}

type config struct {
	Host             string        `yaml:"host" required:"true" doc:"Name of the iiod or cn0566 device that the chips are on."`
	Direction        string        `yaml:"direction" required:"true" oneof:"rx,tx" doc:"Whether the chips receive or transmit."`
	Chips            []string      `yaml:"chips" required:"true" doc:"The chips' IIO labels or names, in the order of the board's channels, four to each."`
	PA               *gateBias     `yaml:"pa" doc:"Gate bias of the external power amplifiers. Give this or no_external_pa."`
	NoExternalPA     bool          `yaml:"no_external_pa" doc:"Declares that no power amplifier takes its gate bias from these chips."`
	Switch           switchConfig  `yaml:"switch" doc:"The output that drives an external transmit/receive switch."`
	ModulatorCurrent *int          `yaml:"modulator_current" min:"0" max:"127" doc:"Bias code of the VGA and vector modulator: 22 on receive, as on the CN0566, and 45 on transmit by default."`
	Settling         time.Duration `yaml:"settling" doc:"Wait between a load and a valid signal."`
}

// gateBias has pointers so that a missing voltage cannot pass for 0 V.
type gateBias struct {
	PinchOff *units.Voltage `yaml:"pinch_off" required:"true" doc:"Gate voltage that turns the amplifier off."`
	Working  *units.Voltage `yaml:"working" required:"true" doc:"Gate voltage while transmitting."`
	Limit    *units.Voltage `yaml:"limit" required:"true" doc:"Most negative gate voltage that the amplifier's data sheet allows."`
}

type switchConfig struct {
	Driver   bool `yaml:"driver" doc:"Enable the transmit/receive switch driver."`
	Polarity bool `yaml:"polarity" doc:"The driver's polarity bit."`
}

// voltsPerCode is the step of the gate DACs. Code 0 is 0 V.
const voltsPerCode = -4.8 / 255

func gateCode(v *units.Voltage) float64 { return math.Round(float64(*v) / voltsPerCode) }

func (c *config) Validate() error {
	if c.Direction != "rx" && c.Direction != "tx" {
		return driver.BadSetting("direction", "%q is not a direction; use rx or tx", c.Direction)
	}
	if len(c.Chips) == 0 {
		return driver.BadSetting("chips", "list at least one chip, as in [BEAM0, BEAM1]")
	}
	for i, chip := range c.Chips {
		if chip == "" || slices.Contains(c.Chips[:i], chip) {
			return driver.BadSetting(fmt.Sprintf("chips.%d", i), "%q is empty or repeated; name each chip once", chip)
		}
	}
	if (c.PA == nil) != c.NoExternalPA {
		return driver.BadSetting("pa", "a wrong gate bias can destroy an amplifier, so there is no default; give either pa, from the amplifier's data sheet, or no_external_pa: true")
	}
	if c.PA != nil {
		return c.PA.validate()
	}
	return nil
}

// validate checks the voltages as the DAC will round them.
func (g *gateBias) validate() error {
	if g.PinchOff == nil || g.Working == nil || g.Limit == nil {
		return driver.BadSetting("pa", "give all of pinch_off, working and limit; they have no default")
	}
	off, working := gateCode(g.PinchOff), gateCode(g.Working)
	if off < 1 || off > 255 || off*voltsPerCode < float64(*g.Limit) {
		return driver.BadSetting("pa.pinch_off", "%v is out of range; use a negative voltage that stays above the limit of %v, and above -4.8V, in steps of 19 mV", *g.PinchOff, *g.Limit)
	}
	if working < 1 || working > off {
		return driver.BadSetting("pa.working", "%v is out of range; use a negative voltage above pinch_off, since 0 V turns the amplifier fully on", *g.Working)
	}
	return nil
}

func (c *config) Info() driver.BoardInfo {
	return driver.BoardInfo{Channels: channelsPerChip * len(c.Chips), Codes: phaseCodes, GainSteps: fullGain, CanSwitchOff: true, Settling: c.Settling, End: c.Direction}
}

func (c *config) Needs() map[string]string { return map[string]string{"host": c.Host} }

func (c *config) Open(ctx context.Context, env driver.Env) (driver.Device, error) {
	conn, err := iiod.Through(c.Host, env)
	if err != nil {
		return nil, err
	}
	b := &board{config: *c, conn: conn}
	if err := b.Recover(ctx); err != nil {
		conn.Close()
		return nil, err
	}
	return b, nil
}

var (
	_ driver.BoardConfig = (*config)(nil)
	_ driver.Dependent   = (*config)(nil)
)
