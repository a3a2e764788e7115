package shifterfit

import (
	"context"
	"math/cmplx"
	"slices"

	"hbtest/internal/cmat"
)

const (
	maxSteps     = 30
	maxHalvings  = 8
	maxGradients = 60
	// settled is the share of the cost that a step must remove for another to follow.
	settled = 0.01
)

// solver fits a model by Gauss-Newton steps. It finds each step by conjugate
// gradients, without forming a matrix: random codes make the unknowns nearly
// independent, so few iterations are needed.
type solver struct {
	*model
	// entries holds, per view and reading, the place in the tables of each element.
	entries [][][]int32
	// weights are the inverse variances of each view's values.
	weights []float64
	// precision is the prior's, per unknown: see [term.precision].
	precision []complex128
}

// misfit holds a view's mean powers: of the error on the fitted readings and on
// the others, and of the signal that passed the shifters.
type misfit struct {
	fitted, heldOut, signal float64
	// byReading holds each reading's squared error.
	byReading []float64
}

// fit improves the model's values, and returns each view's misfit.
func (m *model) fit(ctx context.Context) []misfit {
	s := newSolver(m)
	misfits := s.misfits()
	for range maxSteps {
		for v, view := range m.views {
			s.weights[v] = 1 / max(misfits[v].fitted, view.Noise, 1e-12*misfits[v].signal, 1e-100)
		}
		before, start, step := s.cost(misfits), slices.Clone(m.values.all), s.step(ctx)
		for halving := 0; ; halving++ {
			copy(m.values.all, start)
			if halving < maxHalvings {
				cmat.Axpy(m.values.all, complex(1/float64(int(1)<<halving), 0), step)
			}
			m.update()
			if misfits = s.misfits(); s.cost(misfits) <= before || halving == maxHalvings {
				break
			}
		}
		if !(s.cost(misfits) < before*(1-settled)) {
			break
		}
	}
	return misfits
}

func newSolver(m *model) *solver {
	s := &solver{model: m, weights: make([]float64, len(m.views)), entries: make([][][]int32, len(m.views))}
	paths := make([]int, m.elements)
	for element := range paths {
		paths[element] = m.path(element)
	}
	for v, view := range m.views {
		for _, reading := range view.Readings {
			entries := make([]int32, m.elements)
			for element, path := range paths {
				entries[element] = m.entry(element, reading.Setting[path])
			}
			s.entries[v] = append(s.entries[v], entries)
		}
	}
	prior := m.newUnknowns()
	for code := range prior.common {
		prior.common[code] = m.common
	}
	for i, shares := range prior.shares {
		for element := range shares {
			shares[element] = m.precisions[i]
		}
	}
	s.precision = prior.all
	return s
}

func (s *solver) cost(misfits []misfit) (cost float64) {
	for v, view := range s.views {
		fitted := len(view.Readings) - len(view.Readings)/heldOutEvery
		cost += s.weights[v] * misfits[v].fitted * float64(fitted*s.Chains*view.Ports)
	}
	for i, x := range s.values.all {
		cost += real(cmplx.Conj(x) * byParts(s.precision[i], x))
	}
	return cost
}

// byParts multiplies the real parts, and the imaginary parts.
func byParts(a, b complex128) complex128 { return complex(real(a)*real(b), imag(a)*imag(b)) }

func (s *solver) misfits() []misfit {
	misfits := make([]misfit, len(s.views))
	factors := make([]complex128, s.reach)
	for v, view := range s.views {
		values, held := s.Chains*view.Ports, len(view.Readings)/heldOutEvery
		sums, all := make([]complex128, values), float64(len(view.Readings))
		m := &misfits[v]
		m.byReading = make([]float64, len(view.Readings))
		for r, reading := range view.Readings {
			for chain := range s.Chains {
				gather(factors, s.tables, s.entries[v][r][chain*s.reach:])
				for port := range view.Ports {
					at := chain*view.Ports + port
					wrong := cmat.Abs2(reading.Values[at] - s.values.constants[v][at] - dot(s.field(s.values, v, chain, port), factors))
					if m.byReading[r] += wrong; heldOut(r) {
						m.heldOut += wrong / float64(held*values)
					} else {
						m.fitted += wrong / float64((len(view.Readings)-held)*values)
					}
					moved := reading.Values[at] - view.Readings[0].Values[at]
					sums[at] += moved
					m.signal += cmat.Abs2(moved)
				}
			}
		}
		m.signal = (m.signal - cmat.Power(sums)/all) / (all * float64(values))
	}
	return misfits
}

// step solves the normal equations, scaled by their diagonal.
func (s *solver) step(ctx context.Context) []complex128 {
	rest, scales := s.gradient().all, s.diagonal().all
	for i, d := range scales {
		rest[i] -= byParts(s.precision[i], s.values.all[i])
		// The diagonal is 0 for what is not fitted.
		if d += s.precision[i] + complex(0, real(d)); real(d) > 0 {
			scales[i] = complex(1/real(d), 1/imag(d))
		}
	}
	step, scaled, direction := make([]complex128, len(rest)), make([]complex128, len(rest)), s.newUnknowns()
	var first, previous float64
	for iteration := range maxGradients {
		for i, x := range rest {
			scaled[i] = byParts(scales[i], x)
		}
		size := real(cmat.Dot(rest, scaled))
		if first = max(first, size); size <= 1e-4*first || size < 0.1 || ctx.Err() != nil {
			break
		}
		if iteration > 0 {
			cmat.Scale(complex(size/previous, 0), direction.all)
		}
		cmat.Axpy(direction.all, 1, scaled)
		image := s.normal(direction).all
		for i, x := range direction.all {
			image[i] += byParts(s.precision[i], x)
		}
		length := complex(size/max(real(cmat.Dot(direction.all, image)), tiny), 0)
		cmat.Axpy(step, length, direction.all)
		cmat.Axpy(rest, -length, image)
		previous = size
	}
	return step
}
