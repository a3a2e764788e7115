package adar1000iio_test

import (
	"fmt"

	"hbtest/driver"
	_ "hbtest/phaser/adar1000iio"
)

// Importing the package lets rig files use `type: adar1000-iio`.
func Example() {
	kind, _ := driver.Lookup("adar1000-iio")
	fmt.Println(kind.Summary)
	// Output: ADAR1000 beamformers through iiod, as on the CN0566
}
