package chart

import (
	"math"
	"strconv"
	"strings"

	"gonum.org/v1/plot"
)

// span is the range of the values seen so far.
type span struct {
	low, high float64
	seen      bool
}

func (s *span) include(a Axis, v float64) {
	switch {
	case !a.shows(v):
	case !s.seen:
		*s = span{v, v, true}
	default:
		s.low, s.high = min(s.low, v), max(s.high, v)
	}
}

// limits returns the axis's range: its own, or that of the data with a margin
// of the given share at each end. The range is never empty.
func (a Axis) limits(data span, margin float64) (low, high float64) {
	if a.Min < a.Max && a.shows(a.Min) && a.shows(a.Max) {
		return a.Min, a.Max
	}
	if !data.seen {
		data = span{low: 1, high: 1}
	}
	low, high = data.low, data.high
	if a.Log {
		low, high = math.Log10(low), math.Log10(high)
	}
	pad := margin * (high - low)
	if size := max(math.Abs(low), math.Abs(high)); high-low <= 1e-9*size || size < 1e-100 {
		pad = max(0.5, 0.05*size)
	}
	if a.Log {
		return math.Pow(10, low-pad), math.Pow(10, high+pad)
	}
	return low - pad, high + pad
}

func (a Axis) caption() string {
	if a.Unit == "" {
		return printable(a.Label)
	}
	return printable(a.Label + " (" + a.Unit + ")")
}

func (a Axis) apply(to *plot.Axis, low, high float64) {
	to.Min, to.Max, to.Padding = low, high, 0
	to.Label.Text, to.Label.TextStyle.Font, to.Label.Padding = a.caption(), sans(labelSize), 4
	to.Tick.Label.Font, to.Tick.Length = sans(tickSize), 4
	to.Tick.Marker = plot.ConstantTicks(a.ticks(low, high))
	if a.Log {
		to.Scale = plot.LogScale{}
	}
}

func (a Axis) ticks(low, high float64) []plot.Tick {
	var ticks []plot.Tick
	switch {
	case a.Names != nil:
		for i, name := range a.Names {
			ticks = append(ticks, plot.Tick{Value: float64(i), Label: shorten(printable(name), 24)})
		}
	case a.Log && high > 4*low:
		ticks = decadeTicks(low, high)
	default:
		step := roundStep((high - low) / 8)
		if a.Unit == "°" && high-low >= 170 && high-low <= 400 {
			step = 30 * math.Round((high-low)/150)
		}
		if a.Whole {
			step = max(step, 1)
		}
		for i := math.Ceil(low/step - 1e-9); i*step <= high+1e-9*step && len(ticks) < 20; i++ {
			ticks = append(ticks, numberTick(min(max(i*step, low), high), i*step))
		}
	}
	return ticks
}

func decadeTicks(low, high float64) []plot.Tick {
	decades := math.Log10(high / low)
	multiples := []float64{1, 2, 5}
	if decades > 3 {
		multiples = multiples[:1]
	}
	var ticks []plot.Tick
	for e := math.Floor(math.Log10(low)); e <= math.Log10(high); e += math.Ceil(decades / 8) {
		for _, m := range multiples {
			if v := m * math.Pow(10, e); v >= low && v <= high {
				ticks = append(ticks, numberTick(v, v))
			}
		}
	}
	return ticks
}

// roundStep returns the least of 1, 2, 5, 10, ... that is at least v.
func roundStep(v float64) float64 {
	decade := math.Pow(10, math.Floor(math.Log10(v)))
	for _, m := range []float64{1, 2, 5} {
		if m*decade >= v {
			return m * decade
		}
	}
	return 10 * decade
}

func numberTick(at, value float64) plot.Tick {
	if value == 0 {
		value = 0 // drops the sign of −0
	}
	value, _ = strconv.ParseFloat(strconv.FormatFloat(value, 'g', 12, 64), 64)
	return plot.Tick{Value: at, Label: strings.ReplaceAll(strconv.FormatFloat(value, 'g', -1, 64), "-", "−")}
}
