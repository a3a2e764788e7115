package lmmse

import (
	"errors"
	"sync"

	"hbtest/internal/cmat"
)

// ErrNotConverged reports an estimate that could not be found accurately.
var ErrNotConverged = errors.New("the estimate did not converge: the beams are too nearly alike for this energy; use less energy, fewer slots or more bits")

// method is one way to find the estimate. It works on whitened measurements,
// whose order and basis are its own.
type method interface {
	// size is the length of a vector of whitened measurements.
	size() int
	// workSize is the length of the arena that the other methods need.
	workSize() int
	load(dst []complex128, y cmat.Matrix, work arena)
	// sense adds A·x to y.
	sense(y, x []complex128, work arena)
	// solve sets x to the estimate, and overwrites y.
	solve(x, y []complex128, goal accuracy, work arena) error
}

// accuracy says when an iteration may stop. Both bounds are on powers.
type accuracy struct {
	// ofSignal bounds the preconditioned residual over the measurements.
	ofSignal float64
	// ofNoise bounds the residual over the noise. However badly conditioned the
	// beams are, that bounds the iteration's error over the estimate's own.
	ofNoise float64
}

// An estimate has about seven digits. A sample of its error needs far fewer.
var forEstimates, forSamples = accuracy{1e-15, 1e-6}, accuracy{1, 1e-4}

// pooled lends a method its memory.
type pooled struct {
	method
	pool sync.Pool
}

// with calls use with a vector of measurements, all zero, and an arena.
func (p *pooled) with(use func(y []complex128, work arena) error) error {
	memory, ok := p.pool.Get().(*arena)
	if !ok {
		memory = new(make(arena, p.size()+p.workSize()))
	}
	defer p.pool.Put(memory)
	work := *memory
	y := work.take(p.size())
	return use(y, work)
}

// iterative solves (A·C·Aᴴ + I)·z = y by conjugate gradients, with the diagonal
// as the preconditioner.
type iterative struct {
	*sensor
	maxSteps int
}

func (it iterative) workSize() int { return 3*it.size() + it.n*it.m + it.scratchSize() }

func (it iterative) load(dst []complex128, y cmat.Matrix, work arena) { it.sensor.load(dst, y, work) }

func (it iterative) sense(y, x []complex128, work arena) { it.measure(y, 1, x, work) }

func (it iterative) solve(x, residual []complex128, goal accuracy, work arena) error {
	step, vectors := work.take(len(x)), work.take(3*it.size())
	clear(x)
	return it.iterate(residual, goal, vectors, func(image, direction []complex128) {
		clear(step)
		it.spread(row(step), row(direction), work)
		it.measure(image, 1, step, work)
	}, func(length complex128, _ []complex128) { cmat.Axpy(x, length, step) })
}

// iterate has room for three vectors. In each step, correlate adds A·C·Aᴴ times a
// direction to its image, and then advance moves the solution along that direction.
func (it iterative) iterate(residual []complex128, goal accuracy, vectors arena,
	correlate func(image, direction []complex128), advance func(length complex128, direction []complex128),
) error {
	direction, next, image := vectors.take(it.size()), vectors.take(it.size()), vectors.take(it.size())
	it.weigh(direction, residual)
	rho := real(cmat.Dot(residual, direction))
	enough, noiseShare := goal.ofSignal*rho, goal.ofNoise*float64(it.size())+1e-26*cmat.Power(residual)
	for range it.maxSteps {
		if rho <= enough && cmat.Power(residual) <= noiseShare {
			return nil
		}
		copy(image, direction)
		correlate(image, direction)
		length := rho / real(cmat.Dot(direction, image))
		if !(length > 0) {
			break
		}
		advance(complex(length, 0), direction)
		cmat.Axpy(residual, complex(-length, 0), image)
		it.weigh(next, residual)
		last := rho
		rho = real(cmat.Dot(residual, next))
		cmat.Axpy(next, complex(rho/last, 0), direction)
		direction, next = next, direction
	}
	return ErrNotConverged
}
