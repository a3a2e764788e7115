package runfolder

import (
	"errors"

	"gonum.org/v1/gonum/mat"

	"hbtest/driver"
	"hbtest/internal/experiment"
	"hbtest/internal/npy"
	"hbtest/training"
)

// writePlan writes the schedule, slot by slot, and the beams that it realises.
func (f *Folder) writePlan(setup *experiment.Setup) error {
	var settings []*training.Setting
	var indices []int32
	var weights []complex128
	for i := range setup.Plan.Settings {
		setting := &setup.Plan.Settings[i]
		for _, slot := range setting.Weights {
			settings, indices, weights = append(settings, setting), append(indices, int32(i)), append(weights, slot...)
		}
	}
	q, tx, rx, beams := len(settings), setup.Tx, setup.Rx, setup.Beams
	return errors.Join(
		npy.Write(f.File("slot_settings.npy"), []int{q}, indices),
		npy.Write(f.File("tx_weights.npy"), []int{q, tx.Chains}, weights),
		npy.WriteRows(f.File("tx_codes.npy"), []int{q, tx.Antennas, tx.Chains}, func(slot int, dst []int32) { fillCodes(dst, settings[slot].Tx) }),
		npy.WriteRows(f.File("rx_codes.npy"), []int{q, rx.Antennas, rx.Chains}, func(slot int, dst []int32) { fillCodes(dst, settings[slot].Rx) }),
		npy.Write(f.File("precoders.npy"), []int{q, tx.Antennas}, beams.Precoders.RawCMatrix().Data),
		writeStack(f.File("combiners.npy"), beams.Combiners),
		writeStack(f.File("noise.npy"), beams.Noise),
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
