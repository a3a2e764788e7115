package cmat

// Op says how a product reads its left factor. None of them copies it.
type Op uint8

// The ways to read a matrix a.
const (
	Plain      Op = 0                       // a
	Transposed Op = 1                       // aᵀ
	Conjugated Op = 2                       // the conjugate of a
	Adjoint       = Transposed | Conjugated // aᴴ
)

// Mul returns a·b.
func Mul(a, b Matrix) Matrix { return Product(a, Plain, b) }

// HMul returns aᴴ·b.
func HMul(a, b Matrix) Matrix { return Product(a, Adjoint, b) }

// MulH returns a·bᴴ.
func MulH(a, b Matrix) Matrix { return Product(a, Plain, b.H()) }

// Gram returns aᴴ·a, exactly Hermitian.
func Gram(a Matrix) Matrix {
	g := HMul(a, a)
	g.Hermitize()
	return g
}

// MulVec returns op(a)·x.
func MulVec(a Matrix, op Op, x []complex128) []complex128 {
	return Product(a, op, Wrap(len(x), 1, x)).Data
}

// Product returns op(a)·b.
func Product(a Matrix, op Op, b Matrix) Matrix {
	rows := a.Rows
	if op&Transposed != 0 {
		rows = a.Cols
	}
	dst := New(rows, b.Cols)
	MulAdd(dst, 1, a, op, b)
	return dst
}

// MulTo sets dst to op(a)·b. It must not overlap them.
func MulTo(dst, a Matrix, op Op, b Matrix) {
	dst.Zero()
	MulAdd(dst, 1, a, op, b)
}

// MulAdd adds factor·op(a)·b to dst, which must not overlap a or b.
func MulAdd(dst Matrix, factor float64, a Matrix, op Op, b Matrix) {
	left := operand{data: a.Data, rowStep: a.Stride, colStep: 1, re: factor, im: factor}
	rows, inner := a.Rows, a.Cols
	if op&Transposed != 0 {
		rows, inner = inner, rows
		left.rowStep, left.colStep = 1, a.Stride
	}
	if op&Conjugated != 0 {
		left.im = -factor
	}
	mustMatch(inner == b.Rows, a, b)
	mustMatch(dst.Rows == rows && dst.Cols == b.Cols, dst, b)
	if rows == 0 || inner == 0 || b.Cols == 0 {
		return
	}
	// The kernels check no bounds.
	_, _, _ = a.At(a.Rows-1, a.Cols-1), b.At(b.Rows-1, b.Cols-1), dst.At(rows-1, b.Cols-1)
	gemm(dst, left, b)
}

// operand is the left factor of a product: its element (i, k) is
// data[i*rowStep+k*colStep], with the real part times re and the imaginary
// part times im.
type operand struct {
	data             []complex128
	rowStep, colStep int
	re, im           float64
}
