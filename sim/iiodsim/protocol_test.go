package iiodsim_test

import (
	"strings"
	"testing"
	"time"

	"hbtest/internal/emulator"
	"hbtest/internal/radiotest"
	_ "hbtest/sim/iiodsim"
)

const (
	adc = "cf-ad9361-A"
	dac = "cf-ad9361-dds-core-lpc"
)

func start(t *testing.T) (*radiotest.Bench, *radiotest.Peer) {
	b := radiotest.New(t)
	return b, radiotest.Dial(t, b.Emulate("radio", "ad936x model: fmcomms5").Address)
}

func zeros(count int) string { return strings.Repeat("\x00", count) }

// golden holds exchanges that were recorded from libiio 0.24's iiod.
var golden = [][2]string{
	{"VERSION\r\n", "0.24.v0.24  \n"},
	{"\r\nZPRINT\r\n", "-22\n"},
	{"BINARY\r\n", "-22\n"},
	{"TIMEOUT 2500\n", "0\n"},
	{"READ ad9361-phy ensm_mode\r\n", "4\nfdd\x00\n"},
	{"WRITE ad9361-phy INPUT voltage0 gain_control_mode 7\r\nmanual\x00", "7\n"},
	{"WRITE ad9361-phy INPUT voltage0 hardwaregain 3\r\n69\x00", "3\n"},
	{"READ iio:device0 INPUT voltage0 hardwaregain\r\n", "13\n69.000000 dB\x00\n"},
	{"WRITE ad9361-phy OUTPUT RX_LO frequency 11\r\n3000000000\x00", "11\n"},
	{"READ ad9361-phy OUTPUT altvoltage0 frequency\r\n", "11\n3000000000\x00\n"},
	{"READ ad9361-phy DEBUG loopback\r\n", "2\n0\x00\n"},
	{"READ cf-ad9361-A BUFFER watermark\r\n", "2\n0\x00\n"},
	{"WRITE ad9361-phy OUTPUT altvoltage0 frequency 11\r\n2450000000\x00", "11\n"},
	{"WRITE cf-ad9361-A DEBUG direct_reg_access 11\r\n0x80000088\x00", "11\n"},
	{"WRITE cf-ad9361-A DEBUG direct_reg_access 15\r\n0x80000088 0x6\x00", "15\n"},
	{"SET cf-ad9361-A BUFFERS_COUNT 0\r\n", "-22\n"},
	{"SET cf-ad9361-A BUFFERS_COUNT 1\r\n", "0\n"},
	{"READBUF cf-ad9361-A 16\r\n", "-9\n"},
	{"WRITEBUF cf-ad9361-dds-core-lpc 8\r\n", "-9\n"},
	{"CLOSE cf-ad9361-A\r\n", "-6\n"},
	{"OPEN cf-ad9361-A 2 0f\r\n", "-22\n"},
	{"OPEN cf-ad9361-A 2 0000000f\r\n", "0\n"},
	{"READBUF cf-ad9361-A 16\r\n", "16\n0000000f\n" + zeros(16)},
	{"READBUF cf-ad9361-A 32\r\n", "16\n0000000f\n" + zeros(16) + "16\n" + zeros(16)},
	{"CLOSE cf-ad9361-A\r\n", "0\n"},
	{"OPEN cf-ad9361-dds-core-lpc 2 00000003 CYCLIC\r\n", "0\n"},
	{"WRITEBUF cf-ad9361-dds-core-lpc 8\r\n", "0\n"},
	{zeros(8), "8\n"},
	{"CLOSE cf-ad9361-dds-core-lpc\r\n", "0\n"},
	{"GETTRIG cf-ad9361-A\r\n", "-2\n"},
	{"READ ad9361-phy nothing\r\n", "-2\n"},
	{"READ ad9361-phy INPUT voltage9 hardwaregain\r\n", "-6\n"},
	{"READ nothing ensm_mode\r\n", "-19\n"},
	{"WRITE ad9361-phy OUTPUT voltage0 hardwaregain 2\r\n1\x00", "-22\n"},
	{"WRITE nothing ensm_mode 4\r\nfdd\x00", "-19\n"},
	{"VERSION\r\n", "-22\n"}, // spoiled by the payload that was left
}

func TestGoldenExchanges(t *testing.T) {
	_, peer := start(t)
	for _, exchange := range golden {
		peer.Expect(exchange[0], exchange[1])
	}
	peer.Expect("OPEN cf-ad9361-A 2 00000000\r\n", "-22\n")
	peer.Expect("VERSION\r\nEXIT\r\n", "0.24.v0.24  \n")
}

func TestTheRealDaemonInFrontAnswersAlike(t *testing.T) {
	b, _ := start(t)
	peer := radiotest.Dial(t, radiotest.RealDaemon(t, "ip:"+b.Address("radio")))
	for _, exchange := range golden[1:] { // its version may be another
		peer.Expect(exchange[0], exchange[1])
	}
}

// play puts a constant on the air, such that the receiver's first channel hears it at 0 dB.
func play(b *radiotest.Bench, value complex64) {
	b.Play(emulator.Signal{Samples: [][]complex64{{value}}, Gain: []float64{-71}, Frequency: 2.4e9, SampleRate: 30.72e6})
}

func TestQueuedBuffersAreStaleAndTwelveBitsWide(t *testing.T) {
	b, peer := start(t)
	play(b, 2-2i)
	peer.Expect("OPEN "+adc+" 2 00000003\r\n", "0\n")
	play(b, 0.5)
	old, fresh := strings.Repeat("\xff\x07\x00\xf8", 2), strings.Repeat("\x00\x04\x00\x00", 2)
	for range 4 {
		peer.Expect("READBUF "+adc+" 8\r\n", "8\n00000003\n"+old)
	}
	peer.Expect("READBUF "+adc+" 4\r\n", "4\n00000003\n"+fresh[:4])
	peer.Expect("READBUF "+adc+" 3\r\n", "0\n")
}

func TestBuffersBetweenClients(t *testing.T) {
	b, peer := start(t)
	other := radiotest.Dial(t, b.Address("radio"))
	other.Expect("OPEN "+adc+" 2 0000000c\r\nOPEN "+dac+" 2 00000003 CYCLIC\r\n", "0\n0\n")
	peer.Expect("OPEN "+dac+" 2 00000003 CYCLIC\r\n", "-16\n")
	peer.Expect("OPEN "+adc+" 2 00000003\r\nREADBUF "+adc+" 16\r\n", "0\n16\n0000000f\n"+zeros(16))
}

func TestABufferIsDeadAfterATimeout(t *testing.T) {
	_, peer := start(t)
	peer.Expect("SET "+adc+" BUFFERS_COUNT 2\r\nOPEN "+adc+" 2 0000000f\r\n", "0\n0\n")
	peer.Write("ad9361-phy ensm_mode", "sleep")
	peer.Expect("READBUF "+adc+" 48\r\n", "16\n0000000f\n"+zeros(16)+"16\n"+zeros(16)+"-110\n")
	peer.Expect("READBUF "+adc+" 16\r\n", "-9\n")
}

func TestTonesReturnWhenABufferCloses(t *testing.T) {
	b, peer := start(t)
	peer.Expect("OPEN "+dac+" 2 00000003 CYCLIC\r\nWRITEBUF "+dac+" 8\r\n\xff\x07\x00\x80\x0f\x00\x00\x40", "0\n0\n8\n")
	// A value scaled as for the receiver comes out 24 dB low.
	b.Near(b.Playing().Samples[:1], [][]complex64{{127.0/2048 - 1i, 0.5i}}, 0)
	peer.Expect("CLOSE "+dac+"\r\n", "0\n")
	if tone := b.Playing(); len(tone.Samples) != 4 || tone.Samples[3][0] != 0.5 || tone.Gain[3] != -10 {
		t.Error("two tones of 0.25 are not on the air")
	}
	if peer.Write(dac+" OUTPUT TX2_Q_F1 raw", "0"); !b.Silent() {
		t.Error("still on the air")
	}
}

func TestTheAGCDropsGainWrites(t *testing.T) {
	_, peer := start(t)
	peer.Write("ad9361-phy INPUT voltage1 hardwaregain", "20")
	peer.Write("ad9361-phy INPUT voltage1 gain_control_mode", "manual")
	peer.Holds("ad9361-phy INPUT voltage1 hardwaregain", "71.000000 dB")
	peer.Write("ad9361-phy OUTPUT RX_LO frequency", "5000000000")
	peer.Holds("ad9361-phy INPUT voltage1 hardwaregain_available", "[-10 1 62]")
}

func TestAPauseRaisesTheOverflowFlag(t *testing.T) {
	b, peer := start(t)
	peer.Expect("OPEN "+adc+" 1024 00000003\r\n", "0\n")
	peer.Write(adc+" DEBUG direct_reg_access", "0x80000088 0x6")
	peer.Holds(adc+" DEBUG direct_reg_access", "0x0")
	b.Must(b.Sleep(t.Context(), time.Millisecond))
	peer.Expect("TIMEOUT 0\r\n", "0\n")
	peer.Holds(adc+" DEBUG direct_reg_access", "0x4")
}

func TestBeamsWaitForTheirLoad(t *testing.T) {
	b := radiotest.New(t)
	b.Emulate("kit", "cn0566")
	peer := radiotest.Dial(t, b.Emulate("beam", "adar1000-iio host: kit, direction: rx, chips: [BEAM0, BEAM1]").Address)
	peer.Write("BEAM1 INPUT voltage2 phase", "45")
	for _, step := range []struct {
		attribute, value string
		code             int
	}{{"rx_load_spi", "1", 0}, {"beam_mem_enable", "0", 0}, {"tx_load_spi", "1", 0}, {"rx_load_spi", "1", 16}} {
		peer.Write("BEAM1 "+step.attribute, step.value)
		if code, _ := b.Ports["beam"].Shifted(6); code != step.code {
			t.Errorf("after %s the code is %d; want %d", step.attribute, code, step.code)
		}
	}
}
