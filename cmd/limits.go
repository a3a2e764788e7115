package cmd

import (
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"hbtest/driver/rig"
	"hbtest/internal/experiment"
	"hbtest/internal/failure"
	"hbtest/internal/limits"
)

// limitFlags make a command a test in a lab's CI.
type limitFlags struct {
	limits []string
	junit  string
}

func (f *limitFlags) register(command *cobra.Command) {
	command.Flags().StringSliceVar(&f.limits, "limit", nil,
		"exit with 1 above a bound, as `NAME=VALUE`: nmse=-8dB, predicted_nmse, self_check, calibration_residual, time=10s, training_time")
	command.Flags().StringVar(&f.junit, "junit", "", "write the outcome to `FILE` as JUnit XML")
}

// apply returns the rig with the flags' limits beside its own.
func (f *limitFlags) apply(config *rig.Config) (_ *rig.Config, err error) {
	for _, limit := range f.limits {
		name, value, _ := strings.Cut(limit, "=")
		if config, err = config.With("limits." + strings.ReplaceAll(name, "-", "_") + "=" + value); err != nil {
			return nil, flagError("limit "+limit, err)
		}
	}
	return config, nil
}

// judge writes the JUnit file, and returns the run's error or else that of its
// limits. result is nil if the run never began.
func (f *limitFlags) judge(command *cobra.Command, result *experiment.Result, outcome error) error {
	whole := limits.Case{Name: command.Name()}
	if outcome != nil {
		whole.Status, whole.Detail = limits.Broken, failure.Text(outcome)
	}
	suite := limits.Suite{Command: command.Name(), Cases: []limits.Case{whole}, NeverBegan: result == nil}
	if result != nil {
		suite.Rig, suite.Simulated, suite.Seconds = result.Rig, result.Simulated, result.Seconds.Total
		suite.Cases = append(suite.Cases, limits.Cases(result.Limits)...)
	}
	if outcome == nil {
		outcome = limits.Err(result.Limits)
	}
	if f.junit != "" {
		if err := suite.WriteJUnit(f.junit); err != nil {
			return errors.Join(outcome, fmt.Errorf("--junit: %w", err))
		}
	}
	return outcome
}
