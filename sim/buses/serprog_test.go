package buses_test

import (
	"encoding/hex"
	"fmt"
	"io"
	"net"
	"os/exec"
	"strings"
	"testing"
	"time"

	"hbtest/internal/boardtest"
	"hbtest/internal/testenv"
	_ "hbtest/sim/boards"
)

// flash answers the JEDEC identity command as a W25Q80, and all else with zeros.
type flash struct{ clocks, command int }

func (f *flash) Select(int, bool) { *f = flash{} }

func (f *flash) Line(string, bool) {}

func (f *flash) Clock(in bool) (out, driving bool) {
	if f.clocks++; f.clocks <= 8 {
		if f.command <<= 1; in {
			f.command++
		}
		return false, false
	}
	return f.command == 0x9F && f.clocks <= 32 && 0xEF4014>>(32-f.clocks)&1 == 1, true
}

func TestFlashromShakesHands(t *testing.T) {
	for keys, form := range map[string]string{"port: /dev/ttyACM0": "dev=%s:115200", "address: adapter.invalid:2000": "ip=%s"} {
		t.Run(form, func(t *testing.T) {
			t.Parallel()
			flashrom, bench := testenv.Program(t, "flashrom"), boardtest.New(t)
			where := fmt.Sprintf(form, bench.Emulate("bus", "serprog "+keys).Address)
			bench.Wire("bus").Attach(&flash{})
			output, err := exec.CommandContext(t.Context(), flashrom, "-p", "serprog:"+where+",spispeed=1M", "-c", "W25Q80.V").CombinedOutput()
			if text := string(output); err != nil || !strings.Contains(text, `"hbtest emulator"`) || !strings.Contains(text, `Found Winbond flash chip "W25Q80.V"`) {
				t.Errorf("%v:\n%s", err, text)
			}
		})
	}
}

// The emulators meet golden bytes here with no driver in between.
func TestGoldenBytes(t *testing.T) {
	bench := boardtest.New(t)
	conn, err := net.Dial("tcp", bench.Emulate("bus", "serprog address: adapter.invalid:2000").Address)
	bench.Must(err)
	defer conn.Close()
	bench.Must(conn.SetDeadline(time.Now().Add(time.Minute)))
	bench.Emulate("chips", "adar1000 bus: bus, direction: rx, chips: [{address: 0}, {address: 1}]")
	exchange := func(request, want string) {
		t.Helper()
		raw, err := hex.DecodeString(strings.ReplaceAll(request, " ", ""))
		bench.Must(err)
		_, err = conn.Write(raw)
		bench.Must(err)
		reply := make([]byte, len(strings.Fields(want)))
		_, err = io.ReadFull(conn, reply)
		if got := fmt.Sprintf("% X", reply); err != nil || got != want {
			t.Fatalf("%s: got %s, %v; want %s", request, got, err, want)
		}
	}
	write := func(frames ...string) {
		t.Helper()
		for _, frame := range frames {
			exchange("13 03 00 00 00 00 00 "+frame, "06")
		}
	}
	channel := func(when string, code int, amplitude float64) {
		t.Helper()
		if got := bench.Ports["chips"].Channel(0); got != (boardtest.Shift{Code: code, Codes: 128, Amplitude: amplitude}) {
			t.Errorf("%s: got %+v", when, got)
		}
	}
	exchange("10", "15 06")
	exchange("14 40 42 0F 00", "06 40 42 0F 00")
	exchange("14 00 00 00 00", "15")
	exchange("7F", "15")

	const read = "13 02 00 00 01 00 00 A0 0A"
	write("20 0A AD")
	exchange(read, "06 00") // SDO is off.
	write("20 00 18")
	exchange(read, "06 AD")
	write("00 00 18")
	exchange(read, "06 FF") // Two chips drive SDO.

	write("00 00 81", "00 2E 7F", "00 31 B0", "00 10 FF", "00 14 36", "00 15 35", "00 28 01")
	channel("with the RAM in control", 0, 0)
	write("00 38 60", "00 28 02")
	channel("before the load", 0, 0)
	write("00 28 01")
	channel("after the load", 16, 1)
	write("00 14 21", "00 15 3D")
	channel("while staged", 16, 1)
	write("08 28 01")
	channel("after a broadcast load", 32, 1)
}
