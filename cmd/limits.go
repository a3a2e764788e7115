package cmd

import (
	"errors"
	"fmt"
	"os"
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
	command.PreRunE = f.begin
}

// begin voids an earlier report, which would otherwise speak for a run that is killed.
func (f *limitFlags) begin(command *cobra.Command, _ []string) error {
	if _, err := os.Stat(f.junit); err == nil {
		unfinished := limits.Case{Name: command.Name(), Status: limits.Broken, Detail: "hbtest began, and has not finished"}
		if err := (limits.Suite{Command: command.Name(), NeverBegan: true, Cases: []limits.Case{unfinished}}).WriteJUnit(f.junit); err != nil {
			return fmt.Errorf("--junit: %w", err)
		}
	}
	return nil
}

// apply returns the rig with the flags' limits beside its own.
func (f *limitFlags) apply(config *rig.Config) (_ *rig.Config, err error) {
	for _, limit := range f.limits {
		name, value, _ := strings.Cut(limit, "=")
		if value == "" {
			return nil, fmt.Errorf("--limit %s has no bound; write NAME=VALUE, as in nmse=-8dB", limit)
		}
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
