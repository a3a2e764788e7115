package iiodsim

import (
	"math"
	"strings"

	"hbtest/internal/emulator"
)

func init() { emulator.Register("adar1000-iio", startBeamformers) }

const (
	beamChannels = 4
	beamCodes    = 128
	// attenuator is the switched attenuator's 15 dB, as an amplitude.
	attenuator = 0.178
)

// beamformer is an ADAR1000 behind the kernel's driver. The model hears of one
// direction only.
type beamformer struct {
	*device
	direction, side string // "rx" and "INPUT", or "tx" and "OUTPUT"
	firstChannel    int
	// The working registers, which only a load changes.
	codes      [beamChannels]int
	amplitudes [beamChannels]float64
	// told is what the model was last told of each channel: code and amplitude.
	told [beamChannels][2]float64
}

func startBeamformers(setup emulator.Setup) (emulator.Emulator, error) {
	var keys struct {
		Host      string   `yaml:"host"`
		Direction string   `yaml:"direction"`
		Chips     []string `yaml:"chips"`
	}
	if err := setup.Decode(&keys); err != nil {
		return nil, err
	}
	return join(setup, keys.Host, func(host *daemon) []*device {
		var chips []*device
		for index, label := range keys.Chips {
			b := &beamformer{direction: "rx", side: "INPUT", firstChannel: beamChannels * index}
			if keys.Direction == "tx" {
				b.direction, b.side = "tx", "OUTPUT"
			}
			b.device = newDevice(numbered("adar1000_", len(host.devices)+index), setup.Port)
			if b.label = label; strings.HasPrefix(label, "adar1000") {
				b.name, b.label = label, ""
			}
			b.build()
			chips = append(chips, b.device)
		}
		return chips
	})
}

func (b *beamformer) build() {
	for _, name := range strings.Fields(`sequencer_enable rx_en tx_en tr_source tr_spi sw_drv_en_tr sw_drv_tr_state bias_ctrl
		rx_lna_enable rx_vm_enable rx_vga_enable tx_drv_enable tx_vm_enable tx_vga_enable lna_bias_out_enable`) {
		b.add("0", flag, name)
	}
	b.add("1", flag, "beam_mem_enable")
	b.add("1", flag, "bias_mem_enable")
	b.add("0", func(text string) (string, errno) { // reads back inverted
		_, status := flag(text)
		return map[string]string{"0": "1", "1": "0"}[text], status
	}, "bias_enable")
	for name, most := range map[string]int64{"rx": 127, "rx_lna": 15, "tx": 127, "tx_drv": 7} {
		b.add("0", integer(0, most), "bias_current_"+name)
	}
	for _, direction := range []string{"rx", "tx"} {
		b.add("0", func(text string) (string, errno) {
			if text == "1" && direction == b.direction {
				b.latch()
			}
			return flag(text)
		}, direction+"_load_spi")
	}
	registers := map[uint64]uint64{}
	b.addRegisters(func(address uint64) uint64 { return registers[address] },
		func(address, value uint64) { registers[address&0x1fff] = value & 0xff })
	for index := range 2 * beamChannels {
		output := index >= beamChannels
		place := b.addChannel(channel{id: numbered("voltage", index%beamChannels), output: output})
		b.add("0.000000", func(text string) (string, errno) {
			degrees, status := decimal(text, 0, math.MaxInt32)
			// The last state is as far as the kernel's driver rounds: 359.5° is not 0°.
			code := min(math.Round(math.Mod(degrees, 360)*beamCodes/360), beamCodes-1)
			return micro(code * 360 / beamCodes), status
		}, place+"phase")
		// The CN0566's kernel answers with the code. Earlier ones take it for thousandths of a dB.
		if gain := b.add("0", integer(0, 127), place+"hardwaregain"); !strings.HasPrefix(b.label, "BEAM") {
			gain.show = func() string { return micro(float64(-count(gain.value)) / 1000) }
		}
		b.add("0", flag, place+"attenuation")
		b.add("1", flag, place+"powerdown")
		if output {
			b.add("0", integer(0, 255), place+"pa_bias_on")
			b.add("0", integer(0, 255), place+"pa_bias_off")
		}
	}
	b.changed = b.report
	b.reset = func() {
		b.powerUp()
		clear(registers)
		b.codes, b.amplitudes = [beamChannels]int{}, [beamChannels]float64{}
		b.report()
	}
	b.add("0", func(string) (string, errno) { b.reset(); return "0", ok }, "reset")
	for index := range b.told {
		b.told[index] = [2]float64{0, 1}
	}
	b.report()
}

func (b *beamformer) channelKey(index int, name string) string {
	return b.side + numbered(" voltage", index) + " " + name
}

// latch takes amplitude as proportional to the gain code. While the RAM is in
// control, the channels' own registers do nothing.
func (b *beamformer) latch() {
	if b.on("beam_mem_enable") {
		return
	}
	for index := range beamChannels {
		b.codes[index] = int(math.Round(b.number(b.channelKey(index, "phase")) * beamCodes / 360))
		b.amplitudes[index] = float64(count(b.attributes[b.channelKey(index, "hardwaregain")].value)) / 127
		if !b.on(b.channelKey(index, "attenuation")) {
			b.amplitudes[index] *= attenuator
		}
	}
}

func (b *beamformer) report() {
	amplifier := map[string]string{"rx": "rx_lna", "tx": "tx_drv"}[b.direction]
	powered := b.on(b.direction+"_en") && b.on("tr_spi") == (b.direction == "tx") && !b.on("tr_source") &&
		b.on(amplifier+"_enable") && b.on(b.direction+"_vm_enable") && b.on(b.direction+"_vga_enable") &&
		!b.on("bias_mem_enable") && b.number("bias_current_"+amplifier) > 0 && b.number("bias_current_"+b.direction) > 0
	for index, code := range b.codes {
		amplitude := b.amplitudes[index]
		if !powered || b.on(b.channelKey(index, "powerdown")) {
			amplitude = 0
		}
		if now := [2]float64{float64(code), amplitude}; now != b.told[index] {
			b.told[index] = now
			b.port.Shift(b.firstChannel+index, code, beamCodes, amplitude)
		}
	}
}
