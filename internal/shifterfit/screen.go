package shifterfit

import (
	"math/cmplx"

	"hbtest/driver"
	"hbtest/internal/cmat"
)

// screening is a linear fit of one view, with the shape of every table held fixed.
// It assumes nothing of the fields, so it shows what a fault does to them.
type screening struct {
	*View
	// gains has a row per element and constants one per chain; a column is a port.
	gains, constants cmat.Matrix
	// mirrored holds the gains of the conjugate tables, if those were fitted too.
	mirrored cmat.Matrix
	// gainNoise and constantNoise are the variances of those rows' entries.
	gainNoise, constantNoise []float64
	// thermal is the part of gainNoise that no misfit has caused.
	thermal []float64
	// rests holds what is left of each chain's readings, with a row per reading.
	rests []cmat.Matrix
}

func screen(l layout, view *View, tables []driver.Table, mirror bool) *screening {
	s := &screening{
		View: view, gains: cmat.New(l.elements, view.Ports), mirrored: cmat.New(l.elements, view.Ports), constants: cmat.New(l.Chains, view.Ports),
		gainNoise: make([]float64, l.elements), constantNoise: make([]float64, l.Chains), rests: make([]cmat.Matrix, l.Chains),
		thermal: make([]float64, l.elements),
	}
	cmat.Each(l.Chains, func(chain int) { s.fitChain(l, chain, tables, mirror) })
	return s
}

func (s *screening) fitChain(l layout, chain int, tables []driver.Table, mirror bool) {
	unknowns, first := 1+l.reach, chain*l.reach
	if mirror {
		unknowns += l.reach
	}
	design, rest := cmat.New(len(s.Readings), unknowns), cmat.New(len(s.Readings), s.Ports)
	for i, reading := range s.Readings {
		row := design.Row(i)
		row[0] = 1
		for n := range l.reach {
			row[1+n] = response(tables[first+n], reading.Setting[l.path(first+n)])
		}
		if mirror {
			cmat.ConjTo(row[1+l.reach:], row[1:1+l.reach])
		}
		copy(rest.Row(i), reading.Values[chain*s.Ports:])
	}
	s.rests[chain] = rest
	gram := cmat.Gram(design)
	gram.AddDiagonal(1e-9 * gram.Trace() / float64(unknowns))
	factor, err := cmat.CholeskyInPlace(gram)
	if err != nil {
		return // only tables that are not finite do this, and the residual then shows it
	}
	inverse := factor.Inverse()
	solution := cmat.Mul(inverse, cmat.HMul(design, rest))
	cmat.MulAdd(rest, -1, design, cmat.Plain, solution)
	variance := max(s.Noise, rest.Power()/float64(max(rest.Rows-unknowns, 1)*s.Ports))

	copy(s.constants.Row(chain), solution.Row(0))
	s.constantNoise[chain] = variance * real(inverse.At(0, 0))
	for n := range l.reach {
		copy(s.gains.Row(first+n), solution.Row(1+n))
		s.gainNoise[first+n] = variance * real(inverse.At(1+n, 1+n))
		s.thermal[first+n] = s.Noise * real(inverse.At(1+n, 1+n))
		if mirror {
			copy(s.mirrored.Row(first+n), solution.Row(1+l.reach+n))
		}
	}
}

// screenings are those of several views.
type screenings []*screening

func screenAll(l layout, views []*View, tables []driver.Table, mirror bool) (all screenings) {
	for _, view := range views {
		all = append(all, screen(l, view, tables, mirror))
	}
	return all
}

// air returns the views over the air.
func (all screenings) air() (air screenings) {
	for _, s := range all {
		if s.Field == nil {
			air = append(air, s)
		}
	}
	return air
}

// best returns the fixture's view, which has no fades, or else all.
func (all screenings) best() screenings {
	for _, s := range all {
		if s.Field != nil {
			return screenings{s}
		}
	}
	return all
}

// signature returns an element's gains to every port in every view, and the
// power that noise adds to them.
func (all screenings) signature(element int) (gains []complex128, noise float64) {
	for _, s := range all {
		gains = append(gains, s.gains.Row(element)...)
		noise += s.gainNoise[element] * float64(s.Ports)
	}
	return gains, noise
}

func conjugate(table driver.Table) driver.Table {
	mirrored := make(driver.Table, len(table))
	cmat.ConjTo(mirrored, table)
	return mirrored
}

// centred returns a table less its mean, which leakage hides.
func centred(table []complex128) []complex128 {
	var mean complex128
	for _, x := range table {
		mean += x / complex(float64(len(table)), 0)
	}
	rest := make([]complex128, len(table))
	for i, x := range table {
		rest[i] = x - mean
	}
	return rest
}

// unlikeness is the squared sine of the angle between two vectors.
func unlikeness(a, b []complex128) float64 {
	overlap := cmplx.Abs(cmat.Dot(a, b))
	return 1 - overlap*overlap/max(cmat.Power(a)*cmat.Power(b), tiny)
}

// tiny keeps a quotient of zeros at zero.
const tiny = 1e-300
