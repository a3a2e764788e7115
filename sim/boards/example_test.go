package boards_test

import (
	"fmt"

	"hbtest/internal/emulator"
	_ "hbtest/sim/boards"
)

// Importing the package is all that a simulated rig needs.
func Example() {
	fmt.Println(emulator.Lookup("adar1000") != nil)
	// Output: true
}
