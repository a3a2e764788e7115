package chart

import (
	"cmp"
	"image/color"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// Distances, in points.
const (
	margin      = 8
	titleHeight = 22
	rowHeight   = 14
	noteHeight  = 11
	sampleWidth = 30
	barWidth    = 66
)

// wider is the room that text gets, for SVG viewers that have only DejaVu Sans and
// ignore a text's stated length.
const wider = 1.18

// layout stacks the title, the plot, the legend and the note, so that none
// covers another.
type layout struct {
	Figure
	width, height vg.Length
	curves        []curve
	entries       []string
	columns       int
	columnWidth   vg.Length
	note          []string
	// footer is the height of the legend and the note.
	footer vg.Length
}

func newLayout(f Figure) layout {
	l := layout{Figure: f, width: vg.Length(cmp.Or(f.Width, 460)), curves: f.curves()}
	inner := l.width - 2*margin
	for _, c := range l.curves {
		if c.Name != "" && !slices.Contains(l.entries, c.Name) {
			l.entries = append(l.entries, c.Name)
			l.columnWidth = max(l.columnWidth, sampleWidth+wider*textStyle(tickSize, nil).Width(printable(c.Name))+10)
		}
	}
	if n := len(l.entries); n > 0 {
		l.columnWidth = min(l.columnWidth, inner)
		most := int(inner / l.columnWidth)
		rows := (n + most - 1) / most
		l.columns = (n + rows - 1) / rows
		l.footer = vg.Length(rows)*rowHeight + 4
	}
	l.note = wrap(textStyle(noteSize, nil), f.Note, inner/wider)
	if l.note != nil {
		l.footer += vg.Length(len(l.note))*noteHeight + 3
	}
	l.height = vg.Length(cmp.Or(f.Height, 290)) + l.footer
	return l
}

func (l layout) draw(canvas vg.CanvasSizer) {
	c := draw.New(canvas)
	c.SetColor(color.White)
	c.Fill(c.Path())
	l.drawTitle(c)
	l.drawFooter(c)

	area := draw.Crop(c, margin, -margin-4, margin+l.footer, -margin-titleHeight)
	p := plot.New()
	p.BackgroundColor = nil
	if l.Heat == nil {
		l.addCurves(p, l.curves)
		p.Draw(area)
		return
	}
	bar := l.addHeat(p)
	left := draw.Crop(area, 0, -barWidth, 0, 0)
	p.Draw(left)
	area.Min.X, area.Min.Y = left.Max.X+10, p.DataCanvas(left).Min.Y
	bar.Draw(area)
}

func (l layout) drawTitle(c draw.Canvas) {
	y, right := l.height-margin-7, l.width-margin
	if l.Simulated {
		const stamp = "SIMULATED"
		style := textStyle(noteSize, rgb(0xa33000))
		left := right - style.Width(stamp) - 8
		c.SetLineStyle(draw.LineStyle{Color: style.Color, Width: 0.7})
		c.Stroke(box(nil, left, y-7, right, y+6))
		c.FillText(style, vg.Point{X: left + 4, Y: y}, stamp)
		right = left - 6
	}
	style := textStyle(titleSize, color.Black)
	for style.Font.Size > tickSize && wider*style.Width(printable(l.Title)) > right-margin {
		style.Font.Size -= 0.5
	}
	c.FillText(style, vg.Point{X: margin, Y: y}, fit(style, l.Title, right-margin))
}

func (l layout) drawFooter(c draw.Canvas) {
	style := textStyle(tickSize, color.Black)
	start := (l.width - vg.Length(l.columns)*l.columnWidth) / 2
	for i, name := range l.entries {
		x := start + vg.Length(i%l.columns)*l.columnWidth
		y := margin + l.footer - 4 - (vg.Length(i/l.columns)+0.5)*rowHeight
		for _, curve := range l.curves {
			if curve.Name == name {
				curve.sample(c, x, x+sampleWidth, y)
			}
		}
		c.FillText(style, vg.Point{X: x + sampleWidth + 5, Y: y}, fit(style, name, l.columnWidth-sampleWidth-5))
	}
	style = textStyle(noteSize, rgb(0x555555))
	for i, line := range l.note {
		c.FillText(style, vg.Point{X: margin, Y: margin + (vg.Length(len(l.note)-i)-0.7)*noteHeight}, line)
	}
}
