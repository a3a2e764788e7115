package calib

import (
	"fmt"
	"strings"
	"time"

	"hbtest/driver"
)

// Calibration is one rig's tables at one frequency, with what they were measured on.
type Calibration struct {
	Rig string `json:"rig"`
	// Simulated calibrations are never used on real hardware, nor the reverse.
	Simulated bool `json:"simulated"`
	// Frequency is the carrier, in Hz.
	Frequency float64   `json:"frequency_hz"`
	Time      time.Time `json:"time"`
	// Version is that of the program that measured it.
	Version string   `json:"version"`
	Devices []Device `json:"devices"`
	// SimErrors is a digest of the fixed errors of the simulator that was measured.
	SimErrors string `json:"sim_errors,omitempty"`
	Tx        End    `json:"tx"`
	Rx        End    `json:"rx"`
	// Path is the file that it was read from, if any.
	Path string `json:"-"`
}

// Device is a device of the rig. Its identity is empty if it was not opened.
type Device struct {
	Name string `json:"name"`
	Type string `json:"type"`
	// Keys is a digest of the device's entry in the rig file.
	Keys string `json:"keys"`
	driver.Identity
}

// Origin says where an end's tables come from.
type Origin string

// The origins.
const (
	// Fixture tables were measured with a known source or a known receiver.
	Fixture Origin = "fixture"
	// Air tables were measured from array to array.
	Air Origin = "air"
	// Imported tables were measured elsewhere.
	Imported Origin = "imported"
	// Nominal tables are the rig file's.
	Nominal Origin = "nominal"
)

// End is the calibration of the transmit or the receive end.
type End struct {
	// Frontend holds the tables, at unit mean power. Measured tables include the
	// gains that the chains had at the time.
	Frontend *driver.Frontend `json:"-"`
	// Radio, Channels and Elements are the end's wiring: see [driver.End].
	Radio    string           `json:"-"`
	Channels []int            `json:"-"`
	Elements []driver.Element `json:"-"`

	Origin Origin `json:"origin"`
	// Unknown names what the tables leave unknown of H, as in "a gain and phase
	// per receive antenna"; it is empty if that is only a common factor.
	Unknown string `json:"unknown,omitempty"`
	// Fit is nil unless the tables were measured on the rig.
	Fit    *Fit    `json:"fit,omitempty"`
	Faults []Fault `json:"faults,omitempty"`
}

// Fit says how an end was measured, and how well its tables explain that.
type Fit struct {
	// Model lists the terms that were fitted.
	Model string `json:"model"`
	// Settings counts those that were measured, and Outliers those of them that were left out.
	Settings int `json:"settings"`
	Outliers int `json:"outliers,omitempty"`
	// Residual is the error on settings that were not fitted, and Noise the part of
	// it that noise explains. Both are in dB, relative to the signal.
	Residual float64 `json:"residual_db"`
	Noise    float64 `json:"noise_db"`
	// Attenuation is the transmitter's and Gain the receiver's, in dB.
	Attenuation float64 `json:"attenuation_db"`
	Gain        float64 `json:"gain_db"`
}

// Fault is something wrong with an element, a board or a whole end.
type Fault struct {
	// Kind is one word or a few, such as "dead", "stuck", "swapped" or "reversed".
	Kind string `json:"kind"`
	// Antenna, Chain and Channel count from 1; 0 means that the fault is not one's alone.
	Antenna int    `json:"antenna,omitempty"`
	Chain   int    `json:"chain,omitempty"`
	Board   string `json:"board,omitempty"`
	Channel int    `json:"channel,omitempty"`
	// Detail says what was seen, and how to mend it.
	Detail string `json:"detail"`
	// Fatal faults make a calibration fail.
	Fatal bool `json:"fatal,omitempty"`
}

// String names the place and the fault.
func (f Fault) String() string {
	var places []string
	add := func(present bool, format string, value any) {
		if present {
			places = append(places, fmt.Sprintf(format, value))
		}
	}
	add(f.Antenna > 0, "antenna %d", f.Antenna)
	add(f.Chain > 0, "chain %d", f.Chain)
	add(f.Board != "", "board %s", f.Board)
	add(f.Channel > 0, "channel %d", f.Channel)
	if places == nil {
		return f.Kind + ": " + f.Detail
	}
	return strings.Join(places, ", ") + ": " + f.Kind + ": " + f.Detail
}

// Residual returns the worse end's residual in dB, or nil if nothing was fitted.
func (c *Calibration) Residual() *float64 {
	var worst *float64
	for _, fit := range []*Fit{c.Tx.Fit, c.Rx.Fit} {
		if fit != nil && (worst == nil || fit.Residual > *worst) {
			worst = new(fit.Residual)
		}
	}
	return worst
}

// KnownUpTo completes the sentence "H is known up to …".
func (c *Calibration) KnownUpTo() string {
	switch tx, rx := c.Tx.Unknown, c.Rx.Unknown; {
	case tx != "" && rx != "":
		return tx + ", and " + rx
	case tx != "" || rx != "":
		return tx + rx
	}
	return "one common gain and phase"
}
