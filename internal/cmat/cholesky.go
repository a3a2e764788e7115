package cmat

import (
	"errors"
	"math"
)

// ErrNotPositive reports a matrix that is not positive definite.
var ErrNotPositive = errors.New("the matrix is not positive definite")

// Cholesky is the factorisation a = Uᴴ·U of a Hermitian positive definite matrix.
type Cholesky struct {
	// U is upper triangular, with a real diagonal.
	U Matrix
}

// NewCholesky factorises a, of which it reads the upper triangle.
func NewCholesky(a Matrix) (Cholesky, error) { return CholeskyInPlace(a.Clone()) }

// CholeskyInPlace is [NewCholesky] with a's own storage for U.
func CholeskyInPlace(a Matrix) (Cholesky, error) {
	mustMatch(a.Rows == a.Cols, a, a)
	const panel = 32
	n := a.Rows
	for first := 0; first < n; first += panel {
		end := min(first+panel, n)
		MulAdd(a.Slice(first, end, first, n), -1, a.Slice(0, first, first, end), Adjoint, a.Slice(0, first, first, n))
		for i := first; i < end; i++ {
			MulAdd(a.Slice(i, i+1, i, n), -1, a.Slice(first, i, i, i+1), Adjoint, a.Slice(first, i, i, n))
			row := a.Row(i)
			pivot := real(row[i])
			if !(pivot > 0) || math.IsInf(pivot, 0) {
				return Cholesky{}, ErrNotPositive
			}
			root := math.Sqrt(pivot)
			clear(row[:i])
			row[i] = complex(root, 0)
			Scale(complex(1/root, 0), row[i+1:])
		}
	}
	return Cholesky{U: a}, nil
}

// Whiten replaces b by U⁻ᴴ·b, whose columns are white if b's had covariance a.
func (c Cholesky) Whiten(b Matrix) {
	mustMatch(c.U.Rows == b.Rows, c.U, b)
	if b.Rows <= 1 {
		c.divide(b)
		return
	}
	head, corner, tail := c.split()
	top, bottom := b.RowRange(0, corner.Rows), b.RowRange(corner.Rows, b.Rows)
	head.Whiten(top)
	MulAdd(bottom, -1, corner, Adjoint, top)
	tail.Whiten(bottom)
}

// BackSubstitute replaces b by U⁻¹·b.
func (c Cholesky) BackSubstitute(b Matrix) {
	mustMatch(c.U.Rows == b.Rows, c.U, b)
	if b.Rows <= 1 {
		c.divide(b)
		return
	}
	head, corner, tail := c.split()
	top, bottom := b.RowRange(0, corner.Rows), b.RowRange(corner.Rows, b.Rows)
	tail.BackSubstitute(bottom)
	MulAdd(top, -1, corner, Plain, bottom)
	head.BackSubstitute(top)
}

func (c Cholesky) split() (head Cholesky, corner Matrix, tail Cholesky) {
	n := c.U.Rows
	return Cholesky{c.U.Slice(0, n/2, 0, n/2)}, c.U.Slice(0, n/2, n/2, n), Cholesky{c.U.Slice(n/2, n, n/2, n)}
}

func (c Cholesky) divide(b Matrix) {
	if b.Rows == 1 {
		b.Scale(complex(1/real(c.U.At(0, 0)), 0))
	}
}

// Solve returns a⁻¹·b.
func (c Cholesky) Solve(b Matrix) Matrix {
	x := b.Clone()
	c.Whiten(x)
	c.BackSubstitute(x)
	return x
}

// InverseRoot returns the lower triangular U⁻ᴴ, whose Gram matrix is a⁻¹.
func (c Cholesky) InverseRoot() Matrix {
	root := Identity(c.U.Rows)
	c.Whiten(root)
	return root
}

// Inverse returns a⁻¹.
func (c Cholesky) Inverse() Matrix { return Gram(c.InverseRoot()) }

// LogDet returns the natural logarithm of a's determinant.
func (c Cholesky) LogDet() float64 {
	var sum float64
	for i := range c.U.Rows {
		sum += 2 * math.Log(real(c.U.At(i, i)))
	}
	return sum
}
