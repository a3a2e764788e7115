package iiodsim_test

import (
	"fmt"

	"hbtest/internal/emulator"
	_ "hbtest/sim/iiodsim"
)

// Importing the package lets `--sim` stand in for a device of type ad936x.
func Example() {
	fmt.Println(emulator.Lookup("ad936x") != nil)
	// Output: true
}
