// Package iiohost drives what surrounds a radio on a computer that runs iiod,
// such as the Raspberry Pi of Analog Devices' CN0566 "Phaser" kit.
//
// Importing it registers three device types: "iiod", a host that other devices
// name; "cn0566", a host that also sets the kit's control lines; and "adf4159",
// a [driver.Synthesizer] on either. See circuit note CN0566 and the ADF4159
// data sheet, at https://www.analog.com.
package iiohost
