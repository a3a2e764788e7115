package cmd_test

import "hbtest/cmd"

// A lab's own program imports its drivers, which register themselves, and calls Main.
func ExampleMain() {
	cmd.Main()
}
