// Package spidev registers the bus type "spidev": an SPI controller reached
// through Linux's /dev/spidevB.C, as in <linux/spi/spidev.h>.
package spidev
