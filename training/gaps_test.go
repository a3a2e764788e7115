package training

import (
	"slices"
	"testing"

	"hbtest/driver"
)

func TestNoPlanUsesACodeThatWasNotMeasured(t *testing.T) {
	table := driver.IdealTable(3)
	table[3] = table[2]
	end := driver.NewFrontend(driver.Array{Antennas: 8, Chains: 4, Network: driver.Full}, table)
	prior, err := NewPrior(Exponential(8, 0.8, 0.7), Exponential(8, 0.8, 0.7))
	if err != nil {
		t.Fatal(err)
	}
	for _, method := range Methods() {
		plan, err := Design(t.Context(), method, Problem{Prior: prior, Tx: end, Rx: end, Energy: 1000})
		if err != nil {
			t.Fatal(err)
		}
		for _, setting := range plan.Settings {
			if slices.Contains(slices.Concat(setting.Tx, setting.Rx), driver.State{Phase: 3}) {
				t.Fatalf("%s uses code 3", method)
			}
		}
	}
}
