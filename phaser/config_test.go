package phaser_test

import (
	"errors"
	"os"
	"path/filepath"
	"runtime"
	"testing"

	"hbtest/driver"
	"hbtest/internal/boardtest"
)

func TestMistakesNameTheirKey(t *testing.T) {
	const (
		adar  = "adar1000 direction: tx, chips: [{address: 0}], "
		pa    = "pa: {pinch_off: -1.75V, working: -1.1V, limit: -2V}"
		bare  = "adar1000 direction: rx, no_external_pa: true, "
		chain = "shift-register channels: 2, "
		pins  = "gpio-spi clock: GPIO21, data_out: GPIO20, "
	)
	for device, key := range map[string]string{
		adar:                                                          "pa",
		adar + pa + ", no_external_pa: true":                          "pa",
		adar + pa + ", reset: true":                                   "reset",
		adar + pa + ", read_back: false":                              "read_back",
		adar + pa + ", amplifier_current: 8":                          "amplifier_current",
		adar + "pa: {pinch_off: -1.75V, limit: -2V}":                  "pa",
		adar + "pa: {pinch_off: -2.5V, working: -1.1V, limit: -2V}":   "pa.pinch_off",
		adar + "pa: {pinch_off: -2.01V, working: -1V, limit: -2.01V}": "pa.pinch_off", // Code 0x6B is −2.014 V.
		adar + "pa: {pinch_off: -5V, working: -1.1V, limit: -6V}":     "pa.pinch_off",
		adar + "pa: {pinch_off: -1.75V, working: 1.1V, limit: -2V}":   "pa.working",
		adar + "pa: {pinch_off: -1.75V, working: -1.1mV, limit: -2V}": "pa.working",
		adar + "pa: {pinch_off: -1.1V, working: -1.75V, limit: -2V}":  "pa.working",
		adar + "pa: {pinch_off: -1.75V, working: -1.1V, limit: 2V}":   "pa.limit",
		bare + "chips: []":                                            "chips",
		bare + "chips: [{address: 4}]":                                "chips.0.address",
		bare + "chips: [{address: 1}, {address: 1}]":                  "chips.1.address",
		bare + "chips: [{}, {select_line: GPIO5}]":                    "chips.0.select_line",
		bare + "chips: [{}], lna_bias: 1V":                            "lna_bias",
		bare + "chips: [{}], load: 17":                                "load",
		"pe44820 addresses: [0, 16]":                                  "addresses.1",
		"pe44820 addresses: [3, 3]":                                   "addresses.1",
		"pe44820 addresses: [0], words: [1, 2]":                       "words",
		chain:                                                         "preset",
		chain + "preset: switch, word: [enable]":                      "preset",
		chain + "word: [bit0, bit2]":                                  "word",
		chain + "word: [low]":                                         "word",
		chain + "word: [bit0, bit12]":                                 "word.1",
		chain + "word: [bit0], pins: [[1]]":                           "pins",
		chain + "word: [bit0], pins: [[1], [1]]":                      "pins.1",
		chain + "word: [bit0], pins: [[0], [1]]":                      "pins.0",
		"shift-register preset: hmc649a, channels: 4097":              "channels",
		pins + "selects: []":                                          "selects",
		pins + "selects: [GPIO21]":                                    "selects.0",
		pins + "selects: ['gpiochip0:x']":                             "selects.0",
		"spidev device: spidev0.0":                                    "device",
		"spidev device: /dev/spidev0.0, speed: 4":                     "speed",
		"serprog speed: 1 MHz":                                        "port",
		"serprog port: COM3, address: 'pi.local:2000'":                "port",
		"serprog address: pi.local":                                   "address",
		"serprog port: COM3, timeout: 0s":                             "timeout",
		"command command: [], channels: 1, codes: 2":                  "command",
		"command command: [board], channels: 1, codes: 1":             "codes",
	} {
		_, err := boardtest.Config(device)
		if mistake, ok := errors.AsType[*driver.SettingError](err); !ok || mistake.Key != key {
			t.Errorf("%s: got %v, want a mistake at %s", device, err, key)
		}
	}
}

// These open the real system calls, on files that are not devices.
func TestMissingHardwareGivesTheWayOut(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("the messages are those of Linux")
	}
	bench, folder := boardtest.New(t), t.TempDir()
	absent, plain := filepath.Join(folder, "absent"), filepath.Join(folder, "plain")
	bench.Must(os.WriteFile(plain, nil, 0o600))
	for device, want := range map[string][]string{
		"spidev device: " + absent: {absent, "enable SPI"},
		"spidev device: " + plain:  {plain, "a spidev node?"},
		"serprog port: " + absent:  {absent, "plug the adapter in"},
		"serprog port: " + plain:   {plain, "check the port's name"},
		"gpio-spi clock: 'absent:1', data_out: 'absent:2', selects: ['absent:3']": {"line absent:3", "gpioinfo"},
	} {
		_, err := bench.Open("bus", device, nil)
		boardtest.WantError(t, err, want...)
	}
}

func TestAWrongEmulatorIsNeverReplacedByHardware(t *testing.T) {
	for _, device := range []string{buses["spidev"], buses["gpio"], buses["terminal"], boards["command"]} {
		_, err := boardtest.New(t).Open("device", device, &driver.Endpoint{})
		boardtest.WantError(t, err, "its emulator is not")
	}
}
