package sweep

import (
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"path/filepath"
	"slices"

	"gonum.org/v1/gonum/mat"

	"hbtest/driver"
	"hbtest/driver/rig"
	"hbtest/internal/arrayfile"
	"hbtest/internal/calibrate"
	"hbtest/internal/experiment"
)

// Inputs is what a sweep's experiment was made from, so that it can be made
// again from any folder. Paths are absolute.
type Inputs struct {
	// Rig is a rig file with the flags applied, whose paths are relative to RigDir.
	Rig    string `json:"rig"`
	RigDir string `json:"rig_dir"`
	// RigFile is the original file of a rig with real devices, and RigDigest
	// stands for what it said of the rig.
	RigFile        string            `json:"rig_file,omitempty"`
	RigDigest      string            `json:"rig_digest,omitempty"`
	Simulate       bool              `json:"sim"`
	Seed           uint64            `json:"seed"`
	Prior          string            `json:"prior,omitempty"`
	Channel        string            `json:"channel,omitempty"`
	ChannelOptions arrayfile.Options `json:"channel_options,omitzero"`
	Calibration    string            `json:"calibration,omitempty"`
	// Digest stands for the numbers that were read from other files.
	Digest string `json:"digest"`
}

func newInputs(spec experiment.Spec) (in Inputs, err error) {
	absolute := func(path string) string {
		whole, failure := filepath.Abs(path)
		err = errors.Join(err, failure)
		return whole
	}
	text, err := spec.Config.YAML()
	in = Inputs{Rig: string(text), RigDir: absolute(spec.Config.Path(".")), Simulate: spec.Simulate, Seed: spec.Seed}
	if spec.Prior != nil {
		in.Prior = absolute(spec.Prior.Source)
	}
	if spec.Channels != nil {
		in.Channel, in.ChannelOptions = absolute(spec.Channels.Source), spec.Channels.Options
	}
	if in.Calibration = spec.Calibration; in.Calibration != "" && in.Calibration != calibrate.None {
		in.Calibration = absolute(in.Calibration)
	}
	if digest := rigDigest(spec.Config.Source(), spec.Config.Name); digest != "" && !spec.Simulated() {
		in.RigFile, in.RigDigest = absolute(spec.Config.Source()), digest
	}
	if err == nil {
		in.Digest, err = numbersDigest(spec)
	}
	return in, err
}

// spec makes the experiment again, and refuses inputs that have changed.
func (in Inputs) spec(source string) (spec experiment.Spec, err error) {
	spec = experiment.Spec{Simulate: in.Simulate, Seed: in.Seed, Calibration: in.Calibration}
	file, err := rig.Parse(source, in.RigDir, in.Rig)
	if err != nil {
		return spec, err
	}
	if spec.Config, err = file.Rig(""); err != nil {
		return spec, err
	}
	// A bench that was rewired, or given a lower ceiling, must not be driven as it was.
	if in.RigFile != "" && rigDigest(in.RigFile, spec.Config.Name) != in.RigDigest {
		return spec, fmt.Errorf("rig %s in %s has changed since the sweep began; restore it, or start a new sweep", spec.Config.Name, in.RigFile)
	}
	if in.Prior != "" {
		if spec.Prior, err = experiment.ReadPrior(in.Prior, spec.Config); err != nil {
			return spec, err
		}
	}
	if in.Channel != "" {
		if spec.Channels, err = experiment.ReadChannels(in.Channel, spec.Config.Rx.Antennas, spec.Config.Tx.Antennas, in.ChannelOptions); err != nil {
			return spec, err
		}
	}
	digest, err := numbersDigest(spec)
	if err == nil && digest != in.Digest {
		err = errors.New("the prior, channels, calibration or shifter tables have changed since the sweep began; restore them, or start a new sweep")
	}
	return spec, err
}

// rigDigest returns "" if the rig cannot be read from a file.
func rigDigest(path, name string) string {
	file, err := rig.Read(path)
	if err != nil {
		return ""
	}
	config, err := file.Rig(name)
	if err != nil {
		return ""
	}
	text, err := config.YAML()
	if err != nil {
		return ""
	}
	return fmt.Sprintf("%x", sha256.Sum256(text))
}

// numbersDigest hashes the prior, the channels and the tables. It rounds them,
// since their last digits depend on the processor.
func numbersDigest(spec experiment.Spec) (string, error) {
	hash := sha256.New()
	var buffer []byte
	add := func(values []complex128) {
		buffer = buffer[:0]
		for _, v := range values {
			buffer = binary.AppendVarint(buffer, int64(math.Round(real(v)*(1<<16))))
			buffer = binary.AppendVarint(buffer, int64(math.Round(imag(v)*(1<<16))))
		}
		hash.Write(buffer)
	}
	wiring, err := spec.Config.Wiring()
	if err != nil {
		return "", err
	}
	tables := []driver.Table{wiring.Tx.Frontend.Tables[0], wiring.Rx.Frontend.Tables[0]}
	// A calibration that does not load stops the runs that need it.
	if calibration, _, err := calibrate.Load(spec.Config, spec.Simulated(), spec.Calibration); err == nil && calibration != nil {
		tables = slices.Concat(calibration.Tx.Frontend.Tables, calibration.Rx.Frontend.Tables)
	}
	for _, table := range tables {
		add(table)
	}
	prior := spec.Prior
	if prior == nil {
		prior = new(experiment.Prior)
		if prior.Prior, _, err = spec.Config.LoadPrior(); err != nil {
			return "", err
		}
	}
	matrices := []*mat.CDense{prior.Tx(), prior.Rx(), prior.Covariance(), prior.Mean()}
	if spec.Channels != nil {
		matrices = append(matrices, spec.Channels.Snapshots...)
	}
	for _, matrix := range matrices {
		if matrix != nil {
			add(matrix.RawCMatrix().Data)
		}
	}
	return fmt.Sprintf("%x", hash.Sum(nil)), nil
}
