package adar1000

import (
	"fmt"
	"math"
	"time"

	"hbtest/driver"
	"hbtest/internal/units"
	"hbtest/phaser/internal/gpio"
)

const typeName = "adar1000"

func init() {
	driver.Register(driver.Type{Name: typeName, Summary: "ADAR1000 beamformers on an SPI bus", New: func() driver.Config {
		return &config{ReadBack: true, BeamRAM: "block", Settling: time.Microsecond, Switch: switchConfig{Driver: true, Polarity: true}}
	}})
}

type config struct {
	Bus              string         `yaml:"bus" required:"true" doc:"Name of the bus device."`
	Direction        string         `yaml:"direction" required:"true" oneof:"rx,tx" doc:"Whether the chips receive or transmit."`
	Chips            []chipConfig   `yaml:"chips" required:"true" doc:"The chips, in the order of the board's channels, four to each."`
	PA               *paConfig      `yaml:"pa" doc:"Gate bias of the external power amplifiers. Give this or no_external_pa."`
	NoExternalPA     bool           `yaml:"no_external_pa" doc:"Declares that no power amplifier takes its gate bias from these chips."`
	LNABias          *units.Voltage `yaml:"lna_bias" doc:"Gate bias of external LNAs; leave it out if they bias themselves."`
	Reset            bool           `yaml:"reset" doc:"Reset every chip on the board's selects once, on opening. Needs no_external_pa."`
	Load             string         `yaml:"load" doc:"GPIO line on the chips' RX_LOAD or TX_LOAD pins; by default they load over SPI."`
	ReadBack         bool           `yaml:"read_back" doc:"Read registers back. Turn it off only if SDO is not wired."`
	BeamRAM          string         `yaml:"beam_ram" oneof:"block,single,unused" doc:"How a plan's settings are stored in the beam RAM: three bytes a frame, one, or not at all."`
	Switch           switchConfig   `yaml:"switch" doc:"The outputs that drive an external transmit/receive switch."`
	AmplifierCurrent *int           `yaml:"amplifier_current" min:"0" max:"15" doc:"Bias code of the LNA (8 by default) or of the transmit driver (6)."`
	ModulatorCurrent *int           `yaml:"modulator_current" min:"0" max:"127" doc:"Bias code of the VGA and vector modulator: 85 on receive and 45 on transmit by default."`
	Settling         time.Duration  `yaml:"settling" doc:"Wait between a load and a valid signal."`
}

type chipConfig struct {
	Address    int    `yaml:"address" min:"0" max:"3" doc:"Address set by the chip's two strap pins."`
	Select     int    `yaml:"select" min:"0" max:"255" doc:"The bus's select that drives CSB."`
	SelectLine string `yaml:"select_line" doc:"GPIO line that drives CSB in place of the select."`
}

// paConfig has pointers so that a missing voltage cannot pass for 0 V.
type paConfig struct {
	PinchOff *units.Voltage `yaml:"pinch_off" required:"true" doc:"Gate voltage that turns the amplifier off."`
	Working  *units.Voltage `yaml:"working" required:"true" doc:"Gate voltage while transmitting."`
	Limit    *units.Voltage `yaml:"limit" required:"true" doc:"Most negative gate voltage that the amplifier's data sheet allows."`
}

type switchConfig struct {
	Driver             bool `yaml:"driver" doc:"Enable the transmit/receive switch driver."`
	Polarity           bool `yaml:"polarity" doc:"The driver's polarity bit (register 0x031, bit 7)."`
	Negative           bool `yaml:"negative" doc:"Use the negative driver output instead of the positive one."`
	PolarizationDriver bool `yaml:"polarization_driver" doc:"Enable the polarization switch driver."`
	Polarization       bool `yaml:"polarization" doc:"State of the polarization switch."`
}

// fullScale is the gate DACs' output at code 255. Code 0 is 0 V.
const fullScale units.Voltage = -4.8

func dacCode(v units.Voltage) byte { return byte(math.Round(float64(255 * v / fullScale))) }

func (c *config) Validate() error {
	if c.Direction != "rx" && c.Direction != "tx" {
		return driver.BadSetting("direction", "%q is not a direction; use rx or tx", c.Direction)
	}
	if len(c.Chips) == 0 {
		return driver.BadSetting("chips", "list at least one chip, as in [{address: 0}]")
	}
	seen := map[chipConfig]bool{}
	for i, chip := range c.Chips {
		key := fmt.Sprintf("chips.%d.", i)
		if err := gpio.Validate(key+"select_line", chip.SelectLine); err != nil {
			return err
		}
		if chip.SelectLine != "" {
			chip.Select = 0
		}
		if chip.Address < 0 || chip.Address >= addresses || seen[chip] {
			return driver.BadSetting(key+"address", "%d is out of range or repeated; use each of 0 to 3 once at most on a select", chip.Address)
		}
		if c.sharesSelect(i) {
			return driver.BadSetting(key+"select_line", "the bus's select is pulsed with every frame, so chips on it would take those meant for a select_line; give every chip one")
		}
		seen[chip] = true
	}
	if v := c.LNABias; v != nil && (*v > 0 || *v < fullScale) {
		return driver.BadSetting("lna_bias", "%v is out of range; use %v to 0V", *v, fullScale)
	}
	if code := c.AmplifierCurrent; code != nil && c.Direction == "tx" && *code > 7 {
		return driver.BadSetting("amplifier_current", "%d is out of range; use 0 to 7 on transmit", *code)
	}
	if err := c.validatePA(); err != nil {
		return err
	}
	return gpio.Validate("load", c.Load)
}

// sharesSelect reports whether the chip's select serves chips with a line and without.
func (c *config) sharesSelect(i int) bool {
	for _, other := range c.Chips {
		if other.Select == c.Chips[i].Select && (other.SelectLine == "") != (c.Chips[i].SelectLine == "") {
			return true
		}
	}
	return false
}

func (c *config) validatePA() error {
	pa := c.PA
	switch {
	case (pa == nil) != c.NoExternalPA:
		return driver.BadSetting("pa", "give either pa, with pinch_off, working and limit from the amplifier's data sheet, or no_external_pa: true; a wrong gate bias can destroy an amplifier, so there is no default")
	case pa == nil:
		return nil
	case c.Reset:
		return driver.BadSetting("reset", "a reset puts the amplifiers' gates at 0 V, which can destroy them; remove this key")
	case !c.ReadBack:
		return driver.BadSetting("read_back", "gate bias has to be read back before an amplifier is used; wire SDO and remove this key")
	case pa.PinchOff == nil || pa.Working == nil || pa.Limit == nil:
		return driver.BadSetting("pa", "give all of pinch_off, working and limit; they have no default")
	case *pa.Limit >= 0:
		return driver.BadSetting("pa.limit", "%v is not negative; give the most negative voltage allowed, as in -2V", *pa.Limit)
	case *pa.PinchOff >= 0 || *pa.PinchOff < max(*pa.Limit, fullScale) || fullScale*units.Voltage(dacCode(*pa.PinchOff))/255 < *pa.Limit:
		return driver.BadSetting("pa.pinch_off", "%v is out of range; use a negative voltage that stays above %v when rounded to steps of 19 mV", *pa.PinchOff, max(*pa.Limit, fullScale))
	case *pa.Working >= 0 || *pa.Working < *pa.PinchOff || dacCode(*pa.Working) == 0:
		return driver.BadSetting("pa.working", "%v is out of range; use a negative voltage above pinch_off, since 0 V turns the amplifier fully on", *pa.Working)
	}
	return nil
}

func (c *config) Info() driver.BoardInfo {
	return driver.BoardInfo{Channels: channelsPerChip * len(c.Chips), Codes: len(vectors), GainSteps: maxGain, CanSwitchOff: true, Settling: c.Settling, End: c.Direction}
}

func (c *config) Needs() map[string]string { return map[string]string{"bus": c.Bus} }

func (c *config) Resources() []string {
	lines := []string{c.Load}
	for _, chip := range c.Chips {
		lines = append(lines, chip.SelectLine)
	}
	return gpio.Resources(lines...)
}

var (
	_ driver.BoardConfig = (*config)(nil)
	_ driver.Dependent   = (*config)(nil)
	_ driver.Exclusive   = (*config)(nil)
)
