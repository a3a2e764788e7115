// Package drivertest holds any driver to the contracts of package driver. Call
// [Board], [Transmitter] or [Receiver] from the driver's own tests, against a fake
// of the device or against the device itself. hbtest's drivers all pass it.
package drivertest
