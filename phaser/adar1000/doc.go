// Package adar1000 registers the board type "adar1000": Analog Devices' ADAR1000
// four-channel X- and Ku-band beamformers, driven directly over SPI.
//
// The chip's DACs bias the gates of external power amplifiers, and a reset puts
// them at 0 V, which can destroy those amplifiers. So the driver resets a chip
// only when asked to on a board that has none, and gate voltages have no default.
package adar1000
