package adar1000iio_test

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"

	"hbtest/driver"
	"hbtest/internal/boardtest"
	"hbtest/internal/emulator"
	"hbtest/internal/radiotest"
	"hbtest/internal/testenv"
	_ "hbtest/phaser/adar1000iio"
	_ "hbtest/sdr/iiohost"
	_ "hbtest/sim/iiodsim"
)

const (
	receiving = "adar1000-iio host: kit, chips: [BEAM0, BEAM1], direction: rx, no_external_pa: true"
	sending   = "adar1000-iio host: kit, chips: [csb1_chip1, csb1_chip2], direction: tx, pa: {pinch_off: -1.75V, working: -1.1V, limit: -2V}"
)

type board interface {
	driver.Board
	driver.Recoverer
	driver.Verifier
	driver.Checker
}

func open(t *testing.T, device string) (*radiotest.Bench, board) {
	b := radiotest.New(t)
	b.Add("kit", "cn0566 address: kit.invalid")
	return b, b.Add("beam", device).(board)
}

func set(t *testing.T, b *radiotest.Bench, beam board, states []driver.State) {
	t.Helper()
	b.Must(beam.Apply(t.Context(), states))
	for channel, state := range states {
		want := float64(127-state.Gain) / 127
		if state.Off {
			want = 0
		}
		if code, amplitude := b.Ports["beam"].Shifted(channel); code != int(state.Phase) || amplitude != want {
			t.Fatalf("channel %d is at code %d, amplitude %v after %+v", channel+1, code, amplitude, state)
		}
	}
	b.Must(beam.Verify(t.Context()))
}

func TestChannelsCountChipByChip(t *testing.T) {
	b, beam := open(t, receiving)
	set(t, b, beam, boardtest.Phases(0, 16, 32, 48, 1, 2, 3, 127))
	peer := radiotest.Dial(t, b.Address("kit"))
	for i, degrees := range []float64{0, 45, 90, 135, 2.8125, 5.625, 8.4375, 357.1875} {
		peer.Holds(fmt.Sprintf("BEAM%d INPUT voltage%d phase", i/4, i%4), fmt.Sprintf("%f", degrees))
	}
	peer.Holds("BEAM1 INPUT voltage0 hardwaregain", "127")
	peer.Holds("BEAM1 INPUT voltage0 attenuation", "1")
	peer.Holds("BEAM1 lna_bias_out_enable", "0")
	if findings := beam.Check(t.Context()); findings[1].Verdict != driver.Passed || findings[2].Verdict != driver.Unverifiable {
		t.Errorf("%+v", findings)
	}
}

func TestEveryState(t *testing.T) {
	for _, device := range []string{receiving, sending} {
		b, beam := open(t, device)
		states := make([]driver.State, 8)
		for step := range 128 {
			for k := range states {
				states[k] = driver.State{Phase: uint16(step+17*k) % 128, Gain: uint8(step * k % 128), Off: (step+k)%5 == 0}
			}
			set(t, b, beam, states)
		}
		states[3].Phase = 128
		if err := beam.Apply(t.Context(), states); !errors.Is(err, driver.ErrUnsupported) {
			t.Errorf("code 128 gave %v", err)
		}
	}
}

// Some versions of the kernel's driver take code 127, and read it back as -0.127.
func TestAGainThatReadsBackInThousandths(t *testing.T) {
	b, beam := open(t, sending)
	set(t, b, beam, make([]driver.State, 8))
	peer := radiotest.Dial(t, b.Address("kit"))
	peer.Holds("csb1_chip1 OUTPUT voltage0 hardwaregain", "-0.127000")
	peer.Write("csb1_chip1 OUTPUT voltage0 hardwaregain", "126")
	if err := beam.Verify(t.Context()); !errors.Is(err, driver.ErrStateLost) {
		t.Errorf("a changed gain gave %v", err)
	}
}

func TestOnlyChangesAreWritten(t *testing.T) {
	b, beam := open(t, receiving)
	states := make([]driver.State, 8)
	set(t, b, beam, states)
	states[5].Phase = 16
	oneChange := "WRITE iio:device2 INPUT voltage1 phase 3\r\n45\x00" + "3\n" + "WRITE iio:device2 rx_load_spi 2\r\n1\x00" + "2\n"
	b.Ports["beam"].Spent()
	for _, want := range []emulator.Traffic{{Bytes: len(oneChange), RoundTrips: 1}, {}} {
		b.Must(beam.Apply(t.Context(), states))
		if got := b.Ports["beam"].Spent(); got != want {
			t.Errorf("spent %+v; want %+v", got, want)
		}
	}
}

func TestGatesArePinchedOffExceptWhileWorking(t *testing.T) {
	b, beam := open(t, sending)
	peer := radiotest.Dial(t, b.Address("kit"))
	expect := func(gate int, enabled string) {
		t.Helper()
		peer.Holds("csb1_chip2 OUTPUT voltage3 pa_bias_on", fmt.Sprint(gate))
		peer.Holds("csb1_chip2 OUTPUT voltage3 pa_bias_off", fmt.Sprint(0x5D))
		peer.Holds("csb1_chip2 tx_en", enabled)
	}
	expect(0x5D, "0")
	set(t, b, beam, make([]driver.State, 8))
	expect(0x3A, "1")
	// A reset would clear this register.
	peer.Write("csb1_chip1 DEBUG direct_reg_access", "0xA 0xAD")
	b.Must(beam.Recover(t.Context()))
	expect(0x5D, "0")
	set(t, b, beam, make([]driver.State, 8))
	b.Ports["beam"].Inject(emulator.Disconnect)
	b.Must(beam.Halt(t.Context()))
	expect(0x5D, "0")
	peer.Write("csb1_chip1 DEBUG direct_reg_access", "0xA")
	peer.Holds("csb1_chip1 DEBUG direct_reg_access", "0xAD")
}

// Analog Devices' own start-up follows the gates' codes with a load.
func TestNewGateCodesAreLoaded(t *testing.T) {
	b := radiotest.New(t)
	tap := radiotest.NewTap(t, b.Emulate("kit", "cn0566").Address)
	b.Emulate("beam", sending)
	_, err := b.Open("kit", "iiod address: '"+tap.Address+"'", nil)
	b.Must(err)
	expect := func(step, want string) {
		t.Helper()
		var written []string
		for _, match := range regexp.MustCompile(`WRITE iio:device2 [\w ]*?(pa_bias_on|tx_load_spi|tx_en) `).FindAllStringSubmatch(tap.Requests(), -1) {
			written = append(written, match[1])
		}
		if got := strings.Join(slices.Compact(written), " "); !strings.HasSuffix(got, want) {
			t.Errorf("%s wrote %q; want it to end in %q", step, got, want)
		}
	}
	beam, err := b.Open("beam", sending, nil)
	b.Must(err)
	expect("opening", "tx_en pa_bias_on tx_load_spi")
	b.Must(beam.(board).Apply(t.Context(), make([]driver.State, 8)))
	expect("the first setting", "pa_bias_on tx_load_spi tx_en")
	b.Must(beam.Halt(t.Context()))
	expect("halting", "tx_en pa_bias_on tx_load_spi")
}

func TestFaults(t *testing.T) {
	for fault, want := range map[emulator.Fault]error{
		emulator.BoardReset: driver.ErrStateLost, emulator.Disconnect: driver.ErrDisconnected, emulator.GarbledReply: driver.ErrGarbled,
	} {
		b, beam := open(t, receiving)
		set(t, b, beam, make([]driver.State, 8))
		b.Ports["beam"].Inject(fault)
		states := boardtest.Phases(1, 0, 0, 0, 5, 6, 7, 8)
		if err := errors.Join(beam.Apply(t.Context(), states), beam.Verify(t.Context())); !errors.Is(err, want) {
			t.Errorf("%s gave %v; want %v", fault, err, want)
		}
		b.Must(beam.Recover(t.Context()))
		set(t, b, beam, states)
	}
}

func TestBadKeys(t *testing.T) {
	for keys, hint := range map[string]string{
		"chips: [a]":                          "no default",
		"chips: [a, a], no_external_pa: true": "chips.1",
		"chips: [a], pa: {working: -1V}":      "no default",
		"chips: [a], pa: {pinch_off: -2.5V, working: -1V, limit: -2V}": "pa.pinch_off",
		"chips: [a], pa: {pinch_off: -1.7V, working: 0V, limit: -2V}":  "fully on",
	} {
		_, err := boardtest.Config("adar1000-iio host: kit, direction: tx, " + keys)
		boardtest.WantError(t, err, hint)
	}
}

func TestThroughTheRealDaemon(t *testing.T) {
	b := radiotest.New(t)
	address := b.Emulate("kit", "cn0566 address: kit.invalid").Address
	b.Emulate("beam", receiving)
	_, err := b.Open("kit", "cn0566 address: '"+radiotest.RealDaemon(t, "ip:"+address)+"'", nil)
	b.Must(err)
	beam, err := b.Open("beam", receiving, nil)
	b.Must(err)
	set(t, b, beam.(board), boardtest.Phases(9, 8, 7, 6, 5, 4, 3, 2))
}

// The dump has no labels, and lists BEAM0 last. A daemon on a dump refuses every
// write, so the first one shows which chip was taken.
func TestTheStockKitsChipsAreFound(t *testing.T) {
	b := radiotest.New(t)
	address := radiotest.RealDaemon(t, "xml:"+testenv.Shared(t, "hardware/iio-contexts/cn0566.xml"))
	_, err := b.Open("kit", "iiod address: '"+address+"'", nil)
	b.Must(err)
	_, err = b.Open("beam", receiving, nil)
	boardtest.WantError(t, err, "WRITE iio:device4 tx_en", "not implemented")
	_, err = b.Open("beam", "adar1000-iio host: kit, chips: [BEAM2], direction: rx, no_external_pa: true", nil)
	boardtest.WantError(t, err, "BEAM2", "adar1000_1, adar1000_0")
}

// The drivers and the emulator could share a misspelt name. A dump of a real kit cannot.
func TestEveryAttributeInUseIsOnTheRealKit(t *testing.T) {
	for _, device := range []string{receiving, sending} {
		b := radiotest.New(t)
		tap := radiotest.NewTap(t, b.Emulate("kit", "cn0566").Address)
		b.Emulate("beam", device)
		b.Emulate("lo", "adf4159 host: kit")
		_, err := b.Open("kit", "cn0566 address: '"+tap.Address+"'", nil)
		b.Must(err)
		beam, err := b.Open("beam", device, nil)
		b.Must(err)
		lo, err := b.Open("lo", "adf4159 host: kit", nil)
		b.Must(err)
		b.Must(lo.(driver.Synthesizer).SetFrequency(t.Context(), 12e9))
		set(t, b, beam.(board), make([]driver.State, 8))
		tap.HoldAgainst("cn0566", map[string]string{"BEAM0": "adar1000_0", "BEAM1": "adar1000_1", "csb1_chip1": "adar1000_0", "csb1_chip2": "adar1000_1"})
	}
}
