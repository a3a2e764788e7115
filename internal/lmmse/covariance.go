// Package lmmse solves the linear Gaussian model of channel training: the
// estimate of a zero-mean channel from its slots, and that estimate's error.
//
// A channel is held transposed, X = Hᵀ (N×M), so that its elements in memory
// are H's stacked columns, and the slots that share a combiner W are the rows
// of V·X·conj(W). Below, A is that map with its noise whitened, and C is the
// channel's covariance. The estimate is C·Aᴴ·(A·C·Aᴴ + I)⁻¹·y, which never
// inverts C.
package lmmse

import (
	"math/rand/v2"
	"sync"

	"hbtest/internal/cmat"
	"hbtest/internal/random"
)

// Covariance is the operator C. It is immutable and safe for concurrent use.
type Covariance struct {
	// Tx and Rx are Stᵀ and Srᵀ. Without Full, C takes X to Tx·X·Rx.
	Tx, Rx cmat.Matrix
	// Full is the transpose of the MN×MN covariance, or empty. C takes X's
	// elements, as a row, to that row times Full.
	Full cmat.Matrix

	// Each root U has Uᴴ·U equal to its matrix.
	txRoot, rxRoot, fullRoot func() cmat.Matrix
}

// NewCovariance returns the operator of the positive semidefinite St, Sr and,
// unless it is empty, the covariance of H's stacked columns. It copies them.
func NewCovariance(st, sr, full cmat.Matrix) *Covariance {
	c := &Covariance{Tx: st.Conj(), Rx: sr.Conj(), Full: full.Conj()}
	c.txRoot, c.rxRoot, c.fullRoot = lazyRoot(c.Tx), lazyRoot(c.Rx), lazyRoot(c.Full)
	return c
}

// lazyRoot adds the least multiple of rounding error that lets a singular
// matrix be factorised.
func lazyRoot(a cmat.Matrix) func() cmat.Matrix {
	return sync.OnceValue(func() cmat.Matrix {
		for share := 1e-16; share < 1; share *= 10 {
			work := a.Clone()
			work.AddDiagonal(share * a.Trace())
			if c, err := cmat.CholeskyInPlace(work); err == nil {
				return c.U
			}
		}
		return cmat.New(a.Rows, a.Cols)
	})
}

// IsKronecker reports whether Tx and Rx are the whole of C.
func (c *Covariance) IsKronecker() bool { return c.Full.Rows == 0 }

// Trace returns the channel's mean power, summed over antenna pairs.
func (c *Covariance) Trace() float64 {
	if c.IsKronecker() {
		return c.Tx.Trace() * c.Rx.Trace()
	}
	return c.Full.Trace()
}

// Apply returns C applied to the transposed channel x.
func (c *Covariance) Apply(x cmat.Matrix) cmat.Matrix {
	if c.IsKronecker() {
		return cmat.Mul(c.Tx, cmat.Mul(x, c.Rx))
	}
	return cmat.Wrap(x.Rows, x.Cols, cmat.Mul(asRow(x.Clone()), c.Full).Data)
}

// Draw returns a random transposed channel.
func (c *Covariance) Draw(rng *rand.Rand) cmat.Matrix {
	white := cmat.New(c.Tx.Rows, c.Rx.Rows)
	for i := range white.Data {
		white.Data[i] = random.Normal(rng)
	}
	return c.colour(white)
}

// colour applies a square root of C to a matrix without gaps between its rows.
func (c *Covariance) colour(white cmat.Matrix) cmat.Matrix {
	if c.IsKronecker() {
		return cmat.HMul(c.txRoot(), cmat.Mul(white, c.rxRoot()))
	}
	return cmat.Wrap(white.Rows, white.Cols, cmat.Mul(asRow(white), c.fullRoot()).Data)
}

// asRow views a matrix without gaps between its rows as a single row.
func asRow(m cmat.Matrix) cmat.Matrix { return cmat.Wrap(1, m.Rows*m.Cols, m.Data) }
