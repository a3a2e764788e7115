// Package shiftregister registers the board type "shift-register": one chain of
// serial phase shifters such as the MAPS-010164, or of 74HC595 registers that
// drive parallel shifters such as the HMC649A, or RF switches.
package shiftregister
