package ad936x_test

import (
	"bytes"
	"io"
	"net"
	"sync"
	"testing"

	"hbtest/driver"
	"hbtest/internal/radiotest"
)

// The expected values here are those of Analog Devices' Linux driver and of libiio.

func TestAStockPlutosFiltersStopAt20MHz(t *testing.T) {
	for model, want := range map[string]string{"pluto": "20000000", "fmcomms3": "30720000"} {
		b := radiotest.New(t)
		r := b.Add("radio", device(model)).(radio)
		b.Tune(r, r, driver.Tuning{Channels: []int{0}, Frequency: 2.4e9, SampleRate: 30.72e6})
		peer := radiotest.Dial(t, b.Address("radio"))
		peer.Holds("ad9361-phy INPUT voltage0 rf_bandwidth", want)
		peer.Holds("ad9361-phy OUTPUT voltage0 rf_bandwidth", want)
	}
}

// The chip's own generator replaces the samples, and so would go out as the pilot.
func TestOpeningStopsTheChipsSelfTest(t *testing.T) {
	b := radiotest.New(t)
	endpoint := b.Emulate("radio", device("fmcomms5"))
	radiotest.Dial(t, endpoint.Address).Write("ad9361-phy-B DEBUG bist_prbs", "1")
	if b.Silent() {
		t.Fatal("the pattern is not on")
	}
	r, err := b.Open("radio", device("fmcomms5"), endpoint)
	b.Must(err)
	b.Tune(r, r, at2400(0, 1, 2, 3))
	b.Must(exchange(t, b, r.(radio), 4, 0))
}

// busyOnce stands between a client and the emulator, and refuses the second
// change of the number of buffers.
type busyOnce struct {
	client, server net.Conn
	sets           int
}

func (p *busyOnce) Write(requests []byte) (int, error) {
	size := len(requests)
	if bytes.HasPrefix(requests, []byte("SET ")) {
		if p.sets++; p.sets == 2 {
			_, requests, _ = bytes.Cut(requests, []byte("\n"))
			_, _ = io.WriteString(p.client, "-16\n")
		}
	}
	_, err := p.server.Write(requests)
	return size, err
}

// iiod answers CLOSE before the buffer has gone. Until it has, version 0.21, as
// in the Pluto's firmware 0.32, refuses a new number of buffers with EBUSY.
func TestABufferThatIsStillClosingIsWaitedFor(t *testing.T) {
	b := radiotest.New(t)
	emulated := b.Emulate("radio", device("pluto")).Address
	address := radiotest.Serve(t, func(client *net.TCPConn) {
		server, err := net.Dial("tcp", emulated)
		if err != nil {
			t.Error(err)
			return
		}
		var copying sync.WaitGroup
		copying.Go(func() { _, _ = io.Copy(client, server) })
		_, _ = io.Copy(&busyOnce{client: client, server: server}, client)
		server.Close()
		copying.Wait()
	})
	opened, err := b.Open("radio", "ad936x model: pluto, address: '"+address+"'", nil)
	b.Must(err)
	r := opened.(radio)
	for seed := range 2 { // each tuning sets the number anew
		b.Tune(r, r, at2400(0))
		b.Must(exchange(t, b, r, 1, seed))
	}
}

// The kernel refuses even the attenuation while the chip sleeps.
func TestASleepingChipIsWokenInSilence(t *testing.T) {
	b := radiotest.New(t)
	endpoint := b.Emulate("radio", device("pluto"))
	peer := radiotest.Dial(t, endpoint.Address)
	peer.Write("ad9361-phy ensm_mode", "sleep")
	peer.Write("cf-ad9361-dds-core-lpc OUTPUT altvoltage0 raw", "1")
	r, err := b.Open("radio", device("pluto"), endpoint)
	b.Must(err)
	if b.Tune(r, r, at2400(0)); len(b.Played()) > 0 {
		t.Error("waking transmitted")
	}
	b.Must(exchange(t, b, r.(radio), 1, 0))
}
