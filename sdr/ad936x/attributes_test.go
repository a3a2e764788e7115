package ad936x_test

import (
	"testing"

	"hbtest/internal/radiotest"
)

// The driver and the emulator could share a misspelt name. Dumps of real boards cannot.
func TestEveryAttributeInUseIsOnTheRealBoard(t *testing.T) {
	for model, dump := range map[string]string{"pluto": "pluto", "fmcomms3": "fmcomms2-3", "fmcomms5": "fmcomms5"} {
		b := radiotest.New(t)
		tap := radiotest.NewTap(t, b.Emulate("radio", device(model)).Address)
		opened, err := b.Open("radio", "ad936x model: "+model+", address: '"+tap.Address+"'", nil)
		b.Must(err)
		r := opened.(radio)
		b.Tune(r, r, at2400(0))
		b.Must(exchange(t, b, r, 1, 0))
		b.Must(r.Halt(t.Context()))
		tap.HoldAgainst(dump, nil)
	}
}
