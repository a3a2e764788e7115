// Package soapy drives any radio that has a SoapySDR 0.8 module: USRP, LimeSDR,
// bladeRF, SoapyRemote and others. See https://github.com/pothosware/SoapySDR/wiki.
//
// Importing it registers the device type "soapy", a [driver.TimedTransmitter]
// and [driver.TimedReceiver]. The library is loaded when such a device opens,
// without cgo, on 64-bit Linux and macOS. That links a Linux program to the
// system's C library; the build tag nosoapy leaves it out and keeps it static.
package soapy
