package drivertest_test

import (
	"fmt"
	"testing"

	"hbtest/driver"
	"hbtest/driver/drivertest"
)

// A driver's own test opens the board on a fake, and says how to see the fake's states.
func ExampleBoard() {
	var open func(*testing.T) driver.Board // your driver, on a fake of the device
	var latched func() []driver.State      // what that fake holds
	test := func(t *testing.T) {
		drivertest.Board(t, drivertest.BoardTest{Open: open, Latched: latched})
	}
	fmt.Printf("%T\n", test)
	// Output: func(*testing.T)
}
