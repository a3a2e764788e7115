package training

import (
	"context"
	"math"

	"hbtest/driver"
	"hbtest/internal/cmat"
)

// digital forms every beam exactly.
var digital = beamformer{
	ideal: true,
	transmit: func(_ context.Context, p Problem, wanted cmat.Matrix, used []int) []Setting {
		halves := make([]Setting, len(used))
		for i, beam := range used {
			weights := make([]complex128, p.Tx.Chains)
			weights[0] = complex(1/math.Sqrt(float64(p.Tx.AntennasPerChain())), 0)
			halves[i] = Setting{Ideal: &IdealBeams{Tx: idealPaths(wanted.RowRange(beam, beam+1), p.Tx.Array)}, Weights: [][]complex128{weights}}
		}
		return halves
	},
	receive: func(_ context.Context, p Problem, wanted cmat.Matrix, used []int) []Setting {
		halves := make([]Setting, len(used))
		for i, block := range used {
			halves[i].Ideal = &IdealBeams{Rx: idealPaths(blockOf(wanted, block, p.Rx.Chains).Conj(), p.Rx.Array)}
		}
		return halves
	},
}

// idealPaths gives the first chains a row of beams each, and the others nothing.
// A chain keeps the gain that it has in the end's own network, since the levels and
// the noise after the combiner are stated for that.
func idealPaths(beams cmat.Matrix, array driver.Array) []complex128 {
	paths := cmat.New(beams.Cols, array.Chains)
	used := paths.ColRange(0, beams.Rows)
	used.CopyTranspose(beams)
	used.Scale(complex(math.Sqrt(float64(array.AntennasPerChain())), 0))
	return paths.Data
}
