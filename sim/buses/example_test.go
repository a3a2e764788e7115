package buses_test

import (
	"fmt"

	"hbtest/internal/emulator"
	_ "hbtest/sim/buses"
)

// Importing the package is all that a simulated rig needs.
func Example() {
	fmt.Println(emulator.Lookup("serprog") != nil)
	// Output: true
}
