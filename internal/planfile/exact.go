package planfile

import (
	"math"

	"hbtest/driver"
	"hbtest/internal/cmat"
	"hbtest/training"
)

// ReadExact returns a folder's beams as they were written, scaled to an energy, as
// a digital method's plan. It is the yardstick for what [Read] makes of them.
func ReadExact(dir string, tx, rx *driver.Frontend, energy float64) (*training.Plan, error) {
	r := &reader{dir: dir, tx: tx, rx: rx}
	defer r.close()
	precoders, combiners := r.open(precodersFile, tx.Antennas), r.open(combinersFile, rx.Antennas, -rx.Chains)
	// All slots share their weights, which are set once the sum of the energies is known.
	plan, weights := &training.Plan{Method: Imported}, make([]complex128, tx.Chains)
	var spent float64
	var previous []complex128
	for slot := 0; slot < r.slots && r.err == nil; slot++ {
		v, w := r.row(precoders, slot), r.row(combiners, slot)
		ideal := &training.IdealBeams{Tx: make([]complex128, len(tx.Tables)), Rx: make([]complex128, len(rx.Tables))}
		for antenna, factor := range v {
			ideal.Tx[tx.Index(antenna, 0)] = factor
		}
		factors := cmat.Wrap(rx.Antennas, len(w)/rx.Antennas, w).H()
		for chain := range factors.Rows {
			scale := math.Sqrt(float64(rx.AntennasPerChain()) / max(cmat.Power(factors.Row(chain)), 1e-200))
			for antenna, factor := range factors.Row(chain) {
				ideal.Rx[rx.Index(antenna, chain)] = cmat.Times(scale, factor)
			}
		}
		ideal.Rx = shared(ideal.Rx, previous)
		spent, previous = spent+cmat.Power(v), ideal.Rx
		plan.Settings = append(plan.Settings, training.Setting{Ideal: ideal, Weights: [][]complex128{weights}})
	}
	weights[0] = complex(math.Sqrt(energy/spent), 0)
	return plan, r.err
}
