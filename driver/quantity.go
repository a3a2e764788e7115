package driver

import "hbtest/internal/units"

// Quantities of a rig file. A key of such a type takes units, also in a driver's
// own [Config].
type (
	// Frequency is in Hz, and reads "2.4 GHz".
	Frequency = units.Frequency
	// Angle is in radians, and reads "30deg".
	Angle = units.Angle
	// Decibels reads "-10dB".
	Decibels = units.Decibels
	// Energy is linear, and reads "64" or "18dB".
	Energy = units.Energy
	// Length is in metres, and reads "14mm".
	Length = units.Length
	// Speed is in metres per second, and reads "50km/h".
	Speed = units.Speed
	// Fraction is a plain ratio, and reads "5%".
	Fraction = units.Fraction
)
