// Package units reads and prints quantities, the same way in flags and files.
// Each type is a float64 in its base unit and an [encoding.TextUnmarshaler],
// and its String reads back to the same bits.
package units

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"
)

var (
	frequency = kind{"a frequency", "2.4 GHz or 2.4e9", map[string]float64{
		"": 1, "hz": 1, "khz": 1e3, "mhz": 1e6, "ghz": 1e9, "s/s": 1, "ks/s": 1e3, "ms/s": 1e6, "ksps": 1e3, "msps": 1e6}}
	angle    = kind{"an angle", "30deg, 30° or 0.7rad", map[string]float64{"rad": 1, "deg": math.Pi / 180, "°": math.Pi / 180}}
	decibels = kind{"a level in dB", "30dB or -10dB", map[string]float64{"db": 1, "dbfs": 1, "dbc": 1}}
	length   = kind{"a length", "14mm or 1.5m", map[string]float64{"m": 1, "cm": 1e-2, "mm": 1e-3}}
	speed    = kind{"a speed", "50km/h or 3m/s", map[string]float64{"m/s": 1, "km/h": 1 / 3.6}}
	voltage  = kind{"a voltage", "-1.1V", map[string]float64{"v": 1, "mv": 1e-3}}
	fraction = kind{"a fraction", "0.1, 10% or 2ppm", map[string]float64{"": 1, "%": 1e-2, "ppm": 1e-6}}
	number   = kind{"a finite number", "0.8 or 5e-6", map[string]float64{"": 1}}
	energy   = kind{"an energy", "64 (linear) or 18dB", map[string]float64{"": 1, "db": 1}}
	duration = kind{"a time", "20us, 5ms, 2s or 7d", map[string]float64{
		"ns": 1, "us": 1e3, "ms": 1e6, "s": 1e9, "m": 60e9, "min": 60e9, "h": 3600e9, "d": 86400e9}}
)

// Frequency is in Hz.
type Frequency float64

// UnmarshalText reads "2.4 GHz" or "2.4e9".
func (f *Frequency) UnmarshalText(text []byte) error { return set(f, frequency, text) }

func (f Frequency) String() string {
	for i, unit := range []string{" GHz", " MHz", " kHz"} {
		if math.Abs(float64(f)) >= math.Pow10(9-3*i) {
			return frequency.format(float64(f), unit, " Hz")
		}
	}
	return frequency.format(float64(f), " Hz", " Hz")
}

// Angle is in radians. Its text must have a unit.
type Angle float64

// UnmarshalText reads "30deg", "30°" or "0.7rad".
func (a *Angle) UnmarshalText(text []byte) error { return set(a, angle, text) }

// Degrees returns the angle in degrees.
func (a Angle) Degrees() float64 { return float64(a) * 180 / math.Pi }

func (a Angle) String() string { return angle.format(float64(a), "deg", "rad") }

// Decibels is a ratio in dB. Its text must have the unit.
type Decibels float64

// UnmarshalText reads "-10dB".
func (d *Decibels) UnmarshalText(text []byte) error { return set(d, decibels, text) }

// Power returns the ratio of powers.
func (d Decibels) Power() float64 { return math.Pow(10, float64(d)/10) }

// Amplitude returns the ratio of amplitudes.
func (d Decibels) Amplitude() float64 { return math.Pow(10, float64(d)/20) }

func (d Decibels) String() string { return decibels.format(float64(d), "dB", "dB") }

// DB returns a ratio of powers in dB.
func DB(power float64) float64 { return 10 * math.Log10(power) }

// Energy is a linear ratio to the noise.
type Energy float64

// UnmarshalText reads "64", which is linear, or "18dB".
func (e *Energy) UnmarshalText(text []byte) error {
	value, err := energy.parse(string(text))
	if err != nil {
		return err
	}
	if _, unit, _ := split(string(text)); unit != "" {
		value = Decibels(value).Power()
	}
	if value < 1e-6 || value > 1e10 {
		return fmt.Errorf("%q is out of range; use -60dB to 100dB (a bare number is linear, and above 0)", text)
	}
	*e = Energy(value)
	return nil
}

func (e Energy) String() string { return number.format(float64(e), "", "") }

// Length is in metres.
type Length float64

// UnmarshalText reads "14mm" or "1.5m".
func (l *Length) UnmarshalText(text []byte) error { return set(l, length, text) }

func (l Length) String() string { return length.format(float64(l), "m", "m") }

// Speed is in metres per second.
type Speed float64

// UnmarshalText reads "50km/h" or "3m/s".
func (s *Speed) UnmarshalText(text []byte) error { return set(s, speed, text) }

func (s Speed) String() string { return speed.format(float64(s), "km/h", "m/s") }

// Voltage is in volts.
type Voltage float64

// UnmarshalText reads "-1.1V".
func (v *Voltage) UnmarshalText(text []byte) error { return set(v, voltage, text) }

func (v Voltage) String() string { return voltage.format(float64(v), "V", "V") }

// Fraction is a plain ratio.
type Fraction float64

// UnmarshalText reads "0.1", "10%" or "2ppm".
func (f *Fraction) UnmarshalText(text []byte) error { return set(f, fraction, text) }

func (f Fraction) String() string { return number.format(float64(f), "", "") }

// ParseNumber reads a finite number that has no unit.
func ParseNumber(text string) (float64, error) { return number.parse(text) }

// ParseDuration reads "20us", "5 ms", "7d" or "1h30m". A time is never negative.
func ParseDuration(text string) (time.Duration, error) {
	nanoseconds, err := duration.parse(text)
	if compound, compoundErr := time.ParseDuration(strings.TrimSpace(text)); compoundErr == nil {
		nanoseconds, err = float64(compound), nil
	}
	if err == nil && (nanoseconds < 0 || nanoseconds >= math.MaxInt64) {
		err = fmt.Errorf("%q is out of range; use a time from 0 to 100 years", text)
	}
	return time.Duration(math.Round(nanoseconds)), err
}

// Count writes "1 slot" or "37 slots".
func Count(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return strconv.Itoa(n) + " " + noun + "s"
}
