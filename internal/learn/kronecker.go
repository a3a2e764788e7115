package learn

import (
	"context"
	"math"
	"math/cmplx"

	"hbtest/internal/cmat"
)

// kronecker is the covariance gain·(Stᵀ ⊗ Sr). Its ends have a mean eigenvalue of
// 1, and are held as the mean of XᴴX: X = H gives St, and X = Hᵀ gives Srᵀ.
type kronecker struct {
	ends [2]spectrum
	gain float64
}

const (
	txEnd = 0
	rxEnd = 1
)

func (k kronecker) tx() cmat.Matrix { return k.ends[txEnd].matrix() }
func (k kronecker) rx() cmat.Matrix { return k.ends[rxEnd].matrix().Conj() }

// covariance returns the covariance of H's stacked columns.
func (k kronecker) covariance() cmat.Matrix {
	st, sr := k.tx(), k.rx()
	m, n := sr.Rows, st.Rows
	full := cmat.New(m*n, m*n)
	for i := range n {
		for j := range n {
			full.Slice(i*m, (i+1)*m, j*m, (j+1)*m).AddScaled(cmat.Times(k.gain, st.At(j, i)), sr)
		}
	}
	return full
}

// rotate replaces each X of an end's stack by its coordinates in the eigenvectors.
func (k kronecker) rotate(stack cmat.Matrix, end int) {
	turned, other := cmat.Mul(stack, k.ends[end].vectors), k.ends[1-end].vectors
	for row := 0; row < stack.Rows; row += other.Rows {
		cmat.MulTo(stack.RowRange(row, row+other.Rows), other, cmat.Transposed, turned.RowRange(row, row+other.Rows))
	}
}

// variances returns the variance of each coordinate that rotate gives.
func (k kronecker) variances(end int) []float64 {
	var variances []float64
	for _, other := range k.ends[1-end].values {
		for _, own := range k.ends[end].values {
			variances = append(variances, k.gain*other*own)
		}
	}
	return variances
}

// kronecker returns the Kronecker part of a choice.
func (d *dataset) kronecker(ctx context.Context, c Choice) kronecker {
	key := Choice{Model: Kronecker, Mean: c.Mean, Shrinkage: c.Shrinkage, Toeplitz: c.Toeplitz}
	if c.Model == Sample {
		key = Choice{Model: Sample, Mean: c.Mean}
	}
	k, known := d.kroneckers[key]
	if known {
		return k
	}
	if key.Model == Sample {
		k = d.sampleKronecker(d.mean(c.Mean))
	} else {
		k = d.likeliestKronecker(ctx, key)
	}
	if d.kroneckers == nil {
		d.kroneckers = map[Choice]kronecker{}
	}
	d.kroneckers[key] = k
	return k
}

func (d *dataset) sampleKronecker(mean cmat.Matrix) kronecker {
	k := kronecker{gain: d.gain(mean)}
	m, n := d.dims()
	for end, size := range [2]int{txEnd: n, rxEnd: m} {
		sum := cmat.New(size, size)
		d.stacks(mean, end == rxEnd, func(stack cmat.Matrix) { sum.AddScaled(1, cmat.Gram(stack)) })
		sum.Scale(complex(float64(size)/(k.gain*float64(len(d.snapshots))*float64(m*n)), 0))
		k.ends[end] = decompose(sum)
		k.ends[end].lowerTo(float64(size))
	}
	return k
}

// searchEntries is the amount of data, in entries, that is enough to compare shrinkages.
const searchEntries = 1 << 16

func (d *dataset) forSearch() *dataset { return d.thinned(max(searchEntries/d.pairs(), 32)) }

// likeliestKronecker runs the flip-flop iteration: each end is fitted in turn
// with the other whitened away.
func (d *dataset) likeliestKronecker(ctx context.Context, c Choice) kronecker {
	const tolerance = 0.01
	mean, rounds := d.mean(c.Mean), 10
	var k kronecker
	if thin := d.forSearch(); thin != d {
		// From so good a start, a few passes over all the data are enough.
		k, rounds = thin.kronecker(ctx, c), 3
		k.gain = d.gain(mean)
	} else {
		k = d.kronecker(ctx, Choice{Model: Sample, Mean: c.Mean})
		k.ends = [2]spectrum{regularised(k.ends[txEnd].matrix(), c), regularised(k.ends[rxEnd].matrix(), c)}
	}
	for change := 1.0; rounds > 0 && change > tolerance && ctx.Err() == nil; rounds-- {
		change = 0
		for end, old := range k.ends {
			k.ends[end] = regularised(d.refit(k, end, mean), c)
			change = max(change, cmat.Distance(old.matrix(), k.ends[end].matrix())/math.Sqrt(float64(len(old.values))))
		}
	}
	return k
}

// refit is one expectation-maximisation step for one end: it fits the denoised
// snapshots, and adds the variance that remains in them.
func (d *dataset) refit(k kronecker, end int, mean cmat.Matrix) cmat.Matrix {
	size := len(k.ends[end].values)
	sum, factors := cmat.New(size, size), k.variances(end)
	for at, variance := range factors {
		wiener, other, own := variance/(variance+d.noise), k.ends[1-end].values[at/size], at%size
		factors[at] = wiener / math.Sqrt(other)
		sum.Set(own, own, sum.At(own, own)+complex(float64(len(d.snapshots))*wiener*d.noise/other, 0))
	}
	d.stacks(mean, end == rxEnd, func(stack cmat.Matrix) {
		k.rotate(stack, end)
		scaleColumns(cmat.Wrap(stack.Rows*size/len(factors), len(factors), stack.Data), factors)
		sum.AddScaled(1, cmat.Gram(stack))
	})
	if !(sum.Trace() > 0) { // Every snapshot equals the mean.
		return k.ends[end].matrix()
	}
	return cmat.MulH(cmat.Mul(k.ends[end].vectors, sum), k.ends[end].vectors)
}

// regularised moves one end's matrix, which it overwrites, toward a Toeplitz one
// and the identity, and scales it to a mean eigenvalue of 1.
func regularised(end cmat.Matrix, c Choice) spectrum {
	for lag := range end.Rows {
		var along complex128
		for i := range end.Rows - lag {
			along += end.At(i, i+lag)
		}
		along = cmat.Times(c.Toeplitz/float64(end.Rows-lag), along)
		for i := range end.Rows - lag {
			value := cmat.Times(1-c.Toeplitz, end.At(i, i+lag)) + along
			end.Set(i, i+lag, value)
			end.Set(i+lag, i, cmplx.Conj(value))
		}
	}
	s := decompose(end)
	var sum float64
	for _, value := range s.values {
		sum += max(value, 0)
	}
	for i, value := range s.values {
		s.values[i] = (1-c.Shrinkage)*max(value, 0)*float64(len(s.values))/sum + c.Shrinkage
	}
	return s
}
