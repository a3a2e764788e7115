package priorfile

import (
	"fmt"
	"math"

	"hbtest/internal/cmat"
	"hbtest/training"
)

// checkConvention refuses a full covariance that agrees with St and Sr only if it
// is read another way. NumPy's reshape stacks rows, and MATLAB's cov gives the
// conjugate; either is a valid covariance, but of another channel.
func checkConvention(prior *training.Prior) error {
	st, sr, full := cmat.From(prior.Tx()), cmat.From(prior.Rx()), cmat.From(prior.Covariance())
	m, n := sr.Rows, st.Rows
	misfit := func(tx, rx cmat.Matrix) float64 {
		return math.Hypot(cmat.Distance(tx, st), cmat.Distance(rx, sr))
	}
	// Each misfit is held against a white covariance's, so white St and Sr fit any.
	white := math.Sqrt(max(st.Power()+sr.Power()-float64(m+n), 0))
	tx, rx := endOf(full, n, m, m, 1).Conj(), endOf(full, m, 1, n, m)
	if misfit(tx, rx) < white/2 {
		return nil
	}
	txOfRows, rxOfRows := endOf(full, n, 1, m, n).Conj(), endOf(full, m, n, n, 1)
	for _, other := range []struct {
		tx, rx cmat.Matrix
		what   string
	}{
		{tx.Conj(), rx.Conj(), "its conjugate does"},
		{txOfRows, rxOfRows, "it would as the covariance of H's stacked rows"},
		{txOfRows.Conj(), rxOfRows.Conj(), "its conjugate would as the covariance of H's stacked rows"},
		{tx.Conj(), rx, "it would with the conjugate of St"},
	} {
		if misfit(other.tx, other.rx) < white/8 {
			return fmt.Errorf("it does not agree with St and Sr, but %s; save St = E[HᴴH], Sr = E[HHᴴ] and E[hhᴴ], "+
				"where h is H(:) in MATLAB and H.ravel('F') in NumPy", other.what)
		}
	}
	return nil
}

// endOf sums a covariance over the other end's antennas, and scales it to a mean
// diagonal of 1. Each end has a number of antennas, and a step between them.
func endOf(full cmat.Matrix, size, step, others, otherStep int) cmat.Matrix {
	end := cmat.New(size, size)
	for i := range size {
		for j := range size {
			for k := range others {
				end.Data[i*size+j] += full.At(i*step+k*otherStep, j*step+k*otherStep)
			}
		}
	}
	end.Scale(complex(float64(size)/end.Trace(), 0))
	return end
}
