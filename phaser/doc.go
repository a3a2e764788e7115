// Package phaser defines the bus that joins phase-shifter boards to a host.
//
// Each board and each bus is a sub-package that registers a type of device
// with package driver when it is imported. A lab's own board takes its [Bus]
// from [driver.Env], attaches to it, and then works on spidev, GPIO and serprog.
package phaser
