package soapysim_test

import (
	"fmt"

	"hbtest/internal/emulator"
	_ "hbtest/sim/soapysim"
)

// Importing the package lets `--sim` stand in for a device of type soapy.
func Example() {
	fmt.Println(emulator.Lookup("soapy") != nil)
	// Output: true
}
