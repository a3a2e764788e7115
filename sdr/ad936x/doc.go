// Package ad936x drives Analog Devices' AD936x boards through their iiod: the
// ADALM-Pluto in both modes, and the FMCOMMS2, 3 and 5. It needs no libiio.
//
// Importing it registers the device type "ad936x", which is a
// [driver.Transmitter] and a [driver.Receiver]. The chip is described in the
// AD9361 Reference Manual, UG-570, and its attributes at
// https://wiki.analog.com/resources/tools-software/linux-drivers/iio-transceiver/ad9361.
package ad936x
