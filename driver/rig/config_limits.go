package rig

import (
	"time"

	"hbtest/internal/units"
)

// Limits are upper bounds that make a command exit with status 1. A figure that
// is missing never passes.
type Limits struct {
	NMSE                *units.Decibels `yaml:"nmse" doc:"The measured NMSE, which needs a truth or a reference."`
	PredictedNMSE       *units.Decibels `yaml:"predicted_nmse" doc:"The predicted NMSE."`
	SelfCheck           *units.Decibels `yaml:"self_check" doc:"The loss of NMSE that the self-check finds."`
	CalibrationResidual *units.Decibels `yaml:"calibration_residual" doc:"The calibration's residual on settings that it did not fit."`
	Time                *time.Duration  `yaml:"time" doc:"The time of the whole run."`
	TrainingTime        *time.Duration  `yaml:"training_time" doc:"The mean time of one trial's captures."`
}
