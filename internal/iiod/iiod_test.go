package iiod_test

import (
	"errors"
	"io"
	"net"
	"os"
	"strings"
	"testing"
	"time"

	"hbtest/driver"
	"hbtest/internal/iiod"
	"hbtest/internal/radiotest"
	"hbtest/internal/testenv"
)

func must(t testing.TB, err error) {
	if t.Helper(); err != nil {
		t.Fatal(err)
	}
}

func connect(t testing.TB, address string) *iiod.Conn {
	conn, err := iiod.New(address, 20*time.Second, driver.Env{})
	must(t, err)
	must(t, conn.Connect(t.Context()))
	t.Cleanup(conn.Close)
	return conn
}

// playback answers a request, and hangs up.
func playback(t *testing.T, request, reply string) *iiod.Conn {
	return connect(t, radiotest.Serve(t, func(socket *net.TCPConn) {
		got := make([]byte, len(request))
		if _, err := io.ReadFull(socket, got); err != nil || string(got) != request {
			t.Errorf("got %q, %v; want %q", got, err, request)
		}
		_, _ = io.WriteString(socket, reply)
	}))
}

func devices(t testing.TB) (phy, adc *iiod.Device) {
	described, err := iiod.ParseContext(`<context><device id="ad9361-phy"/><device id="cf-ad9361-A"/></context>`)
	must(t, err)
	return described.Devices[0], described.Devices[1]
}

// The bytes were recorded from libiio 0.24's iiod.
func TestGoldenExchanges(t *testing.T) {
	phy, adc := devices(t)
	var request, reply string
	for _, exchange := range [][2]string{
		{"READ ad9361-phy ensm_mode\r\n", "4\nfdd\x00\n"},
		{"READ ad9361-phy INPUT voltage0 hardwaregain\r\n", "13\n69.000000 dB\x00\n"},
		{"READ ad9361-phy DEBUG loopback\r\n", "2\n0\x00\n"},
		{"WRITE ad9361-phy OUTPUT altvoltage0 frequency 11\r\n2450000000\x00", "11\n"},
		{"WRITE cf-ad9361-A DEBUG direct_reg_access 11\r\n0x80000088\x00", "11\n"},
		{"READ cf-ad9361-A DEBUG direct_reg_access\r\n", "4\n0x4\x00\n"},
		{"SET cf-ad9361-A BUFFERS_COUNT 1\r\n", "0\n"},
		{"OPEN cf-ad9361-A 2 0000000f\r\n", "0\n"},
		{"READBUF cf-ad9361-A 32\r\n", "16\n0000000f\n0123456789abcdef16\nABCDEFGHIJKLMNO\n"},
		{"CLOSE cf-ad9361-A\r\n", "0\n"},
		{"OPEN cf-ad9361-A 2 00000003 CYCLIC\r\n", "0\n"},
		{"WRITEBUF cf-ad9361-A 8\r\n12345678", "0\n8\n"},
	} {
		request, reply = request+exchange[0], reply+exchange[1]
	}
	conn := playback(t, request, reply)
	var mode, gain, loopback, status string
	samples := make([]byte, 32)
	conn.Read(phy.Attr("ensm_mode"), &mode)
	conn.Read(phy.In("voltage0", "hardwaregain"), &gain)
	conn.Read(phy.Debug("loopback"), &loopback)
	conn.Write(phy.Out("altvoltage0", "frequency"), iiod.Text(2.45e9))
	conn.ReadRegister(adc, "0x80000088", &status)
	conn.SetBuffers(adc, 1)
	conn.Open(adc, 2, "0000000f")
	conn.ReadBuffer(adc, "0000000f", samples, 0)
	conn.CloseBuffer(adc)
	conn.OpenCyclic(adc, 2, "00000003")
	conn.WriteBuffer(adc, []byte("12345678"))
	must(t, conn.Flush(t.Context()))
	if mode != "fdd" || iiod.Number(gain) != 69 || loopback != "0" || iiod.Number(status) != 4 || string(samples) != "0123456789abcdefABCDEFGHIJKLMNO\n" {
		t.Errorf("read %q, %q, %q, %q and %q", mode, gain, loopback, status, samples)
	}
}

func TestBadReplies(t *testing.T) {
	_, adc := devices(t)
	for reply, want := range map[string]error{
		"-16\n": driver.ErrBusy, "4\n00000003\nabcd-110\n": driver.ErrTimeout, "8\n0000000f\nabcdefgh": driver.ErrBusy,
		"0\n": driver.ErrGarbled, "12\n00000003\n": driver.ErrGarbled, "8\nmask\n": driver.ErrGarbled, "HTTP/1.1 400\n": driver.ErrGarbled,
		strings.Repeat("9", 5000): driver.ErrGarbled, "8\n00000003\nabc": driver.ErrDisconnected, "": driver.ErrDisconnected,
	} {
		conn := playback(t, "READBUF cf-ad9361-A 8\r\n", reply)
		conn.ReadBuffer(adc, "00000003", make([]byte, 8), 0)
		err := conn.Flush(t.Context())
		if inStep := errors.As(err, new(*iiod.Refusal)); !errors.Is(err, want) || conn.Connected() != inStep {
			t.Errorf("%.20q gave %v, connected %v; want %v", reply, err, conn.Connected(), want)
		}
	}
}

func TestAnUnreadPayloadEndsTheConnection(t *testing.T) {
	conn := playback(t, "WRITE gone mode 2\r\n1\x00", "-19\n")
	conn.Write("gone mode", "1")
	if err := conn.Flush(t.Context()); err == nil || !strings.Contains(err.Error(), "no such device") || conn.Connected() {
		t.Errorf("got %v, connected %v", err, conn.Connected())
	}
}

func TestDumpsOfRealBoards(t *testing.T) {
	for _, c := range []struct {
		dump, stream string
		scans        int
	}{{"pluto", "cf-ad9361-lpc", 2}, {"fmcomms2-3", "cf-ad9361-lpc", 4}, {"fmcomms5", "cf-ad9361-A", 8}, {"cn0566", "adar1000_0", 0}} {
		text, err := os.ReadFile(testenv.Shared(t, "hardware/iio-contexts/"+c.dump+".xml"))
		must(t, err)
		described, err := iiod.ParseContext(string(text))
		must(t, err)
		device := described.Find("absent", c.stream)
		if len(device.Scans()) != c.scans || device.Mask([]int{2, 3}) != "0000000c" || described.Emulated() ||
			!device.Has(device.Debug("direct_reg_access")) || device.Has(device.Out("voltage0", "calibscale")) {
			t.Errorf("%s: %+v", c.dump, device)
		}
	}
}

func TestWideMasksStartWithTheHighestWord(t *testing.T) {
	if got := (&iiod.Device{Channels: make([]iiod.Channel, 33)}).Mask([]int{0, 1, 32}); got != "0000000100000003" {
		t.Error(got)
	}
}

func TestFormats(t *testing.T) {
	for _, c := range []struct {
		format string
		word   uint16
		want   int16
	}{{"le:S12/16>>0", 0x07ff, 2047}, {"le:S12/16>>0", 0xf800, -2048}, {"le:s12/16>>0", 0x0800, -2048}, {"le:s12/16>>4", 0xfff3, -1}} {
		if format, err := iiod.ParseFormat(c.format); err != nil || format.Decode(c.word) != c.want {
			t.Errorf("%+v gave %d, %v", c, format.Decode(c.word), err)
		}
	}
	for _, format := range []string{"be:S12/16>>0", "le:u12/16>>0", "le:S16/16>>4", "le:S24/32>>0"} {
		if _, err := iiod.ParseFormat(format); err == nil {
			t.Errorf("%s was accepted", format)
		}
	}
}

func TestAddresses(t *testing.T) {
	for text, want := range map[string]string{
		"192.168.2.1": "192.168.2.1:30431", "ip:Pluto.local": "pluto.local:30431", "phaser.local:50901": "phaser.local:50901",
		"::1": "[::1]:30431", "[::1]:5": "[::1]:5", "": "", ":30431": "", "a:0": "", "usb:1.2.5": "", "http://a": "", "a b": "",
	} {
		if got, err := iiod.Address(text); got != want || (err != nil) != (want == "") {
			t.Errorf("%q gave %q, %v; want %q", text, got, err, want)
		}
	}
}
