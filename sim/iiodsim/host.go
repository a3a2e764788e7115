package iiodsim

import (
	"fmt"
	"strconv"
	"strings"

	"hbtest/driver"
	"hbtest/internal/emulator"
)

func init() {
	emulator.Register("iiod", func(setup emulator.Setup) (emulator.Emulator, error) {
		return listen(setup.Port, map[string]string{"hw_serial": "simulated-" + setup.Name})
	})
	emulator.Register("cn0566", startKit)
	emulator.Register("adf4159", startSynthesizer)
}

const gpioName = "one-bit-adc-dac"

// The keys of the kit's lines VCTRL_1 and VCTRL_2.
const (
	ownLO      = "OUTPUT voltage6 raw"
	transmitLO = "OUTPUT voltage7 raw"
)

func startKit(setup emulator.Setup) (emulator.Emulator, error) {
	gpio := newDevice(gpioName, setup.Port)
	for index, label := range strings.Fields("DIV_S0 RX_LOAD TR DIV_S1 DIV_S2 DIV_MR VCTRL_1 VCTRL_2 TX_SW BURST") {
		place := gpio.addChannel(channel{id: numbered("voltage", index), output: true})
		gpio.add(label, nil, place+"label")
		gpio.add("0", flag, place+"raw")
	}
	place := gpio.addChannel(channel{id: "voltage0"})
	gpio.add("MUXOUT", nil, place+"label")
	gpio.add("0", nil, place+"raw")
	return listen(setup.Port, map[string]string{"hw_serial": "simulated-" + setup.Name}, gpio)
}

// guest is the emulator of devices on another emulator's daemon.
type guest struct{ host *daemon }

func (g guest) Endpoint() driver.Endpoint { return g.host.Endpoint() }

func (g guest) Close() error { return nil }

// join adds the devices that build makes to the daemon of the named host.
func join(setup emulator.Setup, hostName string, build func(host *daemon) []*device) (emulator.Emulator, error) {
	host, isDaemon := setup.Needs[hostName].(*daemon)
	if !isDaemon {
		return nil, driver.BadSetting("host", "%q is not an iiod host; name a device of type iiod or cn0566", hostName)
	}
	host.mu.Lock()
	defer host.mu.Unlock()
	devices := build(host)
	for _, added := range devices {
		if host.find(added.title()) != nil {
			return nil, fmt.Errorf("%s is on the host %s twice; give each device chips of its own", added.title(), hostName)
		}
	}
	host.attach(devices...)
	return guest{host}, nil
}

// title is the label, or else the name.
func (d *device) title() string {
	if d.label != "" {
		return d.label
	}
	return d.name
}

func startSynthesizer(setup emulator.Setup) (emulator.Emulator, error) {
	keys := struct {
		Host       string `yaml:"host"`
		Chip       string `yaml:"chip"`
		Multiplier int    `yaml:"multiplier"`
	}{Chip: "adf4159", Multiplier: 4}
	if err := setup.Decode(&keys); err != nil {
		return nil, err
	}
	return join(setup, keys.Host, func(host *daemon) []*device {
		pll := newDevice(keys.Chip, setup.Port)
		place := pll.addChannel(channel{id: "altvoltage0", output: true})
		pll.add("3000000000", func(text string) (string, errno) {
			const reference, modulus = 100_000_000, 1 << 25
			hertz, err := strconv.ParseInt(text, 10, 64)
			if err != nil || hertz < 500e6 || hertz > 13e9 {
				return "", einval
			}
			return strconv.FormatInt(hertz*modulus/reference*reference/modulus, 10), ok
		}, place+"frequency")
		const ramps = "disabled continuous_sawtooth continuous_triangular single_sawtooth_burst single_ramp_burst"
		pll.add(ramps, nil, place+"ramp_mode_available")
		pll.add("disabled", oneOf(strings.Fields(ramps)...), place+"ramp_mode")
		pll.add("0", flag, place+"powerdown")
		// The model has one LO for both mixers, so on the kit it needs both routes.
		gpio := host.find(gpioName)
		pll.changed = func() {
			routed := gpio == nil || gpio.on(ownLO) && gpio.on(transmitLO)
			if routed && !pll.on(place+"powerdown") && pll.text(place+"ramp_mode") == "disabled" {
				setup.Port.Oscillate(pll.number(place+"frequency") * float64(keys.Multiplier))
			} else {
				setup.Port.Oscillate(0)
			}
		}
		if gpio != nil {
			gpio.changed = pll.changed
		}
		return []*device{pll}
	})
}
