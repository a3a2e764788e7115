package sweep

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"hbtest/internal/chart"
	"hbtest/internal/experiment"
	"hbtest/training"
)

// maxCurves bounds the curves that further keys may add to one figure.
const maxCurves = 8

// What the two kinds of figure say of their marks.
const (
	NMSENote = "Lines: predicted. Points: measured, with 95% intervals."
	SENote   = "Points: measured, with 95% intervals. Training costs time as in the paper's model η."
)

// The y axes of the two kinds of figure.
var (
	NMSEAxis = chart.Axis{Label: "NMSE", Unit: "dB"}
	SEAxis   = chart.Axis{Label: "spectral efficiency", Unit: "bit/s/Hz"}
)

// Curve is the rows that are drawn in one style, with the x of each.
type Curve struct {
	Name string
	X    []float64
	Rows []Row
}

func (c Curve) series(kind chart.Kind, figure func(Row) (value, margin *float64)) []chart.Series {
	s := chart.Series{Name: c.Name, Kind: kind, X: c.X}
	exists := false
	for _, row := range c.Rows {
		value, margin := figure(row)
		exists = exists || value != nil
		y, half := *cmp.Or(value, new(math.NaN())), *cmp.Or(margin, new(math.NaN()))
		s.Y, s.Low, s.High = append(s.Y, y), append(s.Low, y-half), append(s.High, y+half)
	}
	if !exists {
		return nil
	}
	return []chart.Series{s}
}

// NMSE returns the prediction as a line and the measurement as points, as far
// as they exist.
func (c Curve) NMSE() []chart.Series {
	return append(c.series(chart.Line, func(r Row) (_, _ *float64) { return r.PredictedNMSE, nil }),
		c.series(chart.Points, func(r Row) (_, _ *float64) { return r.NMSE, r.NMSEMargin })...)
}

// SE returns the spectral efficiency, if it exists.
func (c Curve) SE() []chart.Series {
	return c.series(chart.Joined, func(r Row) (_, _ *float64) { return r.SE, r.SEMargin })
}

// PerfectSE returns the bound of perfect knowledge under a name, if it exists.
func (c Curve) PerfectSE(name string) []chart.Series {
	c.Name = name
	return c.series(chart.Guide, func(r Row) (_, _ *float64) { return r.PerfectSE, nil })
}

// panel is the curves of one figure.
type panel struct {
	title  string
	curves []Curve
}

// panels sorts rows into curves over the first key. Further keys add curves
// while there is room, and otherwise panels.
func (g *Grid) panels(rows []Row) []panel {
	inPanel, curves := 1, len(g.Methods)*len(g.Estimators)
	for ; inPanel < len(g.axes) && len(g.axes[inPanel].values) > 1 && curves*len(g.axes[inPanel].values) <= maxCurves; inPanel++ {
		curves *= len(g.axes[inPanel].values)
	}
	var panels []panel
	places := map[string]int{}
	for _, row := range rows {
		at := g.runs[row.Run].at
		title, name := pointName(g.axes[inPanel:], at[inPanel:]), g.curveName(row.Method, row.Estimator)
		if inPanel > 1 {
			name += ", " + pointName(g.axes[1:inPanel], at[1:inPanel])
		}
		if _, ok := places[title]; !ok {
			places[title], panels = len(panels), append(panels, panel{title: title})
		}
		p := &panels[places[title]]
		i := slices.IndexFunc(p.curves, func(c Curve) bool { return c.Name == name })
		if i < 0 {
			i, p.curves = len(p.curves), append(p.curves, Curve{Name: name})
		}
		x := float64(at[0])
		if numbers := g.axes[0].numbers; numbers != nil {
			x = numbers[at[0]]
		}
		c := &p.curves[i]
		place, _ := slices.BinarySearch(c.X, x)
		c.X, c.Rows = slices.Insert(c.X, place, x), slices.Insert(c.Rows, place, row)
	}
	return panels
}

// figures returns a panel's NMSE and spectral efficiency. Either may have no series.
func (g *Grid) figures(p panel, simulated bool) (nmse, se chart.Figure) {
	title := g.base.Config.Name
	if p.title != "" {
		title += ", " + p.title
	}
	x := g.axes[0].scale()
	nmse = chart.Figure{Title: "Estimation error: " + title, Note: NMSENote, Simulated: simulated, X: x, Y: NMSEAxis}
	se = chart.Figure{Title: "Spectral efficiency: " + title, Note: SENote, Simulated: simulated, X: x, Y: SEAxis}
	var bounds []chart.Series
	for _, c := range p.curves {
		nmse.Series, se.Series = append(nmse.Series, c.NMSE()...), append(se.Series, c.SE()...)
		for _, bound := range c.PerfectSE("perfect knowledge (" + c.Name + ")") {
			if !slices.ContainsFunc(bounds, func(s chart.Series) bool { return slices.EqualFunc(s.Y, bound.Y, nearly) }) {
				bounds = append(bounds, bound)
			}
		}
	}
	if len(bounds) == 1 {
		bounds[0].Name = "perfect knowledge"
	}
	if se.Series = append(se.Series, bounds...); se.Series == nil {
		nmse.Note = "Predicted: there is no truth or reference to measure the error against."
	} else if p.curves[0].Rows[0].Truth == experiment.TruthReference {
		nmse.Note += " The error is against a reference sweep, which shares any error of the calibration."
	}
	return nmse, se
}

// nearly reports whether two values would be drawn on top of each other.
func nearly(a, b float64) bool { return math.Abs(a-b) <= 0.005*math.Abs(a) }

var labels = map[string]string{
	"energy": "training energy over the noise", "slots": "most slots", "settings": "most settings",
	"bits": "phase shifters' bits", "rho": "correlation |ρ|", "antennas": "antennas at each end", "chains": "chains at each end",
}

func (a *axis) scale() chart.Axis {
	scale := chart.Axis{Label: cmp.Or(labels[a.name], strings.ReplaceAll(a.name, "_", " ")), Unit: a.unit}
	if a.numbers == nil {
		scale.Label, scale.Names = a.name, a.values
		scale.Min, scale.Max = -0.5, float64(len(a.values))-0.5
		return scale
	}
	if a.isEnergy() && a.unit == "" {
		scale.Unit = "linear"
	}
	sorted := slices.Sorted(slices.Values(a.numbers))
	least, middle, most := sorted[0], sorted[(len(sorted)-1)/2], sorted[len(sorted)-1]
	scale.Log = a.unit != "dB" && len(sorted) > 2 && least > 0 && most >= 16*least && middle <= most/4
	scale.Whole = a.unit == "" && !slices.ContainsFunc(sorted, func(v float64) bool { return v != math.Round(v) })
	return scale
}

// Curve returns one method's rows of a grid that has one key and one estimator.
func (g *Grid) Curve(rows []Row, method training.Method) Curve {
	return g.panels(slices.DeleteFunc(slices.Clone(rows), func(r Row) bool { return r.Method != method }))[0].curves[0]
}
