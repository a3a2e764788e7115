package live

import (
	"math"
	"sync"

	"hbtest/driver"
	"hbtest/internal/cmat"
	"hbtest/internal/experiment"
	"hbtest/internal/geometry"
)

const (
	// angleCells divide −90° to 90° evenly.
	angleCells = 120
	// maxPerCell bounds the angles that are tried in a cell.
	maxPerCell = 16
)

// scene knows where a rig's antennas are.
type scene struct {
	sampleRate float64
	// tx and rx have a row per angle, with the factors that point a beam there. An
	// array whose beams are narrower than a cell has several angles in each.
	tx, rx func() cmat.Matrix
}

func newScene(w driver.Wiring) *scene {
	lazily := func(end driver.End) func() cmat.Matrix {
		return sync.OnceValue(func() cmat.Matrix { return steering(end.Positions, w.Frequency) })
	}
	return &scene{w.SampleRate, lazily(w.Tx), lazily(w.Rx)}
}

func steering(positions [][3]float64, frequency float64) cmat.Matrix {
	wavenumber, extent := 2*math.Pi*frequency/geometry.SpeedOfLight, 0.0
	for _, p := range positions {
		extent = max(extent, math.Hypot(p[0]-positions[0][0], p[2]-positions[0][2]))
	}
	// Two angles to a beamwidth miss a peak by under 1 dB.
	angles := make([]float64, angleCells*min(1+int(wavenumber*extent/angleCells), maxPerCell))
	for i := range angles {
		angles[i] = math.Pi * ((float64(i)+0.5)/float64(len(angles)) - 0.5)
	}
	return geometry.PlaneWaves(positions, frequency, angles).H()
}

// Angles is the power that an estimate passes between beams of unit norm: the
// most in each cell. Rows are angles of arrival, and columns of departure.
type Angles struct {
	Trial int   `json:"trial"`
	Power *grid `json:"power_db"`
}

// NewAngles draws up a trial's estimate on a rig of its shape.
func NewAngles(t *experiment.Trial, wiring driver.Wiring) Angles { return newScene(wiring).angles(t) }

func (s *scene) angles(t *experiment.Trial) Angles {
	h, tx, rx := cmat.From(t.Estimate), s.tx(), s.rx()
	sent := cmat.Mul(tx, h.T()).T()
	perRow, perCol := rx.Rows/angleCells, tx.Rows/angleCells
	peaks, passed := make([]float64, angleCells*angleCells), cmat.New(perRow, tx.Rows)
	for row := range angleCells {
		cmat.MulTo(passed, rx.RowRange(row*perRow, (row+1)*perRow), cmat.Plain, sent)
		for i := range perRow {
			for j, v := range passed.Row(i) {
				cell := &peaks[row*angleCells+j/perCol]
				*cell = max(*cell, cmat.Abs2(v))
			}
		}
	}
	return Angles{t.Index, newGrid(angleCells, angleCells, func(row, col int) float64 {
		return level(peaks[row*angleCells+col] / float64(h.Rows*h.Cols))
	})}
}

// pattern returns a beam's gain over one antenna in each cell, in dB. The factors
// multiply the antennas' signals.
func pattern(steering cmat.Matrix, factors []complex128) tenths {
	gains, perCell, total := make(tenths, angleCells), steering.Rows/angleCells, cmat.Power(factors)
	for cell := range gains {
		var peak float64
		for i := range perCell {
			peak = max(peak, cmat.Abs2(cmat.Dot(steering.Row(cell*perCell+i), factors)))
		}
		gains[cell] = level(peak / total)
	}
	return gains
}
