// Package check tests a rig: each device by itself, and then the whole over the
// air. It says what is wrong and how to mend it, and what it could not prove.
package check

import (
	"fmt"
	"strings"

	"hbtest/calib"
	"hbtest/driver"
	"hbtest/internal/failure"
	"hbtest/internal/limits"
	"hbtest/internal/link"
)

// format is the version of the report's JSON.
const format = 1

// Report is the outcome of a check.
type Report struct {
	Format    int    `json:"format"`
	Rig       string `json:"rig"`
	Simulated bool   `json:"simulated"`
	// Passed says that the check ran to its end and nothing failed. There may
	// still be findings that cannot be verified.
	Passed   bool      `json:"passed"`
	Devices  []Device  `json:"devices"`
	Findings []Finding `json:"findings"`

	// The figures are nil where they were not measured. PathGain and Noise are as
	// the rig file's keys, and Jitter is the rms phase between captures.
	PathGain *float64      `json:"path_gain_db"`
	Noise    *float64      `json:"noise_db"`
	Jitter   *float64      `json:"phase_jitter_deg"`
	Leakage  *link.Leakage `json:"leakage"`
	Seconds  float64       `json:"seconds"`
}

// Device is a device of the rig. Its identity is empty if it did not open.
type Device struct {
	Name string `json:"name"`
	Type string `json:"type,omitempty"`
	driver.Identity
}

// Finding is the result of one test.
type Finding struct {
	// Subject is a device's name, or [OverTheAir].
	Subject string `json:"subject"`
	driver.Finding
	// End and Fault place a failure among the elements.
	End   string       `json:"end,omitempty"`
	Fault *calib.Fault `json:"fault,omitempty"`
}

// OverTheAir is the subject of the tests that transmit. No device has that name.
const OverTheAir = "over the air"

func (r *Report) add(subject, test string, verdict driver.Verdict, format string, args ...any) {
	r.Findings = append(r.Findings, Finding{Subject: subject, Finding: driver.Finding{Test: test, Verdict: verdict, Detail: fmt.Sprintf(format, args...)}})
}

// Count returns the number of findings with a verdict.
func (r *Report) Count(verdict driver.Verdict) (count int) {
	for _, finding := range r.Findings {
		if finding.Verdict == verdict {
			count++
		}
	}
	return count
}

// err returns an error that wraps [failure.ErrCheckFailed] if any test failed.
func (r *Report) err() error {
	const mostNamed = 3
	var failed []string
	for _, finding := range r.Findings {
		if finding.Verdict == driver.Failed {
			failed = append(failed, finding.Test+" ("+finding.Subject+")")
		}
	}
	if failed == nil {
		return nil
	} else if len(failed) > mostNamed {
		failed = append(failed[:mostNamed], fmt.Sprintf("and %d more", len(failed)-mostNamed))
	}
	return fmt.Errorf("%w: %s", failure.ErrCheckFailed, strings.Join(failed, "; "))
}

// WriteJUnit saves the findings for CI. What cannot be verified is skipped.
func (r *Report) WriteJUnit(path string) error {
	statuses := map[driver.Verdict]limits.Status{driver.Passed: limits.Passed, driver.Failed: limits.Failed, driver.Unverifiable: limits.Skipped}
	suite := limits.Suite{Command: "check", Rig: r.Rig, Simulated: r.Simulated, Seconds: r.Seconds}
	for _, f := range r.Findings {
		suite.Cases = append(suite.Cases, limits.Case{Name: f.Subject + ": " + f.Test, Status: statuses[f.Verdict], Detail: string(f.Verdict) + ": " + f.Detail})
	}
	return suite.WriteJUnit(path)
}
