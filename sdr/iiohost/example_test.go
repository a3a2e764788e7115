package iiohost_test

import (
	"fmt"

	"hbtest/driver"
	_ "hbtest/sdr/iiohost"
)

// Importing the package lets rig files use `type: adf4159`.
func Example() {
	kind, _ := driver.Lookup("adf4159")
	fmt.Println(kind.Summary)
	// Output: an ADF4159 synthesizer through iiod; the defaults are the CN0566's
}
