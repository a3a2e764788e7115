package iiohost_test

import (
	"errors"
	"math"
	"testing"

	"hbtest/driver"
	"hbtest/internal/boardtest"
	"hbtest/internal/emulator"
	"hbtest/internal/radiotest"
	_ "hbtest/sdr/iiohost"
	_ "hbtest/sim/iiodsim"
)

func kit(t *testing.T) (*radiotest.Bench, driver.Device, driver.Synthesizer) {
	b := radiotest.New(t)
	host := b.Add("kit", "cn0566 address: kit.invalid, tx_switch: 1")
	return b, host, b.Add("lo", "adf4159 host: kit").(driver.Synthesizer)
}

func TestStartValuesAndHalting(t *testing.T) {
	b, host, lo := kit(t)
	peer := radiotest.Dial(t, b.Address("kit"))
	for i, level := range "0000001110" { // VCTRL_1, VCTRL_2 and TX_SW are high
		peer.Holds("one-bit-adc-dac OUTPUT voltage"+string(rune('0'+i))+" raw", string(level))
	}
	if !host.Identity().Emulated {
		t.Error("the emulator passes for hardware")
	}
	if b.LO() != 0 {
		t.Errorf("the LO opens at %v Hz", b.LO())
	}
	b.Must(lo.SetFrequency(t.Context(), 10.25e9+2.2e9))
	peer.Holds("adf4159 OUTPUT altvoltage0 frequency", "3112500000")
	if b.LO() != 12.45e9 {
		t.Errorf("the LO is at %v Hz", b.LO())
	}
	b.Ports["kit"].Inject(emulator.Disconnect)
	if b.Must(host.Halt(t.Context())); b.LO() != 0 {
		t.Error("the mixers keep their LO")
	}
	b.Ports["lo"].Inject(emulator.Disconnect)
	b.Must(lo.Halt(t.Context()))
	peer.Holds("one-bit-adc-dac OUTPUT voltage7 raw", "0")
	peer.Holds("adf4159 OUTPUT altvoltage0 powerdown", "1")
}

func TestLostStateIsFoundAndRestored(t *testing.T) {
	b, host, lo := kit(t)
	b.Must(lo.SetFrequency(t.Context(), 11.123456789e9))
	peer := radiotest.Dial(t, b.Address("kit"))
	peer.Write("adf4159 OUTPUT altvoltage0 ramp_mode", "continuous_sawtooth")
	peer.Write("one-bit-adc-dac OUTPUT voltage6 raw", "0")
	for _, device := range []driver.Device{host, lo} {
		if err := device.(driver.Verifier).Verify(t.Context()); !errors.Is(err, driver.ErrStateLost) {
			t.Errorf("Verify gave %v", err)
		}
		b.Must(device.(driver.Recoverer).Recover(t.Context()))
		if finding := device.(driver.Checker).Check(t.Context())[0]; finding.Verdict != driver.Passed {
			t.Errorf("%+v", finding)
		}
	}
	if math.Abs(b.LO()-11.123456789e9) > 4*3.5 { // four times the chip's step
		t.Errorf("the LO is at %v Hz", b.LO())
	}
}

func TestRefusals(t *testing.T) {
	b, _, lo := kit(t)
	boardtest.WantError(t, lo.SetFrequency(t.Context(), 9e9), "10.5 GHz to 12.7 GHz")
	_, err := b.Open("x", "adf4159 host: lo", nil)
	boardtest.WantError(t, err, "host", "not an iiod host")
	_, err = b.Open("x", "adf4159 host: kit, chip: pll2", nil)
	boardtest.WantError(t, err, "pll2", "one-bit-adc-dac, adf4159")
	_, err = b.Open("x", "cn0566 address: kit.invalid", b.Emulate("plain", "iiod address: host.invalid"))
	boardtest.WantError(t, err, "not a CN0566")
}

func TestASynthesizerOnAPlainHost(t *testing.T) {
	b := radiotest.New(t)
	b.Add("host", "iiod address: host.invalid")
	lo := b.Add("lo", "adf4159 host: host, multiplier: 2, min_frequency: 6GHz").(driver.Synthesizer)
	if b.Must(lo.SetFrequency(t.Context(), 8e9)); b.LO() != 8e9 {
		t.Errorf("the LO is at %v Hz", b.LO())
	}
}
