// Package calibplot describes a calibration to people, and draws its tables.
package calibplot

import (
	"fmt"
	"math"
	"math/cmplx"
	"time"

	"hbtest/calib"
	"hbtest/driver"
	"hbtest/internal/chart"
	"hbtest/internal/cmat"
	"hbtest/internal/report"
	"hbtest/internal/units"
)

// maxCurves bounds the tables that are drawn as lines; the heat maps show them all.
const maxCurves = 32

// Page draws a calibration's tables against the nominal ones of tx and rx.
func Page(c *calib.Calibration, nominal [2]*driver.Frontend) *report.Page {
	p := &report.Page{Title: "Calibration of " + c.Rig, Simulated: c.Simulated}
	p.Facts(
		report.Fact{Name: "Frequency", Value: units.Frequency(c.Frequency).String()},
		report.Fact{Name: "Time", Value: c.Time.Format(time.RFC3339)},
		report.Fact{Name: "H is known up to", Value: c.KnownUpTo()})
	for side, end := range []*calib.End{&c.Tx, &c.Rx} {
		p.Heading([2]string{"Transmit end", "Receive end"}[side])
		p.Text(end.Frontend.String() + ": " + Describe(end, side) + ".")
		if end.Fit != nil {
			p.Note("Fitted: " + end.Fit.Model + ".")
		}
		for _, fault := range end.Faults {
			p.Warning(fault.String())
		}
		if end.Origin != calib.Nominal {
			p.Figures(figures(end.Frontend, nominal[side])...)
		}
	}
	return p
}

// Describe says where an end's tables come from, and how good they are. side is 0
// for the transmit end and 1 for the receive end.
func Describe(end *calib.End, side int) string {
	text := map[calib.Origin]string{
		calib.Fixture:  "measured with the known " + [2]string{"receiver", "source"}[side],
		calib.Air:      "measured over the air",
		calib.Imported: "imported, not measured on the rig",
		calib.Nominal:  "nothing measured",
	}[end.Origin]
	if fit := end.Fit; fit != nil {
		text += fmt.Sprintf(" in %d settings; residual %.1f dB (noise %.1f dB)", fit.Settings, fit.Residual, fit.Noise)
		if fit.Outliers > 0 {
			text += fmt.Sprintf("; outliers left out: %d", fit.Outliers)
		}
	}
	return text
}

func degrees(x complex128) float64 {
	if x == 0 {
		return math.NaN()
	}
	return cmplx.Phase(x) * 180 / math.Pi
}

func decibels(x complex128) float64 {
	if x == 0 {
		return math.NaN()
	}
	return units.DB(cmat.Abs2(x))
}

func figures(f, nominal *driver.Frontend) (all []chart.Figure) {
	// departures holds each table over its nominal one, less their mean, chain by chain.
	var departures []driver.Table
	means := make([]complex128, len(f.Tables))
	for chain := range f.Chains {
		first, end := f.Reach(chain)
		for antenna := first; antenna < end; antenna++ {
			index := f.Index(antenna, chain)
			table, ideal := f.Tables[index], nominal.Tables[index]
			means[index] = cmat.Times(table.RMS()/ideal.RMS(), cmat.Unit(cmat.Dot(ideal, table)))
			departure := make(driver.Table, len(table))
			for code := range table {
				departure[code] = table[code] / ideal[code] / means[index]
			}
			departures = append(departures, departure)
		}
	}
	code := chart.Axis{Label: "Code", Whole: true}
	for _, quantity := range []struct {
		name, unit string
		of         func(complex128) float64
	}{{"Phase", "deg", degrees}, {"Gain", "dB", decibels}} {
		scale := chart.Axis{Label: quantity.name + " error", Unit: quantity.unit}
		all = append(all, chart.Figure{
			Title: quantity.name + " error of each element", X: chart.Axis{Label: "Antenna", Whole: true}, Y: chart.Axis{Label: "Chain", Whole: true},
			Heat: &chart.Heat{
				Rows: f.Chains, Cols: f.Antennas, Scale: scale, Left: 1, Right: float64(f.Antennas), Top: 1, Bottom: float64(f.Chains),
				At: func(chain, antenna int) float64 { return quantity.of(means[f.Index(antenna, chain)]) },
			},
		})
		if f.Codes() > 1 {
			all = append(all, chart.Figure{
				Title: quantity.name + " error by code, less the element's own", X: code, Y: chart.Axis{Label: "Element, chain by chain", Whole: true},
				Heat: &chart.Heat{
					Rows: len(departures), Cols: f.Codes(), Scale: scale, Top: 1, Bottom: float64(len(departures)),
					At: func(element, code int) float64 { return quantity.of(departures[element][code]) },
				},
			})
		}
	}
	if f.Codes() > 1 {
		all = append(all, phaseCurves(f, nominal, code))
	}
	return all
}

// phaseCurves draws the tables' phase, unwrapped and relative to code 0.
func phaseCurves(f, nominal *driver.Frontend, code chart.Axis) chart.Figure {
	unwrapped := func(table driver.Table) []float64 {
		phases := make([]float64, len(table))
		for i := 1; i < len(table); i++ {
			phases[i] = phases[i-1] + degrees(table[i]*cmplx.Conj(table[i-1]))
		}
		return phases
	}
	figure := chart.Figure{Title: "Phase by code", X: code, Y: chart.Axis{Label: "Phase from code 0", Unit: "deg"}}
	for _, table := range f.Tables {
		if len(figure.Series) == maxCurves {
			figure.Note = fmt.Sprintf("Only the first %d elements are drawn.", maxCurves)
		} else if table != nil {
			figure.Series = append(figure.Series, chart.Series{Name: "calibrated", Y: unwrapped(table)})
		}
	}
	figure.Series = append(figure.Series, chart.Series{Name: "nominal", Kind: chart.Guide, Y: unwrapped(nominal.Tables[0])})
	return figure
}
