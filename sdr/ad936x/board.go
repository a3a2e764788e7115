package ad936x

import (
	"fmt"
	"strconv"
	"strings"

	"hbtest/driver"
	"hbtest/internal/iiod"
)

const channelsPerChip = 2

const secondChannelHint = "for a second channel put a Rev. C or later Pluto in 2r2t mode " +
	"(on it: fw_setenv compatible ad9361; fw_setenv mode 2r2t; reboot) and use `model: pluto-2r2t`"

// board is the IIO devices that make up a radio.
type board struct {
	identity driver.Identity
	channels int
	chips    []*iiod.Device // control
	cores    []*iiod.Device // tone generators; the first is also the DAC
	adc, dac *iiod.Device   // sample streams
	format   iiod.Format    // of the ADC
}

// findBoard finds the radio in a context and checks that it is the given model.
func findBoard(described *iiod.Context, model string) (*board, error) {
	b := &board{adc: described.Find("cf-ad9361-lpc", "cf-ad9361-A"), dac: described.Find("cf-ad9361-dds-core-lpc")}
	chip := described.Find("ad9361-phy")
	if chip == nil || b.adc == nil || b.dac == nil {
		return nil, fmt.Errorf("found no AD936x radio, but %s; check the address and the port", described.Names())
	}
	b.chips, b.cores = []*iiod.Device{chip}, []*iiod.Device{b.dac}
	if second, core := described.Find("ad9361-phy-B"), described.Find("cf-ad9361-dds-core-B"); second != nil && core != nil {
		b.chips, b.cores = append(b.chips, second), append(b.cores, core)
	}
	b.channels = min(len(b.adc.Scans())/2, len(b.dac.Scans())/2, channelsPerChip*len(b.chips))
	if err := b.checkModel(model, described.Value("hw_model")); err != nil {
		return nil, err
	}
	var err error
	if b.format, err = iiod.ParseFormat(b.adc.Scans()[0].Format); err != nil {
		return nil, fmt.Errorf("%w: %w; use the stock firmware", driver.ErrUnsupported, err)
	}
	if text := b.dac.Scans()[0].Format; !strings.EqualFold(text, "le:S16/16>>0") {
		return nil, fmt.Errorf("%w: the transmitter takes samples as %s; use the stock firmware", driver.ErrUnsupported, text)
	}
	b.identity = driver.Identity{Model: model, Serial: described.Value("hw_serial"), Version: "iiod " + described.Version, Emulated: described.Emulated()}
	if name := described.Value("hw_model"); name != "" {
		b.identity.Model += " (" + name + ")"
	}
	if firmware := described.Value("fw_version"); firmware != "" {
		b.identity.Version = "firmware " + firmware + ", " + b.identity.Version
	}
	return b, nil
}

func (b *board) checkModel(model, name string) error {
	isPluto := strings.Contains(strings.ToLower(name), "pluto")
	var found string
	switch {
	case b.channels == 1:
		found = "pluto"
	case b.channels == 2 && isPluto:
		found = "pluto-2r2t"
	case b.channels == 2:
		found = "fmcomms3"
	case b.channels == 4:
		found = "fmcomms5"
	default:
		return fmt.Errorf("%w: the board streams %d channels; use the stock firmware", driver.ErrUnsupported, b.channels)
	}
	switch {
	case found == model, found == "fmcomms3" && model == "fmcomms2": // these two differ only in their baluns
		return nil
	case found == "pluto" && model == "pluto-2r2t":
		return fmt.Errorf("this Pluto has one channel; %s", secondChannelHint)
	}
	return fmt.Errorf("the board is not a %s; check the address, or use `model: %s`", model, found)
}

// control returns the chip of a radio channel, and the channel's ID there.
func (b *board) control(channel int) (*iiod.Device, string) {
	return b.chips[channel/channelsPerChip], "voltage" + strconv.Itoa(channel%channelsPerChip)
}

func (b *board) txGain(channel int) iiod.Attr {
	chip, id := b.control(channel)
	return chip.Out(id, "hardwaregain")
}

func (b *board) rxGain(channel int) iiod.Attr {
	chip, id := b.control(channel)
	return chip.In(id, "hardwaregain")
}

// tones returns the IDs of a core's tone generators.
func tones(core *iiod.Device) []string {
	var ids []string
	for _, channel := range core.Channels {
		if strings.HasPrefix(channel.ID, "altvoltage") {
			ids = append(ids, channel.ID)
		}
	}
	return ids
}
