// Package calibrate measures a rig's calibration through the HAL, imports tables
// measured elsewhere, and keeps and finds a rig's calibrations.
package calibrate

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"time"

	"hbtest/calib"
	"hbtest/driver/rig"
	"hbtest/internal/textfile"
	"hbtest/internal/units"
)

const (
	// None is the choice that uses no calibration.
	None = "none"
	// defaultTolerance is a share of the rig's frequency.
	defaultTolerance = 0.001
	day              = 24 * time.Hour
	defaultMaxAge    = 7 * day
	// simulatedPrefix keeps simulated calibrations apart from real ones.
	simulatedPrefix = "sim-"
)

// Load returns the calibration that a run is to use, or nil, and warnings. choice
// is a file, [None], or "" for the rig's own that is nearest in frequency. One that
// was made for another rig is an error. Once the rig is open, call [CheckDevices].
func Load(config *rig.Config, simulated bool, choice string) (*calib.Calibration, []string, error) {
	if choice == None {
		return nil, nil, nil
	}
	simulated = simulated || config.Simulated()
	if choice == "" {
		path, warnings, err := nearest(config, simulated)
		if path == "" {
			return nil, warnings, err
		}
		choice = path
	}
	c, err := calib.Read(choice)
	if err != nil {
		return nil, nil, err
	}
	wanted, err := blank(config, simulated)
	if err != nil {
		return nil, nil, err
	}
	if reason := mismatch(c, wanted, tolerance(config)); reason != "" {
		return nil, nil, refusal(c, reason)
	}
	warnings := doubts(c, wanted, cmp.Or(config.Calibration.MaxAge, defaultMaxAge))
	if c.SimErrors != "" && c.SimErrors != simErrors(config) {
		warnings = append(warnings, fmt.Sprintf("the calibration %s was measured with other errors under sim: than the rig now has, so it does not fit; run `hbtest calibrate`, or add --calibration none", c.Path))
	}
	return c, warnings, nil
}

// doubts words what speaks against a calibration that fits the rig.
func doubts(c, wanted *calib.Calibration, maxAge time.Duration) (warnings []string) {
	switch age := time.Since(c.Time); {
	case age > maxAge:
		warnings = append(warnings, fmt.Sprintf("the calibration %s is %s old, more than calibration.max_age; run `hbtest calibrate`", c.Path, roughly(age)))
	case age < -day:
		warnings = append(warnings, fmt.Sprintf("the calibration %s is dated %s from now, so its age is unknown; check the clock", c.Path, roughly(-age)))
	}
	for _, device := range wanted.Devices {
		if findDevice(c, device.Name).Keys != device.Keys {
			warnings = append(warnings, fmt.Sprintf("the keys of device %s have changed since the calibration %s; unless only its address did, run `hbtest calibrate`", device.Name, c.Path))
		}
	}
	for side, end := range ends(c) {
		if n := len(end.Faults); n > 0 {
			warning := fmt.Sprintf("the calibration %s allows for a fault at %s: %v", c.Path, sideKeys[side], end.Faults[0])
			if n > 1 {
				warning += fmt.Sprintf(" (and for %d more)", n-1)
			}
			warnings = append(warnings, warning)
		}
	}
	return warnings
}

func roughly(age time.Duration) string {
	if age >= 2*day {
		return fmt.Sprintf("%d days", age/day)
	}
	return age.Round(time.Second).String()
}

func tolerance(config *rig.Config) float64 {
	if stated := config.Calibration.Tolerance; stated != nil {
		return float64(*stated)
	}
	return defaultTolerance * float64(config.Frequency)
}

// folder is where a rig's calibrations are kept.
func folder(config *rig.Config) string {
	if dir := config.Calibration.Dir; dir != "" {
		return config.Path(dir)
	}
	name := url.QueryEscape(config.Name)
	if strings.Trim(name, ".") == "" {
		name = "_" + name
	}
	return config.Path(filepath.Join("calibrations", name))
}

// ownFile is where the calibration at the rig's frequency is kept.
func ownFile(config *rig.Config, simulated bool) string {
	name := strings.ReplaceAll(config.Frequency.String(), " ", "") + ".json"
	if simulated {
		name = simulatedPrefix + name
	}
	return filepath.Join(folder(config), name)
}

// nearest returns the rig's own file for its frequency, or "" and the reason.
func nearest(config *rig.Config, simulated bool) (path string, warnings []string, err error) {
	dir := folder(config)
	entries, err := os.ReadDir(dir)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return "", nil, fmt.Errorf("%w; mend calibration.dir, or add --calibration none", textfile.Named(dir, err))
	}
	var best units.Frequency
	distance := math.Inf(1)
	for _, entry := range entries {
		name, isJSON := strings.CutSuffix(entry.Name(), ".json")
		name, isSimulated := strings.CutPrefix(name, simulatedPrefix)
		var frequency units.Frequency
		if !isJSON || isSimulated != simulated || frequency.UnmarshalText([]byte(name)) != nil {
			continue
		}
		if d := math.Abs(float64(frequency - config.Frequency)); d < distance {
			path, best, distance = filepath.Join(dir, entry.Name()), frequency, d
		}
	}
	const remedy = "so nominal tables are used; run `hbtest calibrate`"
	switch {
	case distance <= tolerance(config):
		return path, nil, nil
	case path != "":
		warnings = []string{fmt.Sprintf("rig %s has no calibration within %v of %v (the nearest is at %v), %s", config.Name, units.Frequency(math.Round(tolerance(config))), config.Frequency, best, remedy)}
	case !simulated:
		warnings = []string{fmt.Sprintf("rig %s has no calibration in %s, %s", config.Name, dir, remedy)}
	}
	return "", warnings, nil
}
