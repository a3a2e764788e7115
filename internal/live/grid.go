package live

import (
	"math"
	"strconv"

	"hbtest/internal/cmat"
	"hbtest/internal/units"
)

const (
	// maxCells bounds a grid: a 256×64 channel is the largest that is sent whole.
	maxCells = 256 * 64
	// floor is the lowest level that is sent, in dB.
	floor = -200
)

// tenths are numbers that are written to one decimal, and as null if not finite.
type tenths []float64

// MarshalJSON implements json.Marshaler.
func (values tenths) MarshalJSON() ([]byte, error) {
	text := append(make([]byte, 0, 6*len(values)+2), '[')
	for i, value := range values {
		if i > 0 {
			text = append(text, ',')
		}
		if !(math.Abs(value) < 1e15) {
			text = append(text, "null"...)
			continue
		}
		count := int64(math.Round(10 * value))
		if count < 0 {
			text, count = append(text, '-'), -count
		}
		if text = strconv.AppendInt(text, count/10, 10); count%10 != 0 {
			text = append(text, '.', byte('0'+count%10))
		}
	}
	return append(text, ']'), nil
}

// grid holds, row by row, every Step-th row and column of a table.
type grid struct {
	Rows   int    `json:"rows"`
	Cols   int    `json:"cols"`
	Step   [2]int `json:"step"`
	Values tenths `json:"values"`
}

func newGrid(rows, cols int, at func(row, col int) float64) *grid {
	g := &grid{Rows: rows, Cols: cols, Step: [2]int{1, 1}}
	for g.Rows*g.Cols > maxCells {
		if g.Rows > g.Cols {
			g.Step[0] *= 2
		} else {
			g.Step[1] *= 2
		}
		g.Rows, g.Cols = divideUp(rows, g.Step[0]), divideUp(cols, g.Step[1])
	}
	g.Values = make(tenths, g.Rows*g.Cols)
	for i := range g.Values {
		g.Values[i] = at(i/g.Cols*g.Step[0], i%g.Cols*g.Step[1])
	}
	return g
}

func divideUp(a, b int) int { return (a + b - 1) / b }

func level(power float64) float64 { return max(units.DB(power), floor) }

func gain(v complex128) float64 { return level(cmat.Abs2(v)) }

// degrees is NaN for 0, which has no phase.
func degrees(v complex128) float64 {
	if v == 0 {
		return math.NaN()
	}
	return units.Angle(math.Atan2(imag(v), real(v))).Degrees()
}
