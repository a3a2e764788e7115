// Package iiodsim emulates libiio's daemon on loopback TCP, with the devices
// that hbtest drives through it. Other programs, such as iio_info, can use it.
//
// Importing it registers emulators for the device types ad936x, iiod, cn0566,
// adar1000-iio and adf4159. They keep the hardware's traps: kernel buffers that
// hold stale samples, tones that return when a buffer closes, gain writes that
// the AGC drops, 12-bit converters, and settings that wait for a latch.
package iiodsim
