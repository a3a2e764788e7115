package boards

import (
	"hbtest/driver"
	"hbtest/internal/emulator"
	"hbtest/internal/spiwire"
)

func init() {
	emulator.Register("adar1000", startADAR1000)
	emulator.Register("pe44820", startPE44820)
	emulator.Register("shift-register", startShiftRegister)
	emulator.Register("command", startCommand)
}

var boardFaults = []emulator.Fault{emulator.BoardReset}

// onBus is the emulator of a board that is reached through its bus alone.
type onBus struct{}

func (onBus) Endpoint() driver.Endpoint { return driver.Endpoint{} }

func (onBus) Close() error { return nil }

// wireOf decodes a board's keys, and returns the wires of its bus.
func wireOf(setup emulator.Setup, keys any) (*spiwire.Wire, error) {
	var common struct {
		Bus string `yaml:"bus"`
	}
	if err := setup.Decode(&common); err != nil {
		return nil, err
	}
	carrier, ok := setup.Needs[common.Bus].(spiwire.Carrier)
	if !ok {
		return nil, driver.BadSetting("bus", "%q is not a bus with an emulator; name a device of type spidev, gpio-spi or serprog", common.Bus)
	}
	return carrier.Wire(), setup.Decode(keys)
}

// latchPin is an input that acts on its rise. It is wired to a GPIO line if the
// board names one, and otherwise to a select of the bus.
type latchPin struct {
	index int
	line  string
	rise  func()
}

func (p latchPin) Select(index int, active bool) {
	if p.line == "" && index == p.index && !active {
		p.rise()
	}
}

func (p latchPin) Line(name string, high bool) {
	if name == p.line && high {
		p.rise()
	}
}

func bit(high bool) int {
	if high {
		return 1
	}
	return 0
}
