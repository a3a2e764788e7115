package tune

import (
	"math"

	"hbtest/internal/cmat"
)

// realDot returns Re(conj(a)·b).
func realDot(a, b complex128) float64 { return real(a)*real(b) + imag(a)*imag(b) }

// normalize scales x to unit norm, unless it is 0, and returns the norm it had.
func normalize(x []complex128) float64 {
	norm := math.Sqrt(cmat.Power(x))
	if norm > 0 {
		cmat.Scale(complex(1/norm, 0), x)
	}
	return norm
}

// project takes x·frameᴴ·frame from x. The scratch has an element per row of frame.
func project(x []complex128, frame cmat.Matrix, scratch []complex128) {
	for i := range frame.Rows {
		scratch[i] = cmat.Dot(frame.Row(i), x)
	}
	for i := range frame.Rows {
		cmat.Axpy(x, -scratch[i], frame.Row(i))
	}
}

// deflate takes from x its part along each of the unit rows, in turn.
func deflate(x []complex128, rows cmat.Matrix) {
	for i := range rows.Rows {
		cmat.Axpy(x, -cmat.Dot(rows.Row(i), x), rows.Row(i))
	}
}

// orthonormalize makes each row a unit vector orthogonal to those above it, or
// zero if next to nothing of it is new.
func orthonormalize(rows cmat.Matrix) {
	for i := range rows.Rows {
		row := rows.Row(i)
		normalize(row)
		if deflate(row, rows.RowRange(0, i)); normalize(row) < 1e-6 {
			clear(row)
		}
	}
}

// product returns a·b, on all cores if it is large. Of a result that is known to
// be Hermitian, it computes little more than the upper triangle.
func product(a, b cmat.Matrix, hermitian bool) cmat.Matrix {
	const panel = 32
	if a.Rows*a.Cols*b.Cols < 1<<19 {
		return cmat.Mul(a, b)
	}
	dst := cmat.New(a.Rows, b.Cols)
	cmat.Each((a.Rows+panel-1)/panel, func(i int) {
		first, end, left := i*panel, min((i+1)*panel, a.Rows), 0
		if hermitian {
			left = first
		}
		cmat.MulAdd(dst.Slice(first, end, left, b.Cols), 1, a.RowRange(first, end), cmat.Plain, b.ColRange(left, b.Cols))
		if hermitian && end < a.Rows {
			dst.Slice(end, a.Rows, first, end).CopyAdjoint(dst.Slice(first, end, end, b.Cols))
		}
	})
	return dst
}
