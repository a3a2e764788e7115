package chart

import (
	"fmt"
	"strings"

	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/vgsvg"
)

// svgMends adds fonts of the same widths for machines without Liberation, and
// corrects the type that gonum/plot gives to embedded images. Each pattern has
// a quotation mark, so it cannot match text, where those are escaped.
var svgMends = strings.NewReplacer(
	`"font-family:Liberation Sans;`, `"font-family:Liberation Sans,Arial,Helvetica,sans-serif;`,
	`xlink:href="data:image/jpg;`, `preserveAspectRatio="none" style="image-rendering:pixelated" xlink:href="data:image/png;`,
)

// svgCanvas gives each text the width that the layout allowed it, so that a
// viewer with only a wider font does not run texts into each other.
type svgCanvas struct {
	*vgsvg.Canvas
	widths []vg.Length
}

func (c *svgCanvas) FillString(face font.Face, at vg.Point, s string) {
	c.widths = append(c.widths, face.Width(s))
	c.Canvas.FillString(face, at, s)
}

func (c *svgCanvas) bytes() ([]byte, error) {
	var plain strings.Builder
	if _, err := c.WriteTo(&plain); err != nil {
		return nil, err
	}
	parts := strings.Split(svgMends.Replace(plain.String()), "<text ")
	out := []byte(parts[0])
	for i, part := range parts[1:] {
		out = fmt.Appendf(out, `<text textLength="%.1f" lengthAdjust="spacingAndGlyphs" %s`, c.widths[i].Points(), part)
	}
	return out, nil
}
