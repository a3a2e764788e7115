// Package inputs stores what an experiment was made from, so that a run or a sweep
// can make it again from any folder, and notice what has changed meanwhile.
package inputs

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"hbtest/driver/rig"
	"hbtest/internal/arrayfile"
	"hbtest/internal/calibrate"
	"hbtest/internal/experiment"
)

// Inputs is all that was asked of an experiment. Paths are absolute.
type Inputs struct {
	Rig string `json:"rig"`
	// RigFile is empty for the built-in one. RigDir resolves the rig's paths.
	RigFile string `json:"rig_file,omitempty"`
	RigDir  string `json:"rig_dir"`
	// RigAsFiled is the rig before any flag changed it, and RigAsUsed after.
	RigAsFiled string `json:"rig_as_filed,omitempty"`
	RigAsUsed  string `json:"rig_as_used"`

	Simulate   bool   `json:"sim"`
	Seed       uint64 `json:"seed"`
	Continuous bool   `json:"continuous,omitempty"`

	Prior          string                 `json:"prior,omitempty"`
	Calibration    string                 `json:"calibration,omitempty"`
	Plan           *experiment.PlanSource `json:"plan,omitempty"`
	Channel        string                 `json:"channel,omitempty"`
	ChannelOptions arrayfile.Options      `json:"channel_options,omitzero"`
	// Files holds the SHA-256 of each file that is needed but not copied.
	Files map[string]string `json:"files,omitempty"`
}

// Of returns the inputs of a spec.
func Of(spec *experiment.Spec) (Inputs, error) {
	config := spec.Config
	used, err := config.YAML()
	if err != nil {
		return Inputs{}, err
	}
	in := Inputs{
		Rig: config.Name, RigDir: absolute(config.Path(".")), RigAsUsed: string(used),
		Simulate: spec.Simulated(), Seed: spec.Seed, Continuous: spec.Continuous,
		Calibration: spec.Calibration, Files: map[string]string{},
	}
	if filed, err := filedRig(config.Source(), config.Name); err == nil {
		in.RigFile, in.RigAsFiled = absolute(config.Source()), filed
	}
	if spec.Calibration != calibrate.None {
		in.Calibration = absolute(spec.Calibration)
	}
	if spec.Prior != nil {
		in.Prior = absolute(spec.Prior.Source)
	}
	if spec.PlanSource != nil {
		in.Plan = &experiment.PlanSource{Dir: absolute(spec.PlanSource.Dir), Rescale: spec.PlanSource.Rescale}
	}
	if spec.Channels != nil {
		in.Channel, in.ChannelOptions = absolute(spec.Channels.Source), spec.Channels.Options
	}
	files := []string{in.Channel, config.Path(config.Tx.Table), config.Path(config.Rx.Table), config.Path(config.Sim.Tx.Table), config.Path(config.Sim.Rx.Table)}
	for _, path := range files {
		if sum, err := checksum(path); err == nil { // not of a folder, or of no file
			in.Files[absolute(path)] = sum
		}
	}
	return in, nil
}

// Spec makes the experiment again, and reads its files anew. Errors about the rig
// call it source.
func (in Inputs) Spec(source string) (spec experiment.Spec, err error) {
	spec = experiment.Spec{Simulate: in.Simulate, Seed: in.Seed, Continuous: in.Continuous, Calibration: in.Calibration, PlanSource: in.Plan}
	file, err := rig.Parse(source, in.RigDir, in.RigAsUsed)
	if err == nil {
		spec.Config, err = file.Rig(in.Rig)
	}
	if err == nil && in.Prior != "" {
		spec.Prior, err = experiment.ReadPrior(in.Prior, spec.Config)
	}
	if err == nil && in.Channel != "" {
		spec.Channels, err = experiment.ReadChannels(in.Channel, spec.Config.Rx.Antennas, spec.Config.Tx.Antennas, in.ChannelOptions)
	}
	return spec, err
}

// CheckUnchanged refuses a rig that is no longer as it was found: a bench that was
// rewired, or given a lower ceiling, must not be driven as before. path, if set, is
// where the rig file is now.
func (in Inputs) CheckUnchanged(path string) (warnings []string, err error) {
	const wayOut = "so later trials would not belong with the earlier ones; undo the change, or start anew"
	for file, was := range in.Files {
		if sum, err := checksum(file); err != nil {
			return nil, fmt.Errorf("a file is needed again: %w; put it back", err)
		} else if sum != was {
			return nil, fmt.Errorf("%s has changed meanwhile, %s", file, wayOut)
		}
	}
	if in.RigFile == "" {
		return nil, nil
	}
	if path == "" {
		path = in.RigFile
		if _, err := os.Stat(path); errors.Is(err, os.ErrNotExist) {
			if !in.Simulate {
				return nil, fmt.Errorf("%s is gone, so the rig cannot be told to be unchanged; put it back, or name it with --config", path)
			}
			return []string{path + " is gone, so the stored rig is used"}, nil
		}
	}
	filed, err := filedRig(path, in.Rig)
	if err != nil {
		return nil, err
	}
	// Read anew, the stored text gets the same defaults as the file does today.
	stored, err := rig.Parse(in.RigFile, in.RigDir, in.RigAsFiled)
	if err != nil {
		return nil, err
	}
	was, err := canonical(stored, in.Rig)
	if err == nil && filed != was {
		err = fmt.Errorf("rig %s in %s has changed meanwhile (%s), %s", in.Rig, path, firstDifference(was, filed), wayOut)
	}
	return nil, err
}

func filedRig(path, name string) (string, error) {
	file, err := rig.Read(path)
	if err != nil {
		return "", err
	}
	return canonical(file, name)
}

// canonical returns a rig in a form that comments and layout do not affect.
func canonical(file *rig.File, name string) (string, error) {
	config, err := file.Rig(name)
	if err != nil {
		return "", err
	}
	text, err := config.YAML()
	return string(text), err
}

func firstDifference(was, now string) string {
	a, b := strings.Split(was, "\n"), strings.Split(now, "\n")
	for len(a) > 1 && len(b) > 1 && a[0] == b[0] {
		a, b = a[1:], b[1:]
	}
	before, after := strings.TrimSpace(a[0]), strings.TrimSpace(b[0])
	switch {
	case len(b) > len(a) && slices.Contains(b, a[0]):
		return fmt.Sprintf("%q is new", after)
	case len(a) > len(b) && slices.Contains(a, b[0]):
		return fmt.Sprintf("%q is gone", before)
	}
	return fmt.Sprintf("%q is now %q", before, after)
}

func checksum(path string) (string, error) {
	file, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer file.Close()
	hash := sha256.New()
	_, err = io.Copy(hash, file)
	return fmt.Sprintf("%x", hash.Sum(nil)), err
}

func absolute(path string) string {
	if full, err := filepath.Abs(path); err == nil && path != "" {
		return full
	}
	return path
}
