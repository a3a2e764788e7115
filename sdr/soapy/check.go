package soapy

import (
	"context"
	"errors"

	"hbtest/driver"
)

func (r *radio) Check(ctx context.Context) []driver.Finding {
	test := func(name, passed string, work func(context.Context) error) driver.Finding {
		err := r.do(ctx, r.config.Timeout, func(ctx context.Context) error {
			if err := r.usable(); err != nil {
				return err
			}
			return work(ctx)
		})
		if errors.Is(err, errNoSensor) {
			return driver.Finding{Test: name, Verdict: driver.Unverifiable, Detail: errNoSensor.Error()}
		}
		return finding(name, passed, err)
	}
	findings := []driver.Finding{
		finding("identity", r.identity.Model, nil),
		test("muting", "least gain, read back", func(context.Context) error { return r.mute() }),
		test("tuning", "read back", func(context.Context) error { return r.verify() }),
	}
	if source := r.config.ClockSource; source != "" && source != "internal" {
		findings = append(findings, test("reference", "locked to "+source, func(context.Context) error {
			if r.device.Sensor("ref_locked") == "" {
				return errNoSensor
			}
			return r.lockError()
		}))
	}
	if r.config.TimeFrom != "" {
		r.group.doubt()
		findings = append(findings, finding("time", "agrees with "+r.config.TimeFrom+" at a PPS edge", r.group.align(ctx, r.clock)))
	}
	return findings
}

var errNoSensor = errors.New("the radio has no lock sensor")

func finding(test, passed string, err error) driver.Finding {
	if err != nil {
		return driver.Finding{Test: test, Verdict: driver.Failed, Detail: err.Error()}
	}
	return driver.Finding{Test: test, Verdict: driver.Passed, Detail: passed}
}
