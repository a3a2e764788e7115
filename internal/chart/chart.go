// Package chart draws the project's figures through gonum/plot, from a plain
// description. Every figure gets the same care: units on its axes, curves that
// differ in dash and marker as well as colour, a legend outside the data, and
// a mark if the data are simulated. Text is drawn as given, never interpreted.
package chart

import (
	"fmt"
	"math"
)

// Figure describes one plot: either curves and bars, or a heat map.
type Figure struct {
	Title string
	// Note is small print under the legend.
	Note string
	// Simulated stamps the figure SIMULATED.
	Simulated bool
	X, Y      Axis
	Series    []Series
	Heat      *Heat
	// Width and Height are in points, 460 by 290 if zero. The legend and the
	// note add to the height.
	Width, Height float64
}

// Axis describes a scale, labelled "Label (Unit)".
type Axis struct {
	Label, Unit string
	// Log spaces decades evenly, and leaves out values that are not positive.
	Log bool
	// Whole keeps ticks to whole numbers, for counts and indices.
	Whole bool
	// Min and Max fix the range if they differ. Otherwise it fits the data.
	Min, Max float64
	// Names labels the positions 0, 1, ... in place of numbers.
	Names []string
}

// Kind is the way a series is drawn.
type Kind int

// By convention, predicted values are a Line and measured ones are Points.
const (
	Line Kind = iota
	Points
	LinePoints
	// Joined is Points with a hairline through them, to guide the eye.
	Joined
	// Bars rise from zero. Several series of them stand side by side.
	Bars
	// Guide is a thin black line, for a bound or a limit.
	Guide
)

// Series is one curve. A value that is NaN or infinite leaves a gap.
type Series struct {
	// Name is the legend's entry. Series of one name share a style and an
	// entry, as a prediction and its measurement should. Empty means no entry.
	Name string
	Kind Kind
	// X is 0, 1, ... if nil.
	X, Y []float64
	// Low and High, if given, are the ends of each value's error bar.
	Low, High []float64
	// Labels, if given, are written small, under the values.
	Labels []string
}

// Heat is a matrix shown in colour, with row 0 at the top. Values that are NaN
// stay blank. Of a matrix with more than 1024 rows or columns, evenly spaced
// ones are shown.
type Heat struct {
	Rows, Cols int
	At         func(row, col int) float64
	// Scale labels the colour bar, and may fix its range. Values beyond it
	// take the colour of its ends.
	Scale Axis
	// Cyclic gives both ends of the scale one colour, for phase.
	Cyclic bool
	// Left, Right, Top and Bottom are the axis values at the centres of the
	// outer cells. If both of a pair are 0, they are indices from 0.
	Left, Right, Top, Bottom float64
}

func (f Figure) check() error {
	for _, s := range f.Series {
		n := len(s.Y)
		if s.X != nil && len(s.X) != n || len(s.Low) != len(s.High) || s.Low != nil && len(s.Low) != n || s.Labels != nil && len(s.Labels) != n {
			return fmt.Errorf("figure %q: the columns of series %q differ in length", f.Title, s.Name)
		}
	}
	if h := f.Heat; h != nil && (h.Rows < 1 || h.Cols < 1 || h.At == nil) {
		return fmt.Errorf("figure %q: the heat map is empty", f.Title)
	}
	return nil
}

func (s Series) x(i int) float64 {
	if s.X == nil {
		return float64(i)
	}
	return s.X[i]
}

// shows reports whether v has a place on the axis. The bound keeps the
// arithmetic of ranges from overflowing.
func (a Axis) shows(v float64) bool {
	return math.Abs(v) < 1e150 && (!a.Log || v > 1e-150)
}
