package lmmse

import (
	"hbtest/internal/cmat"
)

// sensor applies A and C·Aᴴ for a list of blocks. A vector of whitened
// measurements holds K numbers for each row of each block.
type sensor struct {
	blocks  []block
	starts  []int // the first row of each block, then the number of rows
	n, m, k int
	// byBlock says that it is cheaper to apply each combiner to the whole
	// channel once than to each of its slots.
	byBlock bool

	combiners cmat.Matrix // M×(blocks·K)
	precoders cmat.Matrix // stacked; only without byBlock
	// left is the stacked precoders and right the adjoint of the combiners, each
	// times its factor of a Kronecker prior.
	left, right cmat.Matrix
	full        cmat.Matrix
	// gains is the diagonal of A·C·Aᴴ under the Kronecker factors, and weights
	// is 1/(1 + gains).
	gains, weights []float64
}

func newSensor(c *Covariance, blocks []block, k int) *sensor {
	s := &sensor{blocks: blocks, starts: make([]int, 1, len(blocks)+1), n: c.Tx.Rows, m: c.Rx.Rows, k: k, full: c.Full}
	s.combiners = cmat.New(s.m, len(blocks)*k)
	for i, b := range blocks {
		s.starts = append(s.starts, s.starts[i]+b.precoders.Rows)
		s.combiners.ColRange(i*k, (i+1)*k).Copy(b.combiner)
	}
	byBlock, bySlot := passCosts(s.n, s.m, k, s.rows(), len(blocks))
	if s.byBlock = byBlock <= bySlot; !s.byBlock {
		s.precoders = cmat.New(s.rows(), s.n)
	}
	s.left, s.right = cmat.NewPadded(s.rows(), s.n), cmat.HMul(s.combiners, c.Rx)
	s.gains, s.weights = make([]float64, s.size()), make([]float64, s.size())
	rxGains := make([]float64, k)
	for i, b := range blocks {
		first, end := s.starts[i], s.starts[i+1]
		if !s.byBlock {
			s.precoders.RowRange(first, end).Copy(b.precoders)
		}
		for chain := range rxGains {
			var gain complex128
			for antenna, v := range s.right.Row(i*k + chain) {
				gain += v * b.combiner.At(antenna, chain)
			}
			rxGains[chain] = max(real(gain), 0)
		}
		shaped := s.left.RowRange(first, end)
		cmat.MulAdd(shaped, 1, b.precoders, cmat.Plain, c.Tx)
		for row := range shaped.Rows {
			txGain := max(real(cmat.Dot(shaped.Row(row), b.precoders.Row(row))), 0)
			for chain, rxGain := range rxGains {
				at := (first+row)*k + chain
				s.gains[at], s.weights[at] = txGain*rxGain, 1/(1+txGain*rxGain)
			}
		}
		if !c.IsKronecker() {
			shaped.Copy(b.precoders)
		}
	}
	if !c.IsKronecker() {
		s.right = s.combiners.H()
	}
	return s
}

// passCosts returns the multiplications of the two ways to apply A.
func passCosts(n, m, k, rows, blocks int) (byBlock, bySlot float64) {
	return float64(n*k) * (float64(rows) + float64(m)*float64(blocks)), float64(rows) * float64(m*(n+k))
}

func (s *sensor) rows() int { return s.starts[len(s.blocks)] }
func (s *sensor) size() int { return s.rows() * s.k }

// scratchSize is the length of the scratch that load, measure and spread need.
func (s *sensor) scratchSize() int {
	size := s.rows() * s.m
	if s.byBlock {
		size = s.n * s.combiners.Cols
	}
	for _, b := range s.blocks {
		size = max(size, 2*len(b.slots)*s.k)
	}
	return size
}

// part returns block i's rows of a vector of measurements.
func (s *sensor) part(y []complex128, i int) cmat.Matrix {
	return cmat.Wrap(s.starts[i+1]-s.starts[i], s.k, y[s.starts[i]*s.k:])
}

// load sets dst to the whitened form of the Q×K measurements y.
func (s *sensor) load(dst []complex128, y cmat.Matrix, scratch []complex128) {
	for i, b := range s.blocks {
		rows := pickRows(y, b.slots, scratch)
		if b.mix.Rows > 0 {
			mixed := cmat.Wrap(b.mix.Rows, s.k, scratch[len(b.slots)*s.k:])
			cmat.MulTo(mixed, b.mix, cmat.Plain, rows)
			rows = mixed
		}
		cmat.MulTo(s.part(dst, i), rows, cmat.Plain, b.whiten)
	}
}

// measure adds factor·A·x to y.
func (s *sensor) measure(y []complex128, factor float64, x, scratch []complex128) {
	channel := cmat.Wrap(s.n, s.m, x)
	if s.byBlock {
		combined := cmat.Wrap(s.n, s.combiners.Cols, scratch)
		cmat.MulTo(combined, channel, cmat.Plain, s.combiners)
		for i, b := range s.blocks {
			cmat.MulAdd(s.part(y, i), factor, b.precoders, cmat.Plain, combined.ColRange(i*s.k, (i+1)*s.k))
		}
		return
	}
	arriving := cmat.Wrap(s.rows(), s.m, scratch)
	cmat.MulTo(arriving, s.precoders, cmat.Plain, channel)
	for i, b := range s.blocks {
		cmat.MulAdd(s.part(y, i), factor, arriving.RowRange(s.starts[i], s.starts[i+1]), cmat.Plain, b.combiner)
	}
}

// spread adds C·Aᴴ·z to x, for each row z of zs and its row x of xs.
func (s *sensor) spread(xs, zs cmat.Matrix, scratch []complex128) {
	plain := xs
	if s.full.Rows > 0 {
		plain = cmat.New(xs.Rows, xs.Cols)
	}
	for i := range xs.Rows {
		s.gather(plain.Row(i), zs.Row(i), scratch)
	}
	if s.full.Rows > 0 {
		cmat.MulAdd(xs, 1, plain, cmat.Plain, s.full)
	}
}

// gather adds leftᴴ·z·right to x: C·Aᴴ·z under a Kronecker prior, else Aᴴ·z.
func (s *sensor) gather(x, z, scratch []complex128) {
	channel := cmat.Wrap(s.n, s.m, x)
	if s.byBlock {
		combined := cmat.Wrap(s.n, s.combiners.Cols, scratch)
		combined.Zero()
		for i := range s.blocks {
			cmat.MulAdd(combined.ColRange(i*s.k, (i+1)*s.k), 1, s.left.RowRange(s.starts[i], s.starts[i+1]), cmat.Adjoint, s.part(z, i))
		}
		cmat.MulAdd(channel, 1, combined, cmat.Plain, s.right)
		return
	}
	arriving := cmat.Wrap(s.rows(), s.m, scratch)
	arriving.Zero()
	for i := range s.blocks {
		cmat.MulAdd(arriving.RowRange(s.starts[i], s.starts[i+1]), 1, s.part(z, i), cmat.Plain, s.right.RowRange(i*s.k, (i+1)*s.k))
	}
	cmat.MulAdd(channel, 1, s.left, cmat.Adjoint, arriving)
}

// weigh sets dst to z times the weights.
func (s *sensor) weigh(dst, z []complex128) {
	dst, z = dst[:len(s.weights)], z[:len(s.weights)]
	for i, weight := range s.weights {
		dst[i] = cmat.Times(weight, z[i])
	}
}

// explained returns the power of the estimate from uncorrelated measurements.
func (s *sensor) explained() float64 {
	var sum float64
	for i := range s.blocks {
		for row := s.starts[i]; row < s.starts[i+1]; row++ {
			txPower := cmat.Power(s.left.Row(row))
			for chain := range s.k {
				sum += txPower * cmat.Power(s.right.Row(i*s.k+chain)) * s.weights[row*s.k+chain]
			}
		}
	}
	return sum
}

func row(x []complex128) cmat.Matrix { return cmat.Wrap(1, len(x), x) }

// arena hands out pieces of one allocation.
type arena []complex128

// take returns n zeros.
func (a *arena) take(n int) []complex128 {
	piece := (*a)[:n:n]
	*a = (*a)[n:]
	clear(piece)
	return piece
}
