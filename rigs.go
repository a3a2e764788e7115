package hbtest

import (
	_ "embed"

	"hbtest/driver/rig"
	_ "hbtest/internal/builtin"
)

//go:embed hardware.yaml
var builtinRigs string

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
