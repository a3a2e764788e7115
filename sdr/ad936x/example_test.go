package ad936x_test

import (
	"fmt"

	"hbtest/driver"
	_ "hbtest/sdr/ad936x"
)

// Importing the package lets rig files use `type: ad936x`.
func Example() {
	kind, _ := driver.Lookup("ad936x")
	fmt.Println(kind.Summary)
	// Output: an ADALM-Pluto or FMCOMMS2/3/5 radio, through iiod
}
