package rig

import "hbtest/internal/units"

// Limits are bounds that make a run exit with status 1.
type Limits struct {
	NMSE *units.Decibels `yaml:"nmse" doc:"The highest measured NMSE."`
}
