// Package buses holds the emulators of the bus types "spidev", "gpio-spi" and
// "serprog". Importing it makes them available to simulated rigs.
//
// spidev and GPIO are emulated in process, in place of the kernel's calls.
// serprog is served on a pseudo-terminal or on loopback TCP.
package buses
