package sim

import (
	"math/cmplx"

	"gonum.org/v1/gonum/mat"

	"hbtest/driver"
	"hbtest/internal/cmat"
	"hbtest/internal/units"
)

// defaultReferenceGain is that of the phase reference's cable, relative to the
// mean path through random codes: a cable loses far less than the air.
const defaultReferenceGain units.Decibels = 30

// transfer fills dst with the gain from one transmit chain to each receive
// chain, relative to the path gain and without the chains' own gains.
// unsettled says for each end whether its shifters still hold their old states.
func (w *World) transfer(dst []complex128, chain int, unsettled [2]bool) {
	clear(dst)
	tx, rx := w.tx.truth.Array, w.rx.truth.Array
	if chain == tx.Chains {
		cable := defaultReferenceGain
		if w.config.ReferenceGain != nil {
			cable = *w.config.ReferenceGain
		}
		dst[rx.Chains] = complex(cable.Amplitude()*w.meanPath(), 0)
		return
	}
	sent, heard := w.tx.factors(unsettled[0]), w.rx.factors(unsettled[1])
	switch {
	case w.path == driver.Air:
		w.propagate(dst, w.channel, chain, sent, heard)
	case w.path == driver.KnownSource && chain == 0:
		combine(dst[:rx.Chains], heard, w.scene.KnownSource)
	case w.path == driver.KnownReceiver:
		for antenna, gain := range w.scene.KnownReceiver {
			dst[0] += gain * sent[tx.Index(antenna, chain)]
		}
	case w.path == driver.RxLoopback && chain == 0:
		for k := range rx.Chains {
			dst[k] = complex(w.meanPath(), 0)
		}
	case w.path == driver.TxLoopback:
		dst[0] = complex(w.meanPath(), 0)
	}
	if w.leakage != nil {
		for k := range rx.Chains {
			dst[k] += w.leakage[k*tx.Chains+chain]
		}
	}
}

// propagate adds to dst what each receive chain hears of a transmit chain.
func (w *World) propagate(dst []complex128, channel *mat.CDense, chain int, sent, heard []complex128) {
	tx := w.tx.truth.Array
	for antenna := range w.beam {
		w.beam[antenna] = cmplx.Conj(sent[tx.Index(antenna, chain)])
	}
	h := channel.RawCMatrix()
	for m := range w.field {
		w.field[m] = cmat.Dot(w.beam, h.Data[m*h.Stride:][:len(w.beam)])
	}
	combine(dst[:w.rx.truth.Chains], heard, w.field)
}

// combine adds each antenna's field to each chain, through the paths' factors.
func combine(dst, factors, field []complex128) {
	for antenna, x := range field {
		for chain, factor := range factors[antenna*len(dst):][:len(dst)] {
			dst[chain] += factor * x
		}
	}
}

// noiseShape is a square root of the covariance of the receive chains' noise,
// in units of the noise at one antenna.
type noiseShape struct {
	// lower is a triangular matrix, row by row.
	lower   []complex128
	version int
	path    driver.Path
}

// noiseFactor returns L with L·Lᴴ = σa²·WᴴW + σc²·I. Where chains coincide the
// matrix is singular, and L has columns of zeros.
func (w *World) noiseFactor() []complex128 {
	shape := &w.noise
	if shape.lower != nil && shape.version == w.rx.version && shape.path == w.path {
		return shape.lower
	}
	rx, size := w.rx.truth.Array, len(w.rx.gains)
	shape.version, shape.path, shape.lower = w.rx.version, w.path, resized(shape.lower, size*size)
	l := shape.lower
	clear(l)

	// A cable in place of the combiner brings as much noise, but unshared.
	shared := 0
	if w.path == driver.Air || w.path == driver.KnownSource {
		shared = rx.Chains
	}
	after := float64(w.config.NoiseAfterCombiner)
	factors := w.rx.factors(false)
	for antenna := range rx.Antennas {
		row := factors[antenna*rx.Chains:][:shared]
		for i, a := range row {
			a *= complex(1-after, 0)
			for j, b := range row[:i+1] {
				l[i*size+j] += a * cmplx.Conj(b)
			}
		}
	}
	for i := range size {
		if i >= shared {
			after = 1
		}
		l[i*size+i] += complex(after*float64(rx.AntennasPerChain()), 0)
	}
	factorSemidefinite(l, size)
	return l
}

// factorSemidefinite replaces a lower triangle by its Cholesky factor.
func factorSemidefinite(l []complex128, size int) {
	for j := range size {
		pivot := l[j*size:][:j+1]
		whole := real(pivot[j])
		for i := j; i < size; i++ {
			row := l[i*size:][:j+1]
			for k, p := range pivot[:j] {
				row[j] -= row[k] * cmplx.Conj(p)
			}
		}
		var scale complex128
		if rest := real(pivot[j]); rest > 1e-12*whole {
			scale = 1 / cmplx.Sqrt(complex(rest, 0))
		}
		for i := j; i < size; i++ {
			l[i*size+j] *= scale
		}
	}
}
