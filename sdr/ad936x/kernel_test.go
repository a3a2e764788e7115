package ad936x_test

import (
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
