package chart

import (
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// curve is a series as a plot.Plotter.
type curve struct {
	Series
	style
	xAxis, yAxis Axis
	// A bar covers x+barLeft to x+barRight.
	barLeft, barRight float64
}

// curves gives each series its style, and each series of bars its place.
func (f Figure) curves() []curve {
	var curves []curve
	var bars []*curve
	var styles, guides int
	named := map[string]style{}
	for _, s := range f.Series {
		look, known := named[s.Name]
		switch {
		case known && s.Name != "":
		case s.Kind == Guide:
			look = guideStyle(guides)
			guides++
		default:
			look = nthStyle(styles)
			styles++
		}
		named[s.Name] = look
		if s.Kind == Joined {
			look.line.Width = 0.5
		}
		curves = append(curves, curve{Series: s, style: look, xAxis: f.X, yAxis: f.Y})
	}
	pitch, count := math.Inf(1), 0
	for i := range curves {
		if c := &curves[i]; c.Kind == Bars {
			bars, count = append(bars, c), max(count, len(c.Y))
			for j := 1; j < len(c.Y); j++ {
				if d := math.Abs(c.x(j) - c.x(j-1)); d > 0 {
					pitch = min(pitch, d)
				}
			}
		}
	}
	if math.IsInf(pitch, 1) {
		pitch = 1
	}
	if count <= 150 { // finer gaps would only make moiré
		pitch *= 0.8
	}
	for i, c := range bars {
		width := pitch / float64(len(bars))
		c.barLeft = float64(i)*width - pitch/2
		c.barRight = c.barLeft + width
	}
	return curves
}

func (f Figure) addCurves(p *plot.Plot, curves []curve) {
	grid := plotter.NewGrid()
	grid.Vertical.Color, grid.Horizontal.Color = rgb(0xdddddd), rgb(0xdddddd)
	p.Add(grid)
	var xs, ys span
	for _, c := range curves {
		p.Add(c)
		for i, y := range c.Y {
			if !c.shown(i) {
				continue
			}
			xs.include(f.X, c.x(i)+c.barLeft)
			xs.include(f.X, c.x(i)+c.barRight)
			ys.include(f.Y, y)
			if c.Low != nil {
				ys.include(f.Y, c.Low[i])
				ys.include(f.Y, c.High[i])
			}
			if c.Kind == Bars {
				ys.include(f.Y, 0)
			}
		}
	}
	margin := 0.03
	if slices.ContainsFunc(curves, func(c curve) bool { return c.Labels != nil }) {
		margin = 0.05
	}
	low, high := f.X.limits(xs, margin)
	f.X.apply(&p.X, low, high)
	low, high = f.Y.limits(ys, margin+0.02)
	if ys.low == 0 && ys.high > 0 && f.Y.Min == f.Y.Max && slices.ContainsFunc(curves, func(c curve) bool { return c.Kind == Bars }) {
		low = 0
	}
	f.Y.apply(&p.Y, low, high)
}

func (s curve) marked() bool { return s.Kind == Points || s.Kind == LinePoints || s.Kind == Joined }

func (s curve) shown(i int) bool { return s.xAxis.shows(s.x(i)) && s.yAxis.shows(s.Y[i]) }

// Plot implements plot.Plotter.
func (s curve) Plot(c draw.Canvas, p *plot.Plot) {
	toX, toY := p.Transforms(&c)
	clampX := func(x float64) vg.Length { return toX(min(max(x, p.X.Min), p.X.Max)) }
	clampY := func(y float64) vg.Length { return toY(min(max(y, p.Y.Min), p.Y.Max)) }
	var bars vg.Path
	var whiskers [][]vg.Point
	var marks []vg.Point
	runs := [][]vg.Point{nil}
	for i, y := range s.Y {
		if !s.shown(i) {
			runs = append(runs, nil)
			continue
		}
		at := vg.Point{X: toX(s.x(i)), Y: toY(y)}
		switch s.Kind {
		case Bars:
			left, right := clampX(s.x(i)+s.barLeft), clampX(s.x(i)+s.barRight)
			bars, at.X = box(bars, left, clampY(0), right, clampY(y)), (left+right)/2
		case Line, LinePoints, Joined, Guide:
			runs[len(runs)-1] = append(runs[len(runs)-1], at)
		}
		if !c.Contains(at) {
			continue
		}
		if s.marked() {
			marks = append(marks, at)
		}
		if s.Labels != nil {
			label := textStyle(noteSize-1, s.line.Color)
			label.XAlign = text.XRight
			c.FillText(label, at.Add(vg.Point{X: -3.5, Y: -8}), printable(s.Labels[i]))
		}
		if s.Low != nil && !math.IsNaN(s.Low[i]) && !math.IsNaN(s.High[i]) {
			low, high := clampY(s.Low[i]), clampY(s.High[i])
			whiskers = append(whiskers, segment(at.X, low, at.X, high),
				segment(at.X-2, low, at.X+2, low), segment(at.X-2, high, at.X+2, high))
		}
	}
	if bars != nil {
		c.SetColor(s.line.Color)
		c.Fill(bars)
	}
	for _, run := range runs {
		if len(run) == 1 && !s.marked() && c.Contains(run[0]) { // a lone value would be invisible
			run = segment(run[0].X-6, run[0].Y, run[0].X+6, run[0].Y)
		}
		if len(run) > 1 {
			c.StrokeLines(s.line, c.ClipLinesXY(run)...)
		}
	}
	whisker := s.solid(0.7)
	if s.Kind == Bars {
		whisker.Color = rgb(0)
	}
	c.StrokeLines(whisker, whiskers...)
	for _, at := range marks {
		s.mark(c, at)
	}
}

func segment(x0, y0, x1, y1 vg.Length) []vg.Point { return []vg.Point{{X: x0, Y: y0}, {X: x1, Y: y1}} }

// sample draws the curve's part of a legend entry.
func (s curve) sample(c draw.Canvas, left, right, y vg.Length) {
	switch s.Kind {
	case Bars:
		c.SetColor(s.line.Color)
		c.Fill(box(nil, left+6, y-4, right-6, y+4))
	case Line, LinePoints, Joined, Guide:
		c.StrokeLine2(s.line, left, y, right, y)
	}
	if s.marked() {
		s.mark(c, vg.Point{X: (left + right) / 2, Y: y})
	}
}
