// Package gpiospi registers the bus type "gpio-spi": SPI bit-banged on the GPIO
// lines of a Linux host, through the GPIO character device (Linux 5.10 or later).
package gpiospi
