package iiodsim

import (
	"fmt"
	"math"
	"strconv"
	"strings"
)

func span(least, most int64) string { return fmt.Sprintf("[%d 1 %d]", least, most) }

// newChip makes the control device of the index-th chip.
func (r *radio) newChip(name string, index int) *device {
	chip := newDevice(name, r.port)
	ranged := func(powerUp string, least, most int64, key string) *attribute {
		chip.add(span(least, most), nil, key+"_available")
		return chip.add(powerUp, integer(least, most), key)
	}
	listed := func(words, key string) {
		chip.add(words, nil, key+"_available")
		chip.add(strings.Fields(words)[0], oneOf(strings.Fields(words)...), key)
	}
	listed("fdd sleep wait alert", "ensm_mode")
	listed("auto manual tx_quad", "calib_mode")
	chip.add("0", oneOf("0", "1", "2"), "DEBUG loopback")
	chip.add("0", oneOf("0", "1", "2"), selfTest)
	chip.add("0", func(step string) (string, errno) { return step, r.syncStep(index, count(step)) }, "multichip_sync")
	registers := map[uint64]uint64{}
	chip.addRegisters(func(address uint64) uint64 { return registers[address] },
		func(address, value uint64) { registers[address&0x3ff] = value & 0xff })

	chip.add("0", flag, chip.addChannel(channel{id: "altvoltage0", name: "RX_LO", output: true})+"powerdown")
	chip.add("0", flag, chip.addChannel(channel{id: "altvoltage1", name: "TX_LO", output: true})+"powerdown")
	ranged("2400000000", r.minRx, r.maxLO, rxFrequency)
	ranged("2450000000", r.minTx, r.maxLO, txFrequency)
	chip.add("0", flag, chip.addChannel(channel{id: "out"})+"voltage_filter_fir_en")
	for chain := range r.chains {
		in := chip.addChannel(channel{id: numbered("voltage", chain)})
		listed("slow_attack manual fast_attack hybrid", in+"gain_control_mode")
		addRxGain(chip, in)
		out := chip.addChannel(channel{id: numbered("voltage", chain), output: true})
		chip.add("[-89.750000 0.250000 0.000000]", nil, out+"hardwaregain_available")
		chip.add("-10.000000 dB", func(text string) (string, errno) {
			gain, status := decimal(text, -89.75, 0)
			return micro(math.Ceil(gain*4)/4) + " dB", status
		}, out+"hardwaregain")
	}
	rate := ranged("30720000", 2083333, r.maxRate, sampleRate)
	chip.attributes["OUTPUT voltage0 sampling_frequency"] = rate
	checkRate := rate.store
	rate.store = func(text string) (string, errno) {
		r.syncProgress = 0
		return checkRate(text)
	}
	// The kernel clamps a bandwidth without a word, and on an AD9363 to less than it publishes.
	clamp := func(text string) (string, errno) {
		return strconv.Itoa(max(200e3, min(count(text), r.maxBandwidth))), ok
	}
	ranged("18000000", 200e3, 56e6, "INPUT voltage0 rf_bandwidth").store = clamp
	ranged("18000000", 200e3, 40e6, "OUTPUT voltage0 rf_bandwidth").store = clamp
	listed("A_BALANCED B_BALANCED C_BALANCED", "INPUT voltage0 rf_port_select")
	listed("A B", "OUTPUT voltage0 rf_port_select")
	for _, loop := range []string{"quadrature", "rf_dc_offset", "bb_dc_offset"} {
		chip.add("1", flag, "INPUT voltage0 "+loop+"_tracking_en")
	}
	refuseWhileAsleep(chip)
	return chip
}

// refuseWhileAsleep lets a sleeping chip take only a new mode, and debug writes.
func refuseWhileAsleep(chip *device) {
	for key, a := range chip.attributes {
		if awake := a.store; awake != nil && key != "ensm_mode" && !strings.HasPrefix(key, "DEBUG") {
			a.store = func(text string) (string, errno) {
				if chip.text("ensm_mode") == "sleep" {
					return "", einval
				}
				return awake(text)
			}
		}
	}
}

func addRxGain(chip *device, in string) {
	limits := func() (least, most float64) {
		switch frequency := chip.number(rxFrequency); {
		case frequency <= 1.3e9:
			return -1, 73
		case frequency <= 4e9:
			return -3, 71
		}
		return -10, 62
	}
	chip.add("", nil, in+"hardwaregain_available").show = func() string {
		least, most := limits()
		return span(int64(least), int64(most))
	}
	manual := func() bool { return chip.text(in+"gain_control_mode") == "manual" }
	gain := chip.add("71", nil, in+"hardwaregain")
	gain.store = func(text string) (string, errno) {
		if !manual() {
			return gain.value, ok // the AGC drops the write, and says nothing
		}
		least, most := limits()
		value, status := decimal(text, least, most)
		return micro(math.Trunc(value)), status
	}
	gain.show = func() string {
		least, most := limits()
		value, status := decimal(gain.value, least, most)
		if !manual() || status != ok {
			value = most
		}
		return micro(value) + " dB"
	}
}

// syncStep follows the multichip sequence: each step on the second chip and
// then on the first, with both in the alert state.
func (r *radio) syncStep(chip, step int) errno {
	if step < 0 || step > 5 {
		return einval
	}
	if step == 0 && chip == 1 {
		r.syncProgress = 0
	}
	if r.syncProgress == 2*step+1-chip && r.phys[chip].text("ensm_mode") == "alert" {
		r.syncProgress++
	}
	return ok
}
