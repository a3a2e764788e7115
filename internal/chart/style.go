package chart

import (
	"image/color"
	"math"
	"strings"
	"unicode"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// Sizes of text, in points.
const (
	titleSize = 12
	labelSize = 10.5
	tickSize  = 9.5
	noteSize  = 8.5
)

func sans(size vg.Length) font.Font {
	return font.Font{Typeface: "Liberation", Variant: "Sans", Size: size}
}

func textStyle(size vg.Length, c color.Color) text.Style {
	return text.Style{Color: c, Font: sans(size), YAlign: text.YCenter, Handler: plot.DefaultTextHandler}
}

// printable replaces what XML or the PDF's font table cannot hold.
func printable(s string) string {
	return strings.Map(func(r rune) rune {
		switch {
		case unicode.IsSpace(r):
			return ' '
		case !unicode.IsPrint(r) || r >= unicode.ReplacementChar:
			return '?'
		}
		return r
	}, s)
}

func shorten(s string, runes int) string {
	if r := []rune(s); len(r) > runes {
		return string(r[:runes-1]) + "…"
	}
	return s
}

// fit shortens s to a width.
func fit(style text.Style, s string, width vg.Length) string {
	s = shorten(printable(s), 200)
	for n := len([]rune(s)); n > 1 && style.Width(s) > width; n-- {
		s = shorten(s, n-1)
	}
	return s
}

// wrap breaks s into lines of at most a width.
func wrap(style text.Style, s string, width vg.Length) []string {
	var lines []string
	for _, word := range strings.Fields(printable(s)) {
		if last := len(lines) - 1; last >= 0 && style.Width(lines[last]+" "+word) <= width {
			lines[last] += " " + word
		} else {
			lines = append(lines, fit(style, word, width))
		}
	}
	return lines
}

func rgb(v uint32) color.Color { return color.NRGBA{uint8(v >> 16), uint8(v >> 8), uint8(v), 255} }

// The lists have coprime lengths, so that styles do not repeat. The colours
// are Okabe and Ito's, which suit colour-blind readers.
var (
	colours = []uint32{0x0072b2, 0xe69f00, 0x222222, 0x009e73, 0xd55e00, 0x56b4e9, 0xcc79a7}
	dashes  = [][]vg.Length{nil, {6, 2.5}, {1.3, 2}, {7, 2, 1.3, 2}, {3, 3}, {11, 3}}
	markers = []marker{{24, 0, 2.7}, {4, 45, 3.7}, {3, 90, 3.9}, {4, 0, 3.7}, {3, 270, 3.9}}
)

// marker is a regular polygon, with its first corner at an angle in degrees.
type marker struct {
	corners int
	angle   float64
	radius  vg.Length
}

// style is the look of all series of one name.
type style struct {
	line   draw.LineStyle
	marker marker
	filled bool
}

func nthStyle(n int) style {
	return style{
		line:   draw.LineStyle{Color: rgb(colours[n%len(colours)]), Width: 1.3, Dashes: dashes[n%len(dashes)]},
		marker: markers[n%len(markers)],
		filled: n%len(markers) == 0 != (n/len(markers)%2 == 1),
	}
}

func guideStyle(n int) style {
	return style{line: draw.LineStyle{Color: color.Black, Width: 0.8, Dashes: dashes[(n+len(dashes)-1)%len(dashes)]}}
}

func (s style) solid(width vg.Length) draw.LineStyle {
	return draw.LineStyle{Color: s.line.Color, Width: width}
}

func (s style) mark(c draw.Canvas, at vg.Point) {
	corners := make([]vg.Point, s.marker.corners)
	for i := range corners {
		sin, cos := math.Sincos(math.Pi * (s.marker.angle/180 + 2*float64(i)/float64(len(corners))))
		corners[i] = at.Add(vg.Point{X: vg.Length(cos), Y: vg.Length(sin)}.Scale(s.marker.radius))
	}
	outline := polygon(nil, corners...)
	c.SetLineStyle(s.solid(0.9))
	if s.filled {
		c.Fill(outline)
	} else {
		c.Stroke(outline)
	}
}

// polygon appends a closed outline to a path.
func polygon(path vg.Path, corners ...vg.Point) vg.Path {
	path.Move(corners[0])
	for _, p := range corners[1:] {
		path.Line(p)
	}
	path.Close()
	return path
}

func box(path vg.Path, x0, y0, x1, y1 vg.Length) vg.Path {
	return polygon(path, vg.Point{X: x0, Y: y0}, vg.Point{X: x1, Y: y0}, vg.Point{X: x1, Y: y1}, vg.Point{X: x0, Y: y1})
}
