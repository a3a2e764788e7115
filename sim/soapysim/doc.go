// Package soapysim stands in for the SoapySDR library and a two-channel radio
// that behaves as a USRP B210 does.
//
// Importing it registers the emulator of the device type soapy. It keeps that
// radio's traps: partial reads and writes, an AGC that starts on, several
// channels that start only on a timestamp, late bursts, and a time of its own
// that restarts with a new sample rate.
package soapysim
