package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"hbtest/driver"
	"hbtest/internal/chart"
	"hbtest/internal/cmat"
	"hbtest/internal/geometry"
	"hbtest/internal/units"
	"hbtest/training"
)

const (
	// maxPatterns bounds the slots whose patterns are shown, and maxBars those
	// whose energies are bars rather than a line.
	maxPatterns = 128
	maxBars     = 512
	// patternRange is how far below its peak a pattern is shown, in dB.
	patternRange = 30
)

// Energies returns the figure of each slot's energy.
func Energies(beams *training.Beams) chart.Figure {
	precoders := cmat.From(beams.Precoders)
	series := chart.Series{Kind: chart.Bars}
	if precoders.Rows > maxBars {
		series.Kind = chart.Line
	}
	for slot := range precoders.Rows {
		series.X = append(series.X, float64(slot+1))
		series.Y = append(series.Y, cmat.Power(precoders.Row(slot)))
	}
	return chart.Figure{
		Title: "Energy per slot", Series: []chart.Series{series},
		X: chart.Axis{Label: "slot", Whole: true},
		Y: chart.Axis{Label: "energy over the noise", Unit: "linear", Max: 1.05 * slices.Max(series.Y)},
	}
}

// Beams returns the figures of each slot's transmit and receive pattern, in the
// plane of x and boresight. An end with one antenna has none.
func Beams(beams *training.Beams, wiring driver.Wiring) []chart.Figure {
	var figures []chart.Figure
	precoders := cmat.From(beams.Precoders)
	if precoders.Cols > 1 {
		figures = append(figures, patterns("Transmit beams", wiring.Tx.Positions, wiring.Frequency, precoders.Rows,
			func(slot int) cmat.Matrix { return cmat.Wrap(1, precoders.Cols, precoders.Row(slot)) }))
	}
	if len(wiring.Rx.Positions) > 1 {
		figures = append(figures, patterns("Receive beams, all chains together", wiring.Rx.Positions, wiring.Frequency, precoders.Rows,
			func(slot int) cmat.Matrix { return cmat.Orthonormal(cmat.From(beams.Combiners[slot])).H() }))
	}
	return figures
}

// patterns draws the gain over angle of each slot's beams, which are orthogonal
// rows of factors. It is their sum: the most that digital weights can make of them.
func patterns(title string, positions [][3]float64, frequency float64, slots int, beams func(slot int) cmat.Matrix) chart.Figure {
	antennas := len(positions)
	angles := floats.Span(make([]float64, min(max(181, 2*antennas+1), 1023)), -math.Pi/2, math.Pi/2)
	steering := geometry.PlaneWaves(positions, frequency, angles)
	// Large arrays get fewer slots, which bounds the work.
	shown := min(slots, maxPatterns, max(8, 1<<24/(antennas*len(angles))))
	gains := make([][]float64, shown)
	for row := range gains {
		factors := beams(row * (slots - 1) / max(shown-1, 1))
		passed := cmat.Mul(factors, steering)
		gains[row] = make([]float64, len(angles))
		for beam := range factors.Rows {
			norm := cmp.Or(cmat.Power(factors.Row(beam)), 1)
			for j, v := range passed.Row(beam) {
				gains[row][j] += cmat.Abs2(v) / norm
			}
		}
	}
	peak := math.Ceil(units.DB(float64(antennas)))
	figure := chart.Figure{
		Title: title, X: chart.Axis{Label: "angle from boresight", Unit: "°"}, Y: chart.Axis{Label: "slot", Whole: true},
		Heat: &chart.Heat{
			Rows: shown, Cols: len(angles), Left: -90, Right: 90, Top: 1, Bottom: float64(slots),
			At:    func(row, col int) float64 { return units.DB(gains[row][col]) },
			Scale: chart.Axis{Label: "gain over one antenna", Unit: "dB", Min: peak - patternRange, Max: peak},
		},
	}
	if shown < slots {
		figure.Note = fmt.Sprintf("%d evenly spaced slots of %d.", shown, slots)
	}
	return figure
}
