package report

import (
	"math"
	"math/cmplx"

	"gonum.org/v1/gonum/mat"

	"hbtest/internal/chart"
	"hbtest/internal/cmat"
	"hbtest/internal/units"
)

// gainRange is how far below its peak a channel is shown, in dB.
const gainRange = 30

// channelFigures returns the gain and phase of an estimate, each beside the
// truth's, and their difference. All gains share a scale. truth may be nil.
func channelFigures(estimate, truth *mat.CDense, truthName string) (gains, phases, difference []chart.Figure) {
	type named struct {
		name string
		*mat.CDense
	}
	matrices := []named{{"Estimate", estimate}}
	if truth != nil {
		matrices = []named{{truthName, truth}, matrices[0]}
	}
	rows, cols := estimate.Dims()
	peak := 1e-30
	for _, m := range matrices {
		for _, v := range m.RawCMatrix().Data {
			peak = max(peak, cmat.Abs2(v))
		}
	}
	top := math.Ceil(units.DB(peak))
	figure := func(title string, heat chart.Heat) chart.Figure {
		heat.Rows, heat.Cols = rows, cols
		heat.Left, heat.Right, heat.Top, heat.Bottom = 1, float64(cols), 1, float64(rows)
		return chart.Figure{
			Title: title, Heat: &heat, Height: 230,
			X: chart.Axis{Label: "transmit antenna", Whole: true}, Y: chart.Axis{Label: "receive antenna", Whole: true},
		}
	}
	gain := func(title string, at func(row, col int) complex128) chart.Figure {
		return figure(title, chart.Heat{
			At:    func(row, col int) float64 { return units.DB(cmat.Abs2(at(row, col))) },
			Scale: chart.Axis{Label: "gain", Unit: "dB", Min: top - gainRange, Max: top},
		})
	}
	for _, m := range matrices {
		gains = append(gains, gain(m.name+": gain", m.At))
		phases = append(phases, figure(m.name+": phase", chart.Heat{
			At:    func(row, col int) float64 { return units.Angle(cmplx.Phase(m.At(row, col))).Degrees() },
			Scale: chart.Axis{Label: "phase", Unit: "°", Min: -180, Max: 180}, Cyclic: true,
		}))
	}
	if truth != nil {
		difference = append(difference, gain("Error of the estimate", func(row, col int) complex128 { return estimate.At(row, col) - truth.At(row, col) }))
	}
	return gains, phases, difference
}
