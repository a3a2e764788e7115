package lmmse

import (
	"errors"
	"math"
	"math/cmplx"

	"hbtest/internal/cmat"
)

// Group is the slots that share a combiner and a noise covariance.
type Group struct {
	// Slots are rows of the precoders and of the measurements.
	Slots []int
	// Combiner is W, M×K.
	Combiner cmat.Matrix
	// Noise is the K×K covariance of a slot's noise. It may be singular where
	// the combiner is.
	Noise cmat.Matrix
}

// block is a group after changes of basis that leave its noise white. With Y
// the measurements of its slots, mix·Y·whiten = precoders·X·combiner + noise.
type block struct {
	slots     []int
	mix       cmat.Matrix // empty for the identity
	whiten    cmat.Matrix // K×K; a column of zeros for each dependent chain
	precoders cmat.Matrix
	combiner  cmat.Matrix // M×K; combinerᴴ·Rx·combiner is diagonal
}

func newBlock(c *Covariance, precoders cmat.Matrix, g Group) (block, error) {
	m, k := g.Combiner.Rows, g.Combiner.Cols
	b := block{slots: g.Slots, precoders: pickRows(precoders, g.Slots, nil), whiten: cmat.New(k, k), combiner: cmat.New(m, k)}
	whiten, err := whitener(g)
	if err != nil {
		return block{}, err
	}
	rank := whiten.Cols
	white := cmat.Product(g.Combiner, cmat.Conjugated, whiten)
	shaped := b.combiner.ColRange(0, rank)
	cmat.MulTo(shaped, c.Rx, cmat.Plain, white)
	_, turn, err := cmat.Eigen(cmat.HMul(white, shaped))
	if err != nil {
		return block{}, err
	}
	cmat.MulTo(b.whiten.ColRange(0, rank), whiten, cmat.Plain, turn)
	cmat.MulTo(b.combiner.ColRange(0, rank), white, cmat.Plain, turn)
	return b, nil
}

// whitener returns F, with a column per independent chain, such that a slot's
// measurements, as a row, have white noise once they are multiplied by F.
func whitener(g Group) (cmat.Matrix, error) {
	c, err := cmat.NewCholesky(g.Noise)
	regular := err == nil
	for i := range g.Noise.Rows {
		power := real(g.Noise.At(i, i))
		for j := range i + 1 {
			if cmat.Abs2(g.Noise.At(i, j)-cmplx.Conj(g.Noise.At(j, i))) > 1e-8*math.Abs(power*real(g.Noise.At(j, j))) {
				return cmat.Matrix{}, errNotCovariance
			}
		}
		regular = regular && cmat.Abs2(c.U.At(i, i)) > 1e-4*power
	}
	if regular {
		return c.InverseRoot().T(), nil
	}
	f, err := singularWhitener(g)
	return f.Conj(), err
}

var errNotCovariance = errors.New("its noise covariance is not Hermitian and positive semidefinite")

// singularWhitener returns F with Fᴴ·Noise·F = I, for noise of any rank.
func singularWhitener(g Group) (cmat.Matrix, error) {
	// Scaling the chains alike keeps a quiet one from passing for a dependent one.
	k := g.Noise.Rows
	scale := cmat.New(k, k)
	for i := range k {
		scale.Set(i, i, 1)
		if power := real(g.Noise.At(i, i)); power > 0 {
			scale.Set(i, i, complex(1/math.Sqrt(power), 0))
		}
	}
	scaled := cmat.Mul(scale, cmat.Mul(g.Noise, scale))
	values, vectors, err := cmat.Eigen(scaled)
	if err != nil {
		return cmat.Matrix{}, err
	}
	if values[k-1] < -1e-5 {
		return cmat.Matrix{}, errNotCovariance
	}
	vectors = cmat.Mul(scale, vectors)
	rank := 0
	for ; rank < k && values[rank] > 1e-11; rank++ {
		vectors.ColRange(rank, rank+1).Scale(complex(1/math.Sqrt(values[rank]), 0))
	}
	if rank < k && cmat.Mul(g.Combiner, vectors.ColRange(rank, k)).Power() > 1e-6*cmat.Mul(g.Combiner, scale).Power() {
		return cmat.Matrix{}, errors.New("it receives a signal with no noise at all; give every chain a noise level above 0")
	}
	return vectors.ColRange(0, rank), nil
}

// pickRows returns the listed rows of m: a view if they are neighbours, and
// otherwise a copy, in buffer unless that is nil.
func pickRows(m cmat.Matrix, rows []int, buffer []complex128) cmat.Matrix {
	neighbours := true
	for i, row := range rows {
		neighbours = neighbours && row == rows[0]+i
	}
	if neighbours {
		return m.RowRange(rows[0], rows[0]+len(rows))
	}
	if buffer == nil {
		buffer = make([]complex128, len(rows)*m.Cols)
	}
	picked := cmat.Wrap(len(rows), m.Cols, buffer)
	for i, row := range rows {
		copy(picked.Row(i), m.Row(row))
	}
	return picked
}

// decorrelated mixes the block's slots so that, under a Kronecker prior, all of
// its measurements are uncorrelated. At most N rows remain.
func (b block) decorrelated(c *Covariance) (block, error) {
	if b.precoders.Rows > b.precoders.Cols {
		if basis := cmat.Orthonormal(b.precoders); basis.Cols > 0 {
			b.mix = basis.H()
			b.precoders = cmat.Mul(b.mix, b.precoders)
		}
	}
	gram := cmat.MulH(cmat.Mul(b.precoders, c.Tx), b.precoders)
	if isDiagonal(gram) {
		return b, nil
	}
	_, turn, err := cmat.Eigen(gram)
	if err != nil {
		return block{}, err
	}
	b.precoders = cmat.HMul(turn, b.precoders)
	if b.mix.Rows == 0 {
		b.mix = turn.H()
	} else {
		b.mix = cmat.HMul(turn, b.mix)
	}
	return b, nil
}

// rounding is the relative size of what counts as exactly zero.
const rounding = 1e-14

func isDiagonal(gram cmat.Matrix) bool {
	var off float64
	for i := range gram.Rows {
		off += cmat.Power(gram.Row(i)[:i])
	}
	return math.Sqrt(off) <= rounding*gram.Trace()
}

// uncorrelatedWith reports whether a Kronecker prior leaves the two blocks'
// measurements uncorrelated, whatever their precoders.
func (b block) uncorrelatedWith(other block, c *Covariance) bool {
	overlap := cmat.HMul(b.combiner, cmat.Mul(c.Rx, other.combiner)).Power()
	return math.Sqrt(overlap) <= rounding*c.Rx.Trace()*math.Sqrt(b.combiner.Power()*other.combiner.Power())/float64(b.combiner.Cols)
}
