// Package driver is the hardware abstraction layer.
//
// A device is a [Board], a [Transmitter], a [Receiver], a [Synthesizer], or a
// bus that other devices use. Each interface has few methods; extras such as
// [Recoverer] and [Checker] are optional. [Register] makes a type of device
// available to rig files, and a [Rig] joins open devices into two ends.
//
// A phase shifter is a [Table] of complex responses, one per state. Bit depth,
// sign convention, a measured board and a calibration differ only in that table.
//
// Antennas, chains and channels count from 0 in Go, and from 1 in rig files
// and messages.
package driver
