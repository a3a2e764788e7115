package chart

import (
	"bytes"
	"fmt"
	"path/filepath"
	"strings"

	"gonum.org/v1/plot/vg/vgimg"
	"gonum.org/v1/plot/vg/vgsvg"

	"hbtest/internal/atomicfile"
)

const pngDPI = 144

// Render returns the figure as a file of a format: "svg", "pdf" or "png".
func (f Figure) Render(format string) ([]byte, error) {
	if err := f.check(); err != nil {
		return nil, err
	}
	l := newLayout(f)
	var out bytes.Buffer
	switch format {
	case "svg":
		canvas := &svgCanvas{Canvas: vgsvg.New(l.width, l.height)}
		l.draw(canvas)
		return canvas.bytes()
	case "pdf":
		canvas := newPDF(l.width, l.height)
		l.draw(canvas)
		err := canvas.doc.Output(&out)
		return out.Bytes(), err
	case "png":
		canvas := vgimg.NewWith(vgimg.UseWH(l.width, l.height), vgimg.UseDPI(pngDPI))
		l.draw(canvas)
		_, err := vgimg.PngCanvas{Canvas: canvas}.WriteTo(&out)
		return out.Bytes(), err
	}
	return nil, fmt.Errorf("a figure cannot be saved as %q: use svg, pdf or png", format)
}

// Save writes the figure to each path, in the format that its extension names.
func (f Figure) Save(paths ...string) error {
	for _, path := range paths {
		data, err := f.Render(strings.ToLower(strings.TrimPrefix(filepath.Ext(path), ".")))
		if err != nil {
			return fmt.Errorf("%s: %w", path, err)
		}
		if err := atomicfile.Write(path, data); err != nil {
			return err
		}
	}
	return nil
}
