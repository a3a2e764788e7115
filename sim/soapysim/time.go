package soapysim

import (
	"time"

	"hbtest/internal/soapyapi"
)

func (r *radio) HasTime() bool { return true }

// now returns the shared time, and brings r.skew up to date.
func (r *radio) now() time.Duration {
	now := r.port.Clock().Now().Sub(r.epoch)
	if r.nextSkewAt != 0 && now >= r.nextSkewAt {
		r.skew, r.nextSkewAt = r.nextSkew, 0
	}
	return now
}

// lastPulse is in shared time. A radio's internal PPS is not the shared one.
func (r *radio) lastPulse() time.Duration {
	var lag time.Duration
	if source := r.selected[selection{selector: soapyapi.TimeSource}]; source == "" || source == "internal" {
		lag = r.powerUpSkew % time.Second
	}
	return (r.now() - lag).Truncate(time.Second) + lag
}

func (r *radio) Time(what string) (value time.Duration, err error) {
	err = r.control(soapyapi.Port{}, func() {
		if value = r.now(); what == "PPS" {
			value = r.lastPulse()
		}
		value += r.skew
	})
	return value, err
}

func (r *radio) SetTime(value time.Duration, what string) error {
	return r.control(soapyapi.Port{}, func() {
		if what == "PPS" {
			r.nextSkewAt = r.lastPulse() + time.Second
			r.nextSkew = value - r.nextSkewAt
		} else {
			r.skew = value - r.now()
		}
	})
}
