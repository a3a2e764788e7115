package shifterfit

import (
	"math"
	"math/cmplx"
	"slices"

	"hbtest/driver"
	"hbtest/internal/cmat"
)

// frontend returns the model's tables, with the factors that no reading depends on
// chosen so that they lie nearest to the nominal ones.
func (a *analysis) frontend() *driver.Frontend {
	f := &driver.Frontend{Array: a.Array, Tables: make([]driver.Table, a.Antennas*a.Chains)}
	// departures holds each table's overlap with its base; 0 for a silent element.
	departures := cmat.New(a.Antennas, a.Chains)
	for element, base := range a.bases {
		table := slices.Clone(a.model.of(a.model.tables, element))
		f.Tables[a.path(element)] = table
		if !a.silent[element] {
			departures.Data[a.path(element)] = cmat.Times(1/max(cmat.Power(base), tiny), cmat.Dot(base, table))
		}
	}
	if !a.hasFixture() {
		a.levelAntennas(f, departures)
	}
	var sum complex128
	for _, departure := range departures.Data {
		sum += departure
	}
	for _, table := range f.Tables {
		cmat.Scale(cmplx.Conj(cmat.Unit(sum)), table)
	}
	Normalise(f)
	return f
}

// levelAntennas divides each antenna's tables by what its chains have in common.
func (a *analysis) levelAntennas(f *driver.Frontend, departures cmat.Matrix) {
	chains := slices.Repeat([]complex128{1}, a.Chains)
	if a.reach == a.Antennas {
		_, _, v := cmat.SVD(departures)
		cmat.ConjTo(chains, v.Col(0))
	}
	for antenna := range a.Antennas {
		row, live := departures.Row(antenna), 0.0
		for _, departure := range row {
			if departure != 0 {
				live++
			}
		}
		common := cmat.Times(math.Sqrt(cmat.Power(row)/live), cmat.Unit(cmat.Dot(chains, row)))
		for chain := range a.Chains {
			index := a.Index(antenna, chain)
			if live > 0 {
				cmat.Scale(1/common, f.Tables[index])
				row[chain] /= common
			} else if a.Connected(antenna, chain) {
				// A fade may have hidden it, and its gain is unknown either way.
				copy(f.Tables[index], a.bases[chain*a.reach+antenna%a.reach])
			}
		}
	}
}

// Normalise scales an end's tables, which it must own one by one, to unit mean power.
func Normalise(f *driver.Frontend) {
	var power, entries float64
	for _, table := range f.Tables {
		power, entries = power+cmat.Power(table), entries+float64(len(table))
	}
	for _, table := range f.Tables {
		cmat.Scale(complex(math.Sqrt(entries/max(power, 1e-200)), 0), table)
	}
}
