package sweep

import (
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"hbtest/driver"
	"hbtest/internal/calibrate"
	"hbtest/internal/experiment"
	"hbtest/internal/inputs"
	"hbtest/internal/planfile"
)

// Inputs is what a sweep's experiment was made from.
type Inputs struct {
	inputs.Inputs
	// Digest stands for the plan, prior, channels and tables, of which a sweep keeps no copy.
	Digest string `json:"digest"`
}

func newInputs(spec experiment.Spec) (in Inputs, err error) {
	if in.Inputs, err = inputs.Of(&spec); err == nil {
		in.Digest, err = numbersDigest(spec)
	}
	return in, err
}

// spec makes the experiment again, and refuses inputs that have changed.
func (in Inputs) spec(source string) (spec experiment.Spec, err error) {
	// A simulation has all that it needs stored, whatever became of the rig file.
	if !in.Simulate {
		_, err = in.CheckUnchanged(in.RigFile)
	}
	if err == nil {
		spec, err = in.Spec(source)
	}
	if err != nil {
		return spec, err
	}
	digest, err := numbersDigest(spec)
	if err == nil && digest != in.Digest {
		err = errors.New("the plan, prior, channels, calibration or shifter tables have changed since the sweep began; restore them, or start a new sweep")
	}
	return spec, err
}

// numbersDigest hashes the prior, the channels, the tables and any plan. It rounds them,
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
	if spec.PlanSource != nil {
		if err := planfile.CopyBytes(hash, spec.PlanSource.Dir); err != nil {
			return "", err
		}
	}
	return fmt.Sprintf("%x", hash.Sum(nil)), nil
}
