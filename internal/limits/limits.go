// Package limits holds figures against bounds, and reports the outcome to CI
// systems as JUnit XML.
package limits

import (
	"fmt"
	"strings"
	"time"

	"hbtest/driver/rig"
	"hbtest/internal/failure"
	"hbtest/internal/units"
)

// Figures are what limits can bound, in dB or in seconds; nil where missing.
type Figures struct {
	NMSE, PredictedNMSE, SelfCheck, CalibrationResidual *float64
	Time, TrainingTime                                  *float64
}

// Outcome is how one limit fared.
type Outcome struct {
	Name string `json:"name"`
	// Limit and Value are in Unit, dB or s. Value is nil where it is missing.
	Limit  float64  `json:"limit"`
	Value  *float64 `json:"value"`
	Unit   string   `json:"unit"`
	Passed bool     `json:"passed"`
}

// Check returns an outcome for each limit that is set.
func Check(limits rig.Limits, figures Figures) (outcomes []Outcome) {
	add := func(name string, limit float64, value *float64, unit string) {
		outcomes = append(outcomes, Outcome{name, limit, value, unit, value != nil && *value <= limit})
	}
	level := func(name string, limit *units.Decibels, value *float64) {
		if limit != nil {
			add(name, float64(*limit), value, "dB")
		}
	}
	duration := func(name string, limit *time.Duration, value *float64) {
		if limit != nil {
			add(name, limit.Seconds(), value, "s")
		}
	}
	level("nmse", limits.NMSE, figures.NMSE)
	level("predicted_nmse", limits.PredictedNMSE, figures.PredictedNMSE)
	level("self_check", limits.SelfCheck, figures.SelfCheck)
	level("calibration_residual", limits.CalibrationResidual, figures.CalibrationResidual)
	duration("time", limits.Time, figures.Time)
	duration("training_time", limits.TrainingTime, figures.TrainingTime)
	return outcomes
}

func (o Outcome) String() string {
	switch {
	case o.Value == nil:
		return fmt.Sprintf("%s has no value here, and a missing value never passes its limit of %.4g %s", o.Name, o.Limit, o.Unit)
	case o.Passed:
		return fmt.Sprintf("%s is %.4g %s, within its limit of %.4g %[3]s", o.Name, *o.Value, o.Unit, o.Limit)
	}
	return fmt.Sprintf("%s is %.4g %s, above its limit of %.4g %[3]s", o.Name, *o.Value, o.Unit, o.Limit)
}

// Err returns an error that wraps [failure.ErrCheckFailed] if any limit failed.
func Err(outcomes []Outcome) error {
	var failed []string
	for _, outcome := range outcomes {
		if !outcome.Passed {
			failed = append(failed, outcome.String())
		}
	}
	if failed == nil {
		return nil
	}
	return fmt.Errorf("%w: %s", failure.ErrCheckFailed, strings.Join(failed, "; "))
}
