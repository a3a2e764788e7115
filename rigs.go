package hbtest

import (
	_ "embed"
	"fmt"
	"slices"
	"strings"

	"hbtest/driver/rig"
	_ "hbtest/internal/builtin"
)

//go:embed hardware.yaml
var builtinRigs string

// ShippedRigs returns the text of the rig file that is built into the program.
func ShippedRigs() string { return builtinRigs }

// ReadRigs parses the rig file at path. With an empty path it takes the one that
// [rig.Find] gives, or else the one built into the program.
func ReadRigs(path string) (*rig.File, error) {
	if path == "" {
		path = rig.Find()
	}
	if path == "" {
		return rig.Parse("the built-in hardware.yaml", ".", builtinRigs)
	}
	return rig.Read(path)
}

// Load returns one rig of the file that [ReadRigs] gives for path, with changes
// such as "training.energy=30dB": see [rig.Config.With].
func Load(path, name string, changes ...string) (*rig.Config, error) {
	file, err := ReadRigs(path)
	if err != nil {
		return nil, err
	}
	config, err := file.Rig(name)
	if !slices.Contains(file.Names(), name) && strings.Contains(ShippedRigs(), "\n  "+name+":\n") {
		return nil, fmt.Errorf("%w; %s is a shipped rig, which `hbtest init --shipped --out shipped.yaml` writes for --config", err, name)
	}
	if err != nil || len(changes) == 0 {
		return config, err
	}
	return config.With(changes...)
}
