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
