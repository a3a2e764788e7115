// Package serprog registers the bus type "serprog": an SPI adapter that speaks
// version 1 of flashrom's serial flasher protocol, such as a Raspberry Pi Pico
// with pico-serprog, on a serial port or behind a raw TCP server like ser2net.
package serprog
