package adar1000iio

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"hbtest/internal/iiod"
)

// chip is one ADAR1000, with the attributes of the direction in use.
type chip struct {
	*iiod.Device
	load     iiod.Attr
	channels [channelsPerChip]channel
}

type channel struct{ phase, gain, bypass, powerdown iiod.Attr }

func channelID(index int) string { return "voltage" + strconv.Itoa(index) }

func newChip(device *iiod.Device, direction string) chip {
	c := chip{Device: device, load: device.Attr(direction + "_load_spi")}
	attr := device.In
	if direction == "tx" {
		attr = device.Out
	}
	for i := range c.channels {
		id := channelID(i)
		// The attribute "attenuation" is 1 when the attenuator is bypassed.
		c.channels[i] = channel{attr(id, "phase"), attr(id, "hardwaregain"), attr(id, "attenuation"), attr(id, "powerdown")}
	}
	return c
}

// findChips connects and finds the chips. A label may be in the context, in an
// attribute, or missing, in which case the CN0566's BEAMn is adar1000_n.
func (b *board) findChips(ctx context.Context) ([]chip, error) {
	described, err := b.conn.Describe(ctx)
	if err != nil {
		return nil, err
	}
	for _, device := range described.Devices {
		if device.Label == "" && device.Has(device.Attr("label")) {
			b.conn.Read(device.Attr("label"), &device.Label)
		}
	}
	if err := b.conn.Flush(ctx); err != nil {
		return nil, err
	}
	var chips []chip
	for _, name := range b.config.Chips {
		device := described.Find(name)
		if number, isBeam := strings.CutPrefix(name, "BEAM"); device == nil && isBeam {
			if unlabelled := described.Find("adar1000_" + number); unlabelled != nil && unlabelled.Label == "" {
				device = unlabelled
			}
		}
		switch {
		case device == nil || !device.Has(device.Attr("rx_load_spi")):
			return nil, fmt.Errorf("%v has no ADAR1000 called %s, but %s; check `host` and `chips`", b.conn, name, described.Names())
		case !device.Has(device.In("voltage0", "attenuation")):
			return nil, fmt.Errorf("%v has an early ADAR1000 driver, which takes gains in dB; update its kernel", b.conn)
		case slices.ContainsFunc(chips, func(c chip) bool { return c.Device == device }):
			return nil, fmt.Errorf("%s is a second name of an earlier chip; name each chip once in `chips`", name)
		}
		chips = append(chips, newChip(device, b.config.Direction))
	}
	return chips, nil
}

// flags returns settings for device attributes, from pairs of name and value.
func (c chip) flags(pairs ...string) []iiod.Setting {
	var settings []iiod.Setting
	for pair := range slices.Chunk(pairs, 2) {
		settings = append(settings, iiod.Want(c.Attr(pair[0]), pair[1]))
	}
	return settings
}

// enables returns the settings that stop the chip, or that let it work.
func (c chip) enables(config *config, working bool) (signal, gates []iiod.Setting) {
	sending := working && config.Direction == "tx"
	signal = c.flags("tx_en", iiod.Flag(sending), "rx_en", iiod.Flag(working && !sending))
	if config.PA == nil {
		return signal, nil
	}
	gate := config.PA.PinchOff
	if sending {
		gate = config.PA.Working
	}
	for i := range channelsPerChip {
		gates = append(gates,
			iiod.Want(c.Out(channelID(i), "pa_bias_off"), iiod.Text(gateCode(config.PA.PinchOff))),
			iiod.Want(c.Out(channelID(i), "pa_bias_on"), iiod.Text(gateCode(gate))))
	}
	return signal, gates
}

// setup returns the settings that put the registers, not the RAM, in control.
func (c chip) setup(config *config) []iiod.Setting {
	modulator := map[string]int{"rx": 22, "tx": 45}[config.Direction]
	if config.ModulatorCurrent != nil {
		modulator = *config.ModulatorCurrent
	}
	settings := c.flags("sequencer_enable", "0", "beam_mem_enable", "0", "bias_mem_enable", "0",
		"lna_bias_out_enable", "0", "tr_source", "0", "tr_spi", iiod.Flag(config.Direction == "tx"),
		"sw_drv_tr_state", iiod.Flag(config.Switch.Polarity), "sw_drv_en_tr", iiod.Flag(config.Switch.Driver))
	if config.PA != nil {
		settings = append(settings, c.flags("bias_ctrl", "0")...)
	}
	if config.Direction == "tx" {
		return append(settings, c.flags("tx_drv_enable", "1", "tx_vm_enable", "1", "tx_vga_enable", "1",
			"bias_current_tx_drv", "6", "bias_current_tx", strconv.Itoa(modulator))...)
	}
	return append(settings, c.flags("rx_lna_enable", "1", "rx_vm_enable", "1", "rx_vga_enable", "1",
		"bias_current_rx_lna", "8", "bias_current_rx", strconv.Itoa(modulator))...)
}
