package cmat

import (
	"math"
	"math/cmplx"
)

// rankTolerance is the share of the largest singular value, or of a column's
// norm, below which a direction counts as absent.
const rankTolerance = 1e-10

// SVD returns the thin decomposition a = u·diag(values)·vᴴ, largest value first.
// u and v have min(Rows, Cols) orthonormal columns, whatever a's rank. It uses
// Jacobi rotations, which are accurate but slow past a few hundred of them.
// The values are NaN if a is not finite.
func SVD(a Matrix) (u Matrix, values []float64, v Matrix) {
	if a.Rows < a.Cols {
		v, values, u = SVD(a.H())
		return u, values, v
	}
	n := a.Cols
	columns, scale := normalized(a.T())
	turns := Identity(n)
	negligible := columns.Power() * epsilon * epsilon
	for sweep, turned := 0, true; turned && sweep < 60; sweep++ {
		turned = false
		for i := range n {
			for j := range i {
				turned = orthogonalizePair(columns, turns, j, i, negligible) || turned
			}
		}
	}
	norms := make([]float64, n)
	for i := range norms {
		norms[i] = math.Sqrt(Power(columns.Row(i)))
	}
	values, u, v = make([]float64, n), New(n, a.Rows), New(n, n)
	for i, source := range descending(norms) {
		values[i] = norms[source] * scale
		v.SetCol(i, turns.Row(source))
		copy(u.Row(i), columns.Row(source))
		for axis := 0; !orthonormalize(u.Row(i), u.RowRange(0, i), 0.5/math.Sqrt(float64(a.Rows))) && axis < a.Rows; axis++ {
			clear(u.Row(i))
			u.Set(i, axis, 1)
		}
	}
	return u.T(), values, v
}

// orthogonalizePair turns rows i and j of both matrices so that those of x
// become orthogonal, and reports whether they were not.
func orthogonalizePair(x, turns Matrix, i, j int, negligible float64) bool {
	pi, pj, overlap := Power(x.Row(i)), Power(x.Row(j)), Dot(x.Row(i), x.Row(j))
	if !(Abs2(overlap) > 1e-29*pi*pj) || min(pi, pj) <= negligible {
		return false
	}
	zeta := (pj - pi) / (2 * math.Sqrt(Abs2(overlap)))
	t := math.Copysign(1, zeta) / (math.Abs(zeta) + math.Sqrt(1+zeta*zeta))
	c := 1 / math.Sqrt(1+t*t)
	s := Times(c*t, Unit(overlap))
	for _, m := range [2]Matrix{x, turns} {
		first, second := m.Row(i), m.Row(j)
		for k, a := range first {
			b := second[k]
			first[k], second[k] = Times(c, a)-cmplx.Conj(s)*b, s*a+Times(c, b)
		}
	}
	return true
}

// orthonormalize makes x a unit vector orthogonal to the orthonormal rows of
// basis. It reports false if no more than the given share of x's norm was left.
func orthonormalize(x []complex128, basis Matrix, share float64) bool {
	before := Power(x)
	for range 2 {
		for i := range basis.Rows {
			Axpy(x, -Dot(basis.Row(i), x), basis.Row(i))
		}
	}
	after := Power(x)
	if !(after > share*share*before) {
		return false
	}
	Scale(complex(1/math.Sqrt(after), 0), x)
	return true
}

// Orthonormal returns orthonormal columns that span a's, taken in order. There
// are fewer of them if a's are dependent.
func Orthonormal(a Matrix) Matrix {
	rows, _ := normalized(a.T())
	rank := 0
	for i := range rows.Rows {
		copy(rows.Row(rank), rows.Row(i))
		if rank < a.Rows && orthonormalize(rows.Row(rank), rows.RowRange(0, rank), rankTolerance) {
			rank++
		}
	}
	return rows.RowRange(0, rank).T()
}

// Polar returns the matrix with orthonormal columns (or rows) nearest to a.
func Polar(a Matrix) Matrix {
	u, _, v := SVD(a)
	return MulH(u, v)
}

// PseudoInverse returns the Moore-Penrose inverse of a.
func PseudoInverse(a Matrix) Matrix {
	u, values, v := SVD(a)
	right := u.H()
	for i, value := range values {
		if value <= rankTolerance*values[0] {
			clear(right.Row(i))
		} else {
			Scale(complex(1/value, 0), right.Row(i))
		}
	}
	return Mul(v, right)
}

// LeastSquares returns the x of least norm that minimises ‖a·x − b‖.
func LeastSquares(a, b Matrix) Matrix { return Mul(PseudoInverse(a), b) }
