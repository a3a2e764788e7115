package chart

import (
	"bytes"
	"encoding/xml"
	"errors"
	"image/color"
	"image/png"
	"io"
	"math"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"hbtest/internal/testenv"
)

// texts returns the text elements of an SVG, which must be well-formed.
func texts(t *testing.T, f Figure) []string {
	t.Helper()
	svg, err := f.Render("svg")
	if err != nil {
		t.Fatal(err)
	}
	if bytes.Contains(svg, []byte(",NaN")) || bytes.Contains(svg, []byte("+Inf")) {
		t.Errorf("%s: a coordinate is not finite", f.Title)
	}
	var all []string
	for decoder := xml.NewDecoder(bytes.NewReader(svg)); ; {
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			return all
		} else if err != nil {
			t.Fatal(err)
		}
		if data, ok := token.(xml.CharData); ok {
			all = append(all, string(data))
		}
	}
}

func TestTextStaysText(t *testing.T) {
	const name = `<script>&"$x^2$ ρ`
	f := Figure{Title: "a\x00b", Simulated: true, Y: Axis{Label: "NMSE", Unit: "dB"}, Series: []Series{{Name: name, Y: []float64{1, 2}}}}
	for _, want := range []string{name, "a?b", "NMSE (dB)", "SIMULATED"} {
		if !slices.Contains(texts(t, f), want) {
			t.Errorf("no text %q", want)
		}
	}
	f.Simulated = false
	if slices.Contains(texts(t, f), "SIMULATED") {
		t.Error("measured data are marked as simulated")
	}
}

func TestAwkwardDataAreDrawn(t *testing.T) {
	nan, inf := math.NaN(), math.Inf(1)
	for _, y := range [][]float64{nil, {0}, {5, 5}, {nan, inf, -inf}, {-1, 0, 1e-300, 1e300}, {1, 1 + 1e-15}, {1e-9, 1e9}} {
		figures := []Figure{{Heat: &Heat{Rows: 1, Cols: len(y) + 1, At: func(_, c int) float64 { return append(y, nan)[c] }}}}
		for _, log := range []bool{false, true} {
			f := Figure{Title: "日本語 😀", X: Axis{Log: log}, Y: Axis{Log: log}}
			for kind := range Guide + 1 {
				f.Series = append(f.Series, Series{Name: strings.Repeat("long ", 20*int(kind)), Kind: kind, X: y, Y: y, Low: y, High: y})
			}
			figures = append(figures, f)
		}
		for _, f := range figures {
			texts(t, f)
			if pdf, err := f.Render("pdf"); err != nil || !bytes.HasPrefix(pdf, []byte("%PDF")) {
				t.Errorf("%v: %v", y, err)
			}
		}
	}
}

func TestBadFiguresAreRefused(t *testing.T) {
	for _, f := range []Figure{{Series: []Series{{X: []float64{1}}}}, {Heat: &Heat{}}} {
		if _, err := f.Render("svg"); err == nil {
			t.Errorf("%+v was drawn", f)
		}
	}
	if err := (Figure{}).Save(t.TempDir() + "/a.bmp"); err == nil || !strings.Contains(err.Error(), "svg, pdf or png") {
		t.Errorf("got %v", err)
	}
}

func TestStylesDifferWithoutColour(t *testing.T) {
	for i := range 30 {
		for j := range i {
			if a, b := nthStyle(i), nthStyle(j); a.marker == b.marker && slices.Equal(a.line.Dashes, b.line.Dashes) {
				t.Errorf("styles %d and %d differ only in colour", i, j)
			}
		}
	}
}

func TestHeatMapHasRowZeroOnTop(t *testing.T) {
	data, err := Figure{Heat: &Heat{Rows: 2, Cols: 1, At: func(row, _ int) float64 { return float64(row) }}}.Render("png")
	if err != nil {
		t.Fatal(err)
	}
	img, err := png.Decode(bytes.NewReader(data))
	if err != nil {
		t.Fatal(err)
	}
	size := img.Bounds().Max
	grey := func(y int) uint8 { return color.GrayModel.Convert(img.At(size.X/2, y)).(color.Gray).Y }
	if top, bottom := grey(size.Y/4), grey(size.Y*3/4); top > 60 || bottom < 200 {
		t.Errorf("grey levels %d above and %d below; want dark above light", top, bottom)
	}
}

// librsvg ignores a text's stated length, so a wider font must find room.
func TestALongNoteStaysInsideInAWiderFont(t *testing.T) {
	note := strings.Repeat("N = 32, M = 16, 8 chains. Points: measured, with 95% intervals. ", 6)
	svg, err := Figure{Note: note, Series: []Series{{Y: []float64{1, 2}}}}.Render("svg")
	if err != nil {
		t.Fatal(err)
	}
	convert := exec.Command(testenv.Program(t, "rsvg-convert"))
	convert.Stdin = bytes.NewReader(bytes.ReplaceAll(svg, []byte("Liberation Sans,"), []byte("DejaVu Sans,")))
	drawn, err := convert.Output()
	if err != nil {
		t.Fatal(err)
	}
	picture, err := png.Decode(bytes.NewReader(drawn))
	if err != nil {
		t.Fatal(err)
	}
	size := picture.Bounds().Max
	for y := range size.Y - 1 {
		for x := size.X - 6; x < size.X-1; x++ {
			if red, _, _, _ := picture.At(x, y).RGBA(); red < 0xf000 {
				t.Fatalf("there is ink at the edge, at (%d, %d)", x, y)
			}
		}
	}
}
