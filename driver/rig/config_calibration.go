package rig

import (
	"time"

	"hbtest/internal/units"
)

// Calibration says where a rig's calibrations are kept and which one is used.
type Calibration struct {
	Dir       string           `yaml:"dir" doc:"The folder. By default calibrations/NAME beside the rig file."`
	Tolerance *units.Frequency `yaml:"tolerance" min:"0" doc:"How far a calibration's frequency may lie from the rig's. By default 0.1% of it."`
	MaxAge    time.Duration    `yaml:"max_age" doc:"An older calibration draws a warning. By default 7d."`
}
