package iiodsim_test

import (
	"bytes"
	"os/exec"
	"strings"
	"testing"
	"time"

	"hbtest/internal/radiotest"
	"hbtest/internal/testenv"
)

func tool(t *testing.T, address, line string) *exec.Cmd {
	words := strings.Fields(line)
	return exec.CommandContext(t.Context(), testenv.Program(t, words[0]), append([]string{"-u", "ip:" + address}, words[1:]...)...)
}

// expect runs one of libiio's tools, which must print the parts and no complaint.
func expect(t *testing.T, address, line string, parts ...string) {
	t.Helper()
	output, err := tool(t, address, line).CombinedOutput()
	if err != nil || bytes.Contains(output, []byte("ERROR")) || bytes.Contains(output, []byte("validity")) {
		t.Fatalf("%s: %v\n%s", line, err, output)
	}
	for _, part := range parts {
		if !bytes.Contains(output, []byte(part)) {
			t.Errorf("%s printed no %q:\n%q", line, part, output)
		}
	}
}

func TestLibiioTools(t *testing.T) {
	b, _ := start(t)
	address := b.Address("radio")
	expect(t, address, "iio_info", "simulated", "ad9361-phy-B", adc+" (buffer capable)", "index: 7, format: le:S12/16>>0")
	play(b, 0.5-0.25i)
	expect(t, address, "iio_readdev -b 4 -s 4 "+adc+" voltage0 voltage1 voltage2 voltage3", strings.Repeat("\x00\x04\x00\xfe"+zeros(4), 4))
	expect(t, address, "iio_attr -o -c ad9361-phy altvoltage0 frequency 2412000000", "2412000000")
	expect(t, address, "iio_reg "+adc+" 0x80000088", "0x4")

	b.Emulate("kit", "cn0566")
	b.Emulate("beam", "adar1000-iio host: kit, chips: [BEAM0, BEAM1]")
	expect(t, b.Emulate("lo", "adf4159 host: kit").Address, "iio_info", "label: BEAM1", "adf4159", "VCTRL_2")
}

func TestLibiioTransmits(t *testing.T) {
	b, _ := start(t)
	awaitLength := func(samples int) {
		for deadline := time.Now().Add(20 * time.Second); b.Silent() || len(b.Playing().Samples[0]) != samples; time.Sleep(time.Millisecond) {
			if time.Now().After(deadline) {
				t.Fatalf("no waveform of %d samples came on the air", samples)
			}
		}
	}
	writer := tool(t, b.Address("radio"), "iio_writedev -c -b 2 "+dac+" voltage0 voltage1")
	writer.Stdin = strings.NewReader("\x00\x40\x00\x00\x00\x00\x00\xc0")
	b.Must(writer.Start())
	awaitLength(2)
	b.Near(b.Playing().Samples[:1], [][]complex64{{0.5, -0.5i}}, 0)
	b.Must(writer.Process.Kill())
	_ = writer.Wait() // it was killed
	awaitLength(1024) // the tones are back
	radiotest.Dial(t, b.Address("radio")).Holds(dac+" OUTPUT altvoltage0 raw", "1")
}
