package shifterfit

import (
	"math/cmplx"

	"hbtest/internal/cmat"
)

// In this file J is the derivative of the fitted readings by the unknowns, and W
// holds the views' weights.

// field returns the part of a view's field that a chain's antennas have to a port.
func (s *solver) field(u unknowns, view, chain, port int) []complex128 {
	first := chain * s.reach % s.Antennas
	return u.fields[view][port*s.Antennas+first:][:s.reach]
}

func gather(dst, from []complex128, places []int32) {
	for i := range dst {
		dst[i] = from[places[i]]
	}
}

// dot returns xᵀy.
func dot(x, y []complex128) (sum complex128) {
	for i, v := range y[:len(x)] {
		sum += x[i] * v
	}
	return sum
}

// row is one chain in one fitted reading.
type row struct {
	view, chain int
	values      []complex128
	entries     []int32
	// factors holds what the chain's elements multiply by.
	factors []complex128
}

func (s *solver) eachRow(visit func(*row)) {
	r := row{factors: make([]complex128, s.reach)}
	for v, view := range s.views {
		for i, reading := range view.Readings {
			if heldOut(i) {
				continue
			}
			for chain := range s.Chains {
				r.view, r.chain = v, chain
				r.values, r.entries = reading.Values[chain*view.Ports:][:view.Ports], s.entries[v][i][chain*s.reach:][:s.reach]
				gather(r.factors, s.tables, r.entries)
				visit(&r)
			}
		}
	}
}

// gradient returns JᴴW times the readings' errors.
func (s *solver) gradient() unknowns {
	return s.adjoint(func(dst []complex128, r *row) {
		for port, value := range r.values {
			dst[port] = value - s.values.constants[r.view][r.chain*len(dst)+port] - dot(s.field(s.values, r.view, r.chain, port), r.factors)
		}
	})
}

// normal returns JᴴWJ times a change of the unknowns.
func (s *solver) normal(change unknowns) unknowns {
	changes := s.newEntries()
	for element, gain := range change.gains {
		dst, shape, table := s.of(changes, element), s.of(s.shapes, element), s.of(s.tables, element)
		s.exponent(dst, change, element)
		for code := range dst {
			dst[code] = dst[code]*table[code] + gain*shape[code]
		}
	}
	moved := make([]complex128, s.reach)
	return s.adjoint(func(dst []complex128, r *row) {
		gather(moved, changes, r.entries)
		for port := range dst {
			dst[port] = change.constants[r.view][r.chain*len(dst)+port] +
				dot(s.field(s.values, r.view, r.chain, port), moved) + dot(s.field(change, r.view, r.chain, port), r.factors)
		}
	})
}

// adjoint returns JᴴW times the vector that fill gives row by row.
func (s *solver) adjoint(fill func(dst []complex128, r *row)) unknowns {
	// The sums are of conjugates until the end, which spares the inner loop that work.
	u, byEntry, byElement := s.newUnknowns(), s.newEntries(), make([]complex128, s.reach)
	var values []complex128
	s.eachRow(func(r *row) {
		values = append(values[:0], r.values...)
		fill(values, r)
		clear(byElement)
		for port, value := range values {
			value = cmat.Times(s.weights[r.view], cmplx.Conj(value))
			u.constants[r.view][r.chain*len(values)+port] += value
			cmat.Axpy(byElement, value, s.field(s.values, r.view, r.chain, port))
			if s.views[r.view].Field == nil {
				cmat.Axpy(s.field(u, r.view, r.chain, port), value, r.factors)
			}
		}
		for i, entry := range r.entries {
			byEntry[entry] += byElement[i]
		}
	})
	s.spread(u, byEntry, func(x complex128) complex128 { return x })
	cmat.ConjTo(u.all, u.all)
	return u
}

// diagonal returns that of JᴴWJ.
func (s *solver) diagonal() unknowns {
	u, byEntry := s.newUnknowns(), s.newEntries()
	square := func(x complex128) complex128 { return complex(cmat.Abs2(x), 0) }
	s.eachRow(func(r *row) {
		weight := complex(s.weights[r.view], 0)
		for port := range r.values {
			u.constants[r.view][r.chain*len(r.values)+port] += weight
			sums := s.field(u, r.view, r.chain, port)
			for i, field := range s.field(s.values, r.view, r.chain, port) {
				byEntry[r.entries[i]] += weight * square(field)
				if s.views[r.view].Field == nil {
					sums[i] += weight * square(r.factors[i])
				}
			}
		}
	})
	s.spread(u, byEntry, square)
	return u
}

// spread adds a sum per table entry to the unknowns that the entry depends on,
// each time multiplied by f of the derivative.
func (s *solver) spread(u unknowns, byEntry []complex128, f func(complex128) complex128) {
	heights := make([][]float64, len(s.curves))
	for i, curve := range s.curves {
		for _, height := range curve {
			heights[i] = append(heights[i], real(f(complex(height, 0))))
		}
	}
	for element := range s.elements {
		sums, shape, table := s.of(byEntry, element), s.of(s.shapes, element), s.of(s.tables, element)
		for code := range sums {
			u.gains[element] += sums[code] * f(shape[code])
			sums[code] *= f(table[code])
		}
		if s.frozen[element] {
			continue
		}
		if s.common != 0 {
			cmat.Axpy(u.common, 1, sums)
		}
		for i, curve := range heights {
			var share complex128
			for code, height := range curve {
				share += cmat.Times(height, sums[code])
			}
			u.shares[i][element] = share
		}
	}
}
