// Package planfile writes a plan as NumPy arrays with a row per slot, and reads
// one back: ours, or one that a researcher wrote. The layout is in docs/tuned.md.
package planfile

import (
	"errors"
	"path/filepath"

	"gonum.org/v1/gonum/mat"

	"hbtest/driver"
	"hbtest/internal/atomicfile"
	"hbtest/internal/npy"
	"hbtest/training"
)

// Format is the version of a plan's files.
const Format = 1

// A plan's files.
const (
	manifestFile  = "plan.json"
	settingsFile  = "slot_settings.npy"
	weightsFile   = "tx_weights.npy"
	txCodesFile   = "tx_codes.npy"
	rxCodesFile   = "rx_codes.npy"
	precodersFile = "precoders.npy"
	combinersFile = "combiners.npy"
	noiseFile     = "noise.npy"
	// idealFile holds a digital method's V_RF, for the chains that it uses.
	idealFile = "tx_beams.npy"
)

// manifest is plan.json. A researcher's plan needs none.
type manifest struct {
	Format int             `json:"format"`
	Method training.Method `json:"method"`
	// TxCodes and RxCodes are the numbers of phase codes that the codes are out of.
	TxCodes int `json:"tx_codes,omitempty"`
	RxCodes int `json:"rx_codes,omitempty"`
}

// Write saves a plan in an existing folder, with the beams that it realises.
func Write(dir string, plan *training.Plan, beams *training.Beams, tx, rx *driver.Frontend) error {
	var settings []*training.Setting
	var indices []int32
	var weights []complex128
	for i := range plan.Settings {
		setting := &plan.Settings[i]
		for _, slot := range setting.Weights {
			settings, indices, weights = append(settings, setting), append(indices, int32(i)), append(weights, slot...)
		}
	}
	q, file := len(settings), func(name string) string { return filepath.Join(dir, name) }
	return errors.Join(
		npy.Write(file(settingsFile), []int{q}, indices),
		npy.Write(file(weightsFile), []int{q, tx.Chains}, weights),
		npy.WriteRows(file(txCodesFile), []int{q, tx.Antennas, tx.Chains}, func(slot int, dst []int32) { fillCodes(dst, settings[slot].Tx) }),
		npy.WriteRows(file(rxCodesFile), []int{q, rx.Antennas, rx.Chains}, func(slot int, dst []int32) { fillCodes(dst, settings[slot].Rx) }),
		npy.Write(file(precodersFile), []int{q, tx.Antennas}, beams.Precoders.RawCMatrix().Data),
		writeStack(file(combinersFile), beams.Combiners),
		writeStack(file(noiseFile), beams.Noise),
		writeIdeal(file(idealFile), settings, tx.Array),
		atomicfile.WriteJSON(file(manifestFile), manifest{Format, plan.Method, tx.Codes(), rx.Codes()}),
	)
}

// fillCodes writes each path's phase code, or -1 where it is off or absent.
func fillCodes(dst []int32, setting driver.Setting) {
	for i := range dst {
		dst[i] = -1
		if setting != nil && !setting[i].Off {
			dst[i] = int32(setting[i].Phase)
		}
	}
}

func writeStack(path string, matrices []*mat.CDense) error {
	rows, columns := matrices[0].Dims()
	return npy.WriteRows(path, []int{len(matrices), rows, columns}, func(i int, dst []complex128) {
		mat.NewCDense(rows, columns, dst).Copy(matrices[i])
	})
}

func writeIdeal(path string, slots []*training.Setting, tx driver.Array) error {
	if slots[0].Ideal == nil {
		return nil
	}
	used := 1
	for _, setting := range slots {
		for index, factor := range setting.Ideal.Tx {
			if factor != 0 {
				used = max(used, index%tx.Chains+1)
			}
		}
	}
	return npy.WriteRows(path, []int{len(slots), tx.Antennas, used}, func(slot int, dst []complex128) {
		mat.NewCDense(tx.Antennas, used, dst).Copy(mat.NewCDense(tx.Antennas, tx.Chains, slots[slot].Ideal.Tx))
	})
}
