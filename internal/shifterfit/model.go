package shifterfit

import (
	"math/cmplx"
	"slices"

	"hbtest/driver"
	"hbtest/internal/cmat"
)

// model is the readings' dependence on the unknowns, with their present values.
type model struct {
	layout
	views []*View
	// bases are the tables that the terms act on. A frozen element has only a gain.
	bases  []driver.Table
	frozen []bool
	terms  []term
	// common is the prior's precision for the common table; 0 without one.
	common complex128
	// curves and precisions are those of all other terms.
	curves     [][]float64
	precisions []complex128
	// oneLeakage makes the views over the air share their constants.
	oneLeakage bool

	values unknowns
	// shapes and tables follow from the values; a table is a shape times a gain.
	// Each element has codes+1 entries, of which the last is for Off.
	shapes, tables []complex128
}

// unknowns is one vector with names for its parts.
type unknowns struct {
	all, gains, common []complex128
	// fields holds port·Antennas + antenna of each view, and constants chain·Ports + port.
	fields, constants [][]complex128
	// shares holds each element's share of each curve. It comes last, so that a
	// vector can be copied into one with more curves.
	shares [][]complex128
}

func (m *model) newUnknowns() (u unknowns) {
	size := m.elements*(1+len(m.curves)) + m.codes
	for _, view := range m.views {
		size += view.Ports * (m.Antennas + m.Chains)
	}
	u.all = make([]complex128, size)
	rest := u.all
	take := func(n int) (part []complex128) {
		part, rest = rest[:n], rest[n:]
		return part
	}
	u.gains, u.common = take(m.elements), take(m.codes)
	firstAir := slices.IndexFunc(m.views, func(v *View) bool { return v.Field == nil })
	for v, view := range m.views {
		u.fields, u.constants = append(u.fields, take(view.Ports*m.Antennas)), append(u.constants, take(view.Ports*m.Chains))
		if m.oneLeakage && view.Field == nil {
			u.constants[v] = u.constants[firstAir]
		}
	}
	for range m.curves {
		u.shares = append(u.shares, take(m.elements))
	}
	return u
}

// newModel returns the model with a gain per element that is nearest to the screenings.
func newModel(l layout, bases []driver.Table, screened screenings) *model {
	m := &model{layout: l, bases: bases, frozen: make([]bool, l.elements)}
	for _, s := range screened {
		m.views = append(m.views, s.View)
	}
	m.values = m.newUnknowns()
	gains, best := m.values.gains, screened.best()
	for element := range gains {
		if field := best[0].Field; field != nil {
			gains[element] = best[0].gains.At(element, 0) / field[l.antenna(element)]
		} else {
			gains[element] = relativeGain(l, best, element)
		}
	}
	// A dead antenna's field would be noise over noise.
	floor := 1e-4*cmat.Power(gains)/float64(l.elements) + tiny
	for v, s := range screened {
		copy(m.values.constants[v], s.constants.Data)
		if s.Field != nil {
			copy(m.values.fields[v], s.Field)
			continue
		}
		for element, gain := range gains {
			power := floor + cmat.Abs2(gain)
			for _, peer := range l.peers(element) {
				power += cmat.Abs2(gains[peer])
			}
			for port, x := range s.gains.Row(element) {
				m.values.fields[v][port*l.Antennas+l.antenna(element)] += cmat.Times(1/power, cmplx.Conj(gain)*x)
			}
		}
	}
	m.update()
	return m
}

// relativeGain returns an element's gain over the strongest on its antenna.
func relativeGain(l layout, screened screenings, element int) complex128 {
	own, _ := screened.signature(element)
	strongest := own
	for _, peer := range l.peers(element) {
		if other, _ := screened.signature(peer); cmat.Power(other) > cmat.Power(strongest) {
			strongest = other
		}
	}
	return cmat.Times(1/max(cmat.Power(strongest), tiny), cmat.Dot(strongest, own))
}

// changed returns a copy of the model, with the same values, after a change.
func (m *model) changed(change func(*model)) *model {
	c := *m
	c.terms, c.curves, c.precisions = slices.Clone(m.terms), slices.Clone(m.curves), slices.Clone(m.precisions)
	c.bases, c.frozen, c.shapes, c.tables = slices.Clone(m.bases), slices.Clone(m.frozen), nil, nil
	change(&c)
	c.values = c.newUnknowns()
	copy(c.values.all, m.values.all)
	c.update()
	return &c
}

func (m *model) add(t term) {
	m.terms = append(m.terms, t)
	if t.curves == nil {
		m.common = t.precision()
	}
	for _, curve := range t.curves {
		m.curves, m.precisions = append(m.curves, curve), append(m.precisions, t.precision())
	}
}

// of returns an element's entries in a vector that is laid out like the tables.
func (m *model) of(entries []complex128, element int) []complex128 {
	return entries[element*(m.codes+1):][:m.codes]
}

func (m *model) newEntries() []complex128 { return make([]complex128, m.elements*(m.codes+1)) }

// exponent sets dst to the sum of an element's terms, for the given unknowns.
func (m *model) exponent(dst []complex128, u unknowns, element int) {
	if m.frozen[element] {
		clear(dst)
		return
	}
	copy(dst, u.common)
	for i, curve := range m.curves {
		share := u.shares[i][element]
		for code, height := range curve {
			dst[code] += cmat.Times(height, share)
		}
	}
}

// update makes the shapes and tables follow the values.
func (m *model) update() {
	if m.shapes == nil {
		m.shapes, m.tables = m.newEntries(), m.newEntries()
	}
	for element, base := range m.bases {
		shape, table := m.of(m.shapes, element), m.of(m.tables, element)
		m.exponent(shape, m.values, element)
		for code := range shape {
			shape[code] = base[code] * cmplx.Exp(shape[code])
			table[code] = shape[code] * m.values.gains[element]
		}
	}
}

// entry returns the place in the tables of an element's state.
func (m *model) entry(element int, state driver.State) int32 {
	if state.Off {
		return int32(element*(m.codes+1) + m.codes)
	}
	return int32(element*(m.codes+1) + int(state.Phase))
}
