package learn

import (
	"context"
	"math"

	"hbtest/internal/cmat"
)

// surprise returns the negative log-likelihood per entry of held under the choice
// fitted to train, as a mean over added white noise of variance floor.
//
// In the Kronecker eigenvectors the covariance is D + L·Lᴴ, with D diagonal and a
// column of L for each direction kept from the sample covariance. Woodbury's
// identity then needs a factorisation only of that rank.
func surprise(ctx context.Context, train, held *dataset, c Choice, floor float64) float64 {
	k, kept := train.split(ctx, c)
	var total float64
	// whitening holds the diagonal of D^-½.
	whitening := k.variances(rxEnd)
	for at, variance := range whitening {
		variance += held.noise + floor
		total += math.Log(variance) + floor/variance
		whitening[at] = 1 / math.Sqrt(variance)
	}
	count := float64(len(held.snapshots))
	x := held.vectors(train.mean(c.Mean))
	k.rotateRows(x)
	scaleColumns(x, whitening)
	total += x.Power() / count
	if len(kept.values) > 0 {
		l := kept.vectors.T()
		for i, value := range kept.values {
			cmat.Scale(complex(math.Sqrt(value), 0), l.Row(i))
		}
		k.rotateRows(l)
		scaleColumns(l, whitening)
		inner := cmat.Gram(l.H())
		inner.AddDiagonal(1)
		factor, _ := cmat.CholeskyInPlace(inner) // Its eigenvalues are at least 1.
		factor.Whiten(l)
		total += factor.LogDet() - cmat.MulH(l, x).Power()/count
		scaleColumns(l, whitening)
		total -= floor * l.Power()
	}
	return total / float64(held.pairs())
}

// rotateRows is rotate for rows that each hold a matrix's stacked columns.
func (k kronecker) rotateRows(rows cmat.Matrix) {
	m := len(k.ends[rxEnd].values)
	k.rotate(cmat.Wrap(rows.Rows*rows.Cols/m, m, rows.Data), rxEnd)
}

func scaleColumns(m cmat.Matrix, factors []float64) {
	for i := range m.Rows {
		row := m.Row(i)
		for j, factor := range factors {
			row[j] = cmat.Times(factor, row[j])
		}
	}
}
