package arrayfile

import (
	"cmp"
	"fmt"
	"math"
	"math/cmplx"
	"slices"
	"strings"

	"hbtest/internal/arrayfile/csvtable"
)

// series is one complex number per row, from one column or a pair of them.
type series struct {
	name heading
	// columns maps each part to its column.
	columns map[part]int
}

// groupSeries pairs the columns that hold parts of the same number.
func groupSeries(headings []heading, columns []int) []series {
	var all []series
	// unpaired lists, by name, the series that have one part so far.
	unpaired := map[string][]int{}
	hasQ := slices.ContainsFunc(headings, func(h heading) bool { return h.has("q") })
	for _, column := range columns {
		p, name := headings[column].splitPart()
		if at := slices.IndexFunc(name, func(word string) bool { return word == "i" || word == "q" }); hasQ && p == wholeNumber && at >= 0 {
			p = map[string]part{"i": realPart, "q": imagPart}[name[at]]
			name = slices.Delete(name, at, at+1)
		}
		key := strings.Join(name, " ")
		if waiting := unpaired[key]; p != wholeNumber && len(waiting) > 0 {
			if _, taken := all[waiting[0]].columns[p]; !taken {
				all[waiting[0]].columns[p], unpaired[key] = column, waiting[1:]
				continue
			}
		}
		if p != wholeNumber {
			unpaired[key] = append(unpaired[key], len(all))
		}
		all = append(all, series{name, map[part]int{p: column}})
	}
	return all
}

func (s series) has(p part) bool {
	_, found := s.columns[p]
	return found
}

func (s series) read(table *csvtable.Table) ([]complex128, error) {
	switch {
	case s.has(wholeNumber):
		values, unit, err := table.Column(s.columns[wholeNumber])
		if unit != "" {
			err = table.Errorf(0, s.columns[wholeNumber], "is in a column with units; head such columns like h11_db and h11_deg")
		}
		return values, err
	case s.has(realPart) && s.has(imagPart):
		re, _, reErr := realColumn(table, s.columns[realPart])
		im, _, imErr := realColumn(table, s.columns[imagPart])
		return combine(re, im, func(a, b float64) complex128 { return complex(a, b) }), cmp.Or(reErr, imErr)
	case s.has(angle) && s.has(magnitude):
		return s.readPolar(table, magnitude, func(size float64) float64 { return size })
	case s.has(angle) && s.has(decibels):
		return s.readPolar(table, decibels, amplitude)
	}
	var first int
	for _, column := range s.columns {
		first = max(first, column)
	}
	return nil, fmt.Errorf("the column %.40q has no partner; give real and imaginary parts, or magnitude and phase, under headings like h11_re and h11_im", table.Headings[first])
}

func (s series) readPolar(table *csvtable.Table, size part, toAmplitude func(float64) float64) ([]complex128, error) {
	sizes, unit, sizeErr := realColumn(table, s.columns[size])
	if unit == "db" {
		toAmplitude = amplitude
	} else if at := slices.IndexFunc(sizes, func(v float64) bool { return v < 0 }); at >= 0 && size == magnitude {
		sizeErr = table.Errorf(at, s.columns[size], "is a negative magnitude; if it is in dB, say so in the heading")
	}
	phases, phaseErr := phaseColumn(table, s.columns[angle])
	return combine(sizes, phases, func(a, b float64) complex128 { return cmplx.Rect(toAmplitude(a), b) }), cmp.Or(sizeErr, phaseErr)
}

func amplitude(dB float64) float64 { return math.Pow(10, dB/20) }

func combine(a, b []float64, join func(a, b float64) complex128) []complex128 {
	values := make([]complex128, min(len(a), len(b)))
	for i := range values {
		values[i] = join(a[i], b[i])
	}
	return values
}

func realColumn(table *csvtable.Table, column int) (values []float64, unit string, err error) {
	cells, unit, err := table.Column(column)
	for row, cell := range cells {
		if imag(cell) != 0 {
			return nil, "", table.Errorf(row, column, "must be a real number")
		}
		values = append(values, real(cell))
	}
	return values, unit, err
}

// phaseColumn returns radians. With no unit stated, a column is in degrees
// unless it is so small that it may be in radians.
func phaseColumn(table *csvtable.Table, column int) ([]float64, error) {
	phases, unit, err := realColumn(table, column)
	if err != nil {
		return nil, err
	}
	const twoTurns = 4 * math.Pi
	unit = cmp.Or(unit, parseHeading(table.Headings[column]).angleUnit())
	switch {
	case unit == "rad":
		return phases, nil
	case unit == "db":
		return nil, table.Errorf(0, column, "is in dB where a phase belongs")
	case unit == "" && !slices.ContainsFunc(phases, func(phase float64) bool { return math.Abs(phase) > twoTurns }):
		return nil, table.Errorf(0, column, "begins phases that may be in degrees or radians; head the column phase_deg or phase_rad")
	}
	for i := range phases {
		phases[i] *= math.Pi / 180
	}
	return phases, nil
}
