package calib_test

import (
	"fmt"
	"log"

	"hbtest/calib"
)

func ExampleRead() {
	c, err := calib.Read("testdata/v1.json")
	if err != nil {
		log.Fatal(err)
	}
	rx := c.Rx.Frontend
	fmt.Printf("antenna 2 in state 1: %.2f\n", rx.Tables[rx.Index(1, 0)][1])
	fmt.Println("residual:", *c.Residual(), "dB")
	fmt.Println("H is known up to", c.KnownUpTo())
	fmt.Println(c.Rx.Faults[0])
	// Output:
	// antenna 2 in state 1: (0.00-0.75i)
	// residual: -41.5 dB
	// H is known up to a gain and phase per receive antenna
	// antenna 2, chain 1, board shifters, channel 3: reversed: its phase runs the other way
}
