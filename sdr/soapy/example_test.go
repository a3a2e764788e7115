package soapy_test

import (
	"fmt"

	"hbtest/driver"
	_ "hbtest/sdr/soapy"
)

// Importing the package lets rig files use `type: soapy`.
func Example() {
	kind, _ := driver.Lookup("soapy")
	fmt.Println(kind.Summary)
	// Output: a radio with a SoapySDR module: USRP, LimeSDR, bladeRF, remote
}
