package driver_test

import (
	"fmt"

	"hbtest/driver"
)

func ExampleFrontend_Steer() {
	array := driver.Array{Antennas: 4, Chains: 1, Network: driver.Full}
	frontend := driver.NewFrontend(array, driver.IdealTable(3))
	setting := array.NewSetting()
	frontend.Steer(setting, 0, []complex128{1, 1 + 1i, 1i, -1 - 0.1i})
	for _, state := range setting {
		fmt.Print(state.Phase, " ")
	}
	// Output: 0 1 2 4
}
