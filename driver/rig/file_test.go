package rig_test

import (
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"hbtest/driver"
	"hbtest/driver/rig"
	_ "hbtest/internal/builtin"
	"hbtest/internal/npy"
)

const simulated = `rigs:
  lab:
    tx: {antennas: 8, chains: 2, bits: 6}
    rx: {antennas: 4, chains: 2, bits: 6}
    prior: {rho: 0.8, theta: 30°}
    frequency: 28e9
`

const wired = `rigs:
  lab:
    frequency: 2 GHz
    ceiling: {attenuation: 20dB}
    devices:
      board: {type: pe44820, bus: pico, addresses: [0, 1, 2, 3]}
      pico: {type: serprog, address: "127.0.0.1:1"}
      pluto: {type: ad936x, model: pluto-2r2t, address: "127.0.0.1:1"}
    tx: {antennas: 1, network: direct, radio: pluto}
    rx:
      antennas: 4
      chains: 2
      bits: 6
      network: subarray
      radio: pluto
      alignment: fixed
      boards: [{device: board, antennas: [3, 4, 1, 2]}]
`

func parse(text string) (*rig.Config, error) {
	file, err := rig.Parse("rigs.yaml", ".", text)
	if err != nil {
		return nil, err
	}
	return file.Rig("lab")
}

func mustParse(t *testing.T, text string) *rig.Config {
	t.Helper()
	config, err := parse(text)
	if err != nil {
		t.Fatal(err)
	}
	return config
}

func asYAML(t *testing.T, config *rig.Config) string {
	t.Helper()
	text, err := config.YAML()
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func TestMistakesNameTheLineTheKeyAndTheWayOut(t *testing.T) {
	for _, c := range []struct{ base, old, new, want string }{
		{simulated, "antennas: 8", "antenas: 8", `rigs.yaml:3: tx.antenas: unknown key; did you mean "antennas"?`},
		{simulated, "    frequency", "    tx: {}\n    frequency", "rigs.yaml:6: tx: this key is repeated from line 3"},
		{simulated, "28e9\n", "28e9\n  lab: {}\n", "rigs.yaml:7: lab: this key is repeated from line 2"},
		{simulated, "rho: 0.8", "rho: 1.2", "rigs.yaml:5: prior.rho: 1.2 is out of range; use 0 to 1"},
		{simulated, "rho: 0.8", "rho: .nan", `rigs.yaml:5: prior.rho: ".nan" is not a finite number`},
		{simulated, "rho: 0.8", "rho: 0,8", "rigs.yaml:5: prior.8: unknown key; a comma ends a value here"},
		{simulated, "30°", "30", `rigs.yaml:5: prior.theta: "30" needs a unit`},
		{simulated, "4, chains: 2", "4, chains: 5", "rigs.yaml:4: rx.chains: 5 chains are more than the 4 antennas"},
		{simulated, "antennas: 8", "antennas: 1000000000", "rigs.yaml:3: tx.antennas: 1000000000 is out of range; use 1 to 1024"},
		{simulated, "antennas: 8", "antennas: 8.5", "is not a whole number"},
		{simulated, "antennas: 8", "antennas:8", "put a space after the colon"},
		{simulated, "8, chains: 2, bits: 6", "8, chains: 2", "rigs.yaml:3: tx.bits: this key is missing"},
		{simulated, "8, chains: 2", "8, chains: 2, network: switch", "tx.bits: a switch network has no phase shifters"},
		{simulated, "8, chains: 2", "8, chains: 2, network: ful", `did you mean "full"?`},
		{simulated, "    rx: {antennas: 4, chains: 2, bits: 6}\n", "", "rigs.yaml:2: rx: this key is missing"},
		{simulated, "28e9", "", "rigs.yaml:6: frequency: the value is missing"},
		{simulated, "    prior", "\tprior", "rigs.yaml:5: this line is indented with a tab"},
		{simulated, "rigs:", "rig:", `rigs.yaml:1: rig: unknown key; did you mean "rigs"?`},
		{simulated, "rigs:", "format: 2\nnew_key: 1\nrigs:", "rigs.yaml:1: format: the file has version 2, which is newer"},
		{simulated, "lab:", "lab1:", `no rig named "lab"; did you mean "lab1"?`},
		{simulated, "28e9\n", "28e9\n---\nrigs: {}\n", "second YAML document"},
		{simulated, "28e9", "28e9\n    sim: {faults: [{kind: timeout, rate: 1%, device: radoi}]}", `rigs.yaml:7: sim.faults.0.device: no device is named "radoi"; did you mean "radio"?`},
		{simulated, simulated, "", "rigs: this key is missing"},
		{simulated, simulated, "a: &a [*a]", "more than"},
		{wired, "[3, 4, 1, 2]", "[0, 1, 2, 3]", "rigs.yaml:17: rx.boards.0.antennas.0: 0 is out of range"},
		{wired, "[3, 4, 1, 2]", "[3, 4, 1, 1]", "antenna 1, chain 1 is mapped twice"},
		{wired, "[3, 4, 1, 2]", "[3, 4, 1]", "and not antenna 2, chain 1"},
		{wired, "[3, 4, 1, 2]", "[3, 4, 1, 5]", "has no antenna 5"},
		{wired, "[3, 4, 1, 2]", "[3, 4, 1, 2], channels: [1, 2, 3, 3]", "channel 3 of board is mapped twice"},
		{wired, "[3, 4, 1, 2]", "[3, 4, 1, 2], channels: [1, 2, 3, 5]", "board has no channel 5"},
		{wired, "bits: 6", "bits: 9", "board has 256 phase codes, but the end asks for 512"},
		{wired, "device: board", "device: pluto", "pluto (ad936x) is not a board"},
		{wired, "bus: pico", "bus: pica", `rigs.yaml:6: devices.board.bus: no device is named "pica"; did you mean "pico"?`},
		{wired, "bus: pico", "bus: board", "needs itself"},
		{wired, "      pluto:", "      other: {type: serprog, address: '127.0.0.1:1'}\n      pluto:", "rigs.yaml:8: devices.other: pico uses tcp:127.0.0.1:1 too"},
		{wired, "3]}\n", "3], latch: GPIO5}\n      pins: {type: gpio-spi, clock: GPIO5, data_out: GPIO6, selects: [GPIO7]}\n", "devices.pins: board uses gpio:GPIO5 too"},
		{wired, "type: ad936x", "type: ad9361", `rigs.yaml:8: devices.pluto.type: "ad9361" is not a type`},
		{wired, "model: pluto-2r2t", "mode1: pluto-2r2t", `rigs.yaml:8: devices.pluto.mode1: unknown key; did you mean "model"?`},
		{wired, "      alignment: fixed\n", "", "rx.alignment: this key is missing"},
		{wired, "alignment: fixed", "alignment: over-the-air", "share no antenna"},
		{wired, "    ceiling: {attenuation: 20dB}\n", "", "ceiling.attenuation: this key is missing"},
		{wired, "alignment: fixed", "alignment: fixed\n      mixer: {side: high, lo: 1 GHz}", "not on the high side"},
	} {
		if !strings.Contains(c.base, c.old) {
			t.Fatalf("%q is not in the file", c.old)
		}
		if _, err := parse(strings.Replace(c.base, c.old, c.new, 1)); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("with %q:\n got %v\nwant %s", c.new, err, c.want)
		}
	}
}

func TestAFileReadsTheSameHoweverItWasSaved(t *testing.T) {
	want := asYAML(t, mustParse(t, simulated))
	utf16, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(simulated)
	windows, _ := charmap.Windows1252.NewEncoder().String(simulated)
	for name, text := range map[string]string{
		"bom": "\ufeff" + simulated, "crlf": strings.ReplaceAll(simulated, "\n", "\r\n"), "utf16": utf16, "windows1252": windows,
		"pasted":  strings.ReplaceAll(simulated, " ", "\u00a0"),
		"units":   strings.NewReplacer("28e9", "28 GHz", "30°", "'30 deg'", "antennas: 8", "antennas: 08").Replace(simulated),
		"anchors": "x-end: &end {antennas: 4, chains: 2, bits: 6}\n" + strings.Replace(simulated, "8, chains: 2, bits: 6", "8, <<: *end", 1) + "---\n",
	} {
		path := filepath.Join(t.TempDir(), "rigs.yaml")
		if err := os.WriteFile(path, []byte(text), 0o644); err != nil {
			t.Fatal(err)
		}
		file, err := rig.Read(path)
		if err != nil {
			t.Fatalf("%s: %v", name, err)
		}
		config, err := file.Rig("")
		if err != nil {
			t.Fatalf("%s: %v", name, err)
		}
		if got := asYAML(t, config); got != want {
			t.Errorf("%s:\n%s\nwant\n%s", name, got, want)
		}
	}
}

func TestElementMapCountsFromOne(t *testing.T) {
	wiring, err := mustParse(t, wired).Wiring()
	want := []driver.Element{
		{Antenna: 2, Chain: 1, Board: "board", Channel: 0, Step: 4}, {Antenna: 3, Chain: 1, Board: "board", Channel: 1, Step: 4},
		{Antenna: 0, Chain: 0, Board: "board", Channel: 2, Step: 4}, {Antenna: 1, Chain: 0, Board: "board", Channel: 3, Step: 4},
	}
	if err != nil || !reflect.DeepEqual(wiring.Rx.Elements, want) {
		t.Errorf("got %+v, %v", wiring.Rx.Elements, err)
	}
}

func TestWithChangesACopyAndSurvivesSaving(t *testing.T) {
	original := mustParse(t, wired)
	before := asYAML(t, original)
	changed, err := original.With("training.energy=17.3dB", "prior.theta=0.123456789rad", "devices.pico.timeout=2s", "sim.leakage=0dB", "sim.leakage=null")
	if err != nil {
		t.Fatal(err)
	}
	saved := mustParse(t, asYAML(t, changed))
	if saved.Training.Energy != changed.Training.Energy || saved.Prior.Theta != 0.123456789 || saved.Sim.Leakage != nil || !strings.Contains(asYAML(t, saved), "timeout: 2s") {
		t.Errorf("got\n%s", asYAML(t, saved))
	}
	if asYAML(t, original) != before {
		t.Error("the original changed")
	}
	if _, err := original.With("rx.bits=0"); err == nil || !strings.Contains(err.Error(), "with rx.bits=0") {
		t.Errorf("got %v", err)
	}
}

func TestABadPriorNamesItsFile(t *testing.T) {
	dir := t.TempDir()
	for name, matrix := range map[string][]complex128{"good.npy": {1, 0.5i, -0.5i, 1}, "skew.npy": {1, 0.5i, 0.5i, 1}, "small.npy": {1}} {
		size := (len(matrix) + 1) / 2
		if err := npy.Write(filepath.Join(dir, name), []int{size, size}, matrix); err != nil {
			t.Fatal(err)
		}
	}
	for name, parts := range map[string][]string{"skew.npy": {"Hermitian"}, "small.npy": {"1", "2"}, "absent.npy": nil} {
		file, err := rig.Parse("rigs.yaml", dir, "rigs:\n  lab:\n    tx: &e {antennas: 2, network: direct}\n    rx: *e\n    prior: {tx: good.npy, rx: "+name+"}")
		if err != nil {
			t.Fatal(err)
		}
		config, err := file.Rig("lab")
		if err == nil {
			_, _, err = config.LoadPrior()
		}
		for _, part := range append(parts, "rigs.yaml:5: prior", name) {
			if err == nil || !strings.Contains(err.Error(), part) {
				t.Errorf("%s: %v lacks %q", name, err, part)
			}
		}
	}
}

func TestFindPrefersTheVariableThenTheFolder(t *testing.T) {
	home := t.TempDir()
	t.Chdir(t.TempDir())
	for _, name := range []string{"HOME", "XDG_CONFIG_HOME", "AppData"} {
		t.Setenv(name, home)
	}
	t.Setenv("HBTEST_CONFIG", "")
	if got := rig.Find(); got != "" {
		t.Errorf("found %q in an empty folder", got)
	}
	user, _ := os.UserConfigDir()
	for _, path := range []string{filepath.Join(user, "hbtest", "hardware.yaml"), "hardware.yaml"} {
		_ = os.MkdirAll(filepath.Dir(path), 0o755)
		if err := os.WriteFile(path, nil, 0o644); err != nil || rig.Find() != path {
			t.Errorf("found %q, want %q (%v)", rig.Find(), path, err)
		}
	}
	t.Setenv("HBTEST_CONFIG", "other.yaml")
	if got := rig.Find(); got != "other.yaml" {
		t.Errorf("found %q", got)
	}
}
