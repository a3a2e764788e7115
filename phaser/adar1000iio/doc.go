// Package adar1000iio drives ADAR1000 beamformers whose SPI bus belongs to the
// Linux kernel's driver, as on the CN0566 kit, through iiod.
//
// Importing it registers the device type "adar1000-iio", a [driver.Board] with
// four channels to a chip. It never resets a chip: a reset puts the gates of
// external power amplifiers at 0 V, which can destroy them. See the data sheet,
// https://www.analog.com/en/products/adar1000.html.
package adar1000iio
