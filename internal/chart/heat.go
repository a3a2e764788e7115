package chart

import (
	"image"
	"image/color"
	"math"
	"sync"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/palette/moreland"
	"gonum.org/v1/plot/vg/draw"
)

const (
	// shades is the number of colours in a map; one more index is blank.
	shades = 254
	// maxCells bounds the rows and the columns of a heat map's image.
	maxCells = 1024
	// minPixels is the least size of that image, since viewers blur small ones.
	minPixels = 384
)

// ramp returns n colours through the given ones, evenly spaced in lightness.
func ramp(n int, through ...uint32) color.Palette {
	controls := make([]color.Color, len(through))
	for i, v := range through {
		controls[i] = rgb(v)
	}
	colourMap, err := moreland.NewLuminance(controls)
	if err != nil {
		panic(err)
	}
	colourMap.SetMax(1)
	colours := make(color.Palette, n)
	for i := range colours {
		if colours[i], err = colourMap.At((float64(i) + 0.5) / float64(n)); err != nil {
			panic(err)
		}
	}
	return colours
}

// sequential follows viridis.
var sequential = sync.OnceValue(func() color.Palette {
	return append(ramp(shades, 0x440154, 0x3b528b, 0x21918c, 0x5ec962, 0xfde725), color.White)
})

// cyclic goes from dark through blue to light, and back through red.
var cyclic = sync.OnceValue(func() color.Palette {
	colours := ramp(shades/2, 0x2f1436, 0x5e43a5, 0x6f93c0, 0xe2d9e2)
	back := ramp(shades/2, 0x2f1436, 0x8d2b50, 0xc27c63, 0xe2d9e2)
	for i := range back {
		colours = append(colours, back[len(back)-1-i])
	}
	return append(colours, color.White)
})

// picture is a plot.Plotter that fills the data area with an image.
type picture struct{ image.Image }

// Plot implements plot.Plotter.
func (p picture) Plot(c draw.Canvas, _ *plot.Plot) { c.DrawImage(c.Rectangle, p.Image) }

// addHeat puts the map in p, and returns its colour bar.
func (f Figure) addHeat(p *plot.Plot) *plot.Plot {
	h := f.Heat
	rows, cols := min(h.Rows, maxCells), min(h.Cols, maxCells)
	values := make([]float64, rows*cols)
	var seen span
	for i := range values {
		values[i] = h.At(i/cols*h.Rows/rows, i%cols*h.Cols/cols)
		seen.include(Axis{}, values[i])
	}
	scale := h.Scale
	scale.Log = false
	low, high := scale.limits(seen, 0)
	colours := sequential
	if h.Cyclic {
		colours = cyclic
	}
	p.Add(paint(rows, cols, colours(), func(row, col int) float64 { return (values[row*cols+col] - low) / (high - low) }))
	f.X.applyCells(&p.X, h.Left, h.Right, h.Cols, false)
	f.Y.applyCells(&p.Y, h.Top, h.Bottom, h.Rows, true)

	bar := plot.New()
	bar.BackgroundColor = nil
	bar.Add(paint(shades, 1, colours(), func(row, _ int) float64 { return 1 - (float64(row)+0.5)/shades }))
	bar.HideX()
	bar.X.Padding = 0
	scale.apply(&bar.Y, low, high)
	return bar
}

// applyCells lays an axis along n cells, whose centres run from first to last.
func (a Axis) applyCells(to *plot.Axis, first, last float64, n int, downward bool) {
	a.Log = false
	half := 0.5
	if first == last && (first == 0 || n > 1) || !a.shows(first) || !a.shows(last) {
		first, last, a.Whole = 0, float64(n-1), true
	} else if n > 1 {
		half = math.Abs(last-first) / float64(2*(n-1))
	}
	a.apply(to, min(first, last)-half, max(first, last)+half)
	if first > last != downward {
		to.Scale = plot.InvertedScale{Normalizer: plot.LinearScale{}}
	}
}

// paint colours each cell by its level, from 0 to 1.
func paint(rows, cols int, colours color.Palette, level func(row, col int) float64) picture {
	tall, wide := (minPixels+rows-1)/rows, (minPixels+cols-1)/cols
	if cols == 1 {
		wide = 8
	}
	img := image.NewPaletted(image.Rect(0, 0, cols*wide, rows*tall), colours)
	for row := range rows {
		line := img.Pix[row*tall*img.Stride:][:img.Stride]
		for col := range cols {
			index := uint8(shades)
			if v := level(row, col); !math.IsNaN(v) {
				index = uint8(min(max(v*shades, 0), shades-1))
			}
			for i := range wide {
				line[col*wide+i] = index
			}
		}
		for i := 1; i < tall; i++ {
			copy(img.Pix[(row*tall+i)*img.Stride:], line)
		}
	}
	return picture{img}
}
