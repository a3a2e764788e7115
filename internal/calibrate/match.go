package calibrate

import (
	"crypto/sha256"
	"fmt"
	"maps"
	"math"
	"slices"
	"time"

	"gopkg.in/yaml.v3"

	"hbtest/calib"
	"hbtest/driver"
	"hbtest/driver/rig"
	"hbtest/internal/units"
	"hbtest/internal/version"
)

// The two ends, as indexes.
const (
	tx = iota
	rx
)

var (
	sideKeys  = [2]string{"tx", "rx"}
	sideWords = [2]string{"transmit", "receive"}
)

func ends(c *calib.Calibration) [2]*calib.End { return [2]*calib.End{&c.Tx, &c.Rx} }

// blank returns a calibration that describes the rig, with its nominal tables.
func blank(config *rig.Config, simulated bool) (*calib.Calibration, error) {
	wiring, err := config.Wiring()
	if err != nil {
		return nil, err
	}
	c := &calib.Calibration{Rig: config.Name, Simulated: simulated, Frequency: wiring.Frequency, Time: time.Now().UTC().Truncate(time.Second), Version: version.String()}
	for side, wired := range [2]driver.End{wiring.Tx, wiring.Rx} {
		end := ends(c)[side]
		*end = calib.End{Frontend: wired.Frontend, Radio: wired.Radio, Channels: wired.Channels[:wired.Frontend.Chains], Elements: wired.Elements, Origin: calib.Nominal}
		if wired.Frontend.Antennas > 1 {
			end.Unknown = "the errors of the " + sideWords[side] + " end, which was not measured"
		}
	}
	c.Devices, err = namedDevices(config)
	return c, err
}

// simErrors returns a digest of what makes the simulator's true tables.
func simErrors(config *rig.Config) string {
	s := config.Sim
	s.Tx.ChainDelays, s.Rx.ChainDelays = nil, nil
	digest := sha256.Sum256(fmt.Append(nil, s.HardwareSeed, s.ElementPhaseError, s.ElementGainError, s.BitPhaseError, s.BitGainError, s.Tx, s.Rx))
	return fmt.Sprintf("%x", digest[:6])
}

// namedDevices lists the rig file's devices by name.
func namedDevices(config *rig.Config) ([]calib.Device, error) {
	text, err := config.YAML()
	if err != nil {
		return nil, err
	}
	var file struct {
		Rigs map[string]struct{ Devices map[string]any }
	}
	if err := yaml.Unmarshal(text, &file); err != nil {
		return nil, err
	}
	devices, entries := []calib.Device{}, file.Rigs[config.Name].Devices
	for _, name := range slices.Sorted(maps.Keys(entries)) {
		digest := sha256.Sum256(fmt.Append(nil, entries[name])) // maps print in order
		devices = append(devices, calib.Device{Name: name, Type: config.DeviceType(name), Keys: fmt.Sprintf("%x", digest[:6])})
	}
	return devices, nil
}

// findDevice returns the named device, or an empty one.
func findDevice(c *calib.Calibration, name string) *calib.Device {
	for i := range c.Devices {
		if c.Devices[i].Name == name {
			return &c.Devices[i]
		}
	}
	return &calib.Device{}
}

func refusal(c *calib.Calibration, reason string) error {
	return fmt.Errorf("the calibration %s does not fit: %s; run `hbtest calibrate`, or add --calibration none", c.Path, reason)
}

// mismatch says why a calibration is not for the rig that wanted describes, or "".
func mismatch(c, wanted *calib.Calibration, tolerance float64) string {
	switch {
	case c.Rig != wanted.Rig:
		return fmt.Sprintf("it is for rig %q, not %q", c.Rig, wanted.Rig)
	case c.Simulated != wanted.Simulated:
		return otherWorld(c)
	case math.Abs(c.Frequency-wanted.Frequency) > tolerance:
		return fmt.Sprintf("it is for %v, further than calibration.tolerance from %v", units.Frequency(c.Frequency), units.Frequency(wanted.Frequency))
	}
	for side, end := range ends(c) {
		if reason := endMismatch(end, ends(wanted)[side]); reason != "" {
			return "its " + sideKeys[side] + " " + reason
		}
	}
	for _, device := range slices.Concat(c.Devices, wanted.Devices) {
		switch was, is := findDevice(c, device.Name).Type, findDevice(wanted, device.Name).Type; {
		case was == "":
			return "it was made without the device " + device.Name
		case is == "":
			return "the rig no longer has its device " + device.Name
		case was != is:
			return fmt.Sprintf("its device %s is of type %s, and the rig's of type %s", device.Name, was, is)
		}
	}
	return ""
}

func otherWorld(c *calib.Calibration) string {
	if c.Simulated {
		return "it was made in simulation, and this is real hardware"
	}
	return "it was made on real hardware, and this is a simulation"
}

func endMismatch(was, is *calib.End) string {
	switch {
	case was.Frontend.Array != is.Frontend.Array:
		return fmt.Sprintf("has %v, and the rig's has %v", was.Frontend.Array, is.Frontend.Array)
	case was.Frontend.Codes() != is.Frontend.Codes():
		return fmt.Sprintf("has %d phase codes, and the rig's has %d", was.Frontend.Codes(), is.Frontend.Codes())
	case was.Radio != is.Radio || !slices.Equal(was.Channels, is.Channels):
		return "chains were on another radio, or on other channels"
	}
	wired := map[driver.Element]bool{}
	for _, element := range was.Elements {
		wired[element] = true
	}
	for _, element := range is.Elements {
		if !wired[element] {
			return fmt.Sprintf("antenna %d, chain %d was not wired as now, to channel %d of %s", element.Antenna+1, element.Chain+1, element.Channel+1, element.Board)
		}
	}
	return ""
}

// CheckDevices refuses a calibration that was measured on other units than the
// open rig's. A nil calibration passes.
func CheckDevices(c *calib.Calibration, opened *rig.Rig) error {
	if c == nil {
		return nil
	}
	if c.Simulated != opened.Simulated() {
		return refusal(c, otherWorld(c))
	}
	differ := func(a, b string) bool { return a != "" && b != "" && a != b }
	for _, device := range opened.Devices() {
		switch was, is := findDevice(c, device.Name).Identity, device.Device.Identity(); {
		case differ(was.Serial, is.Serial):
			return refusal(c, fmt.Sprintf("its device %s had the serial number %q, and the one connected has %q", device.Name, was.Serial, is.Serial))
		case differ(was.Model, is.Model):
			return refusal(c, fmt.Sprintf("its device %s was a %q, and the one connected is a %q", device.Name, was.Model, is.Model))
		}
	}
	return nil
}
