// Package boards holds the emulators of the board types "adar1000", "pe44820",
// "shift-register" and "command". Importing it makes them available to
// simulated rigs.
//
// Each chip is modelled at its pins, bit by bit, on the emulator of its bus.
// The emulator of a command speaks its protocol, and runs no program.
package boards
