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
	if b.Rows*b.Cols <= cached && rows < worthSharing/cached {
		gemm(&dst, &left, &b)
		return
	}
	gemmInBlocks(dst, left, b)
}

const (
	// cached is the number of elements that fit well in a first-level cache.
	cached = 2048
	// worthSharing is the number of multiplications that repay waking another core.
	worthSharing = 1 << 19
)

// gemmInBlocks cuts a large product into pieces that stay in the caches. The
// cuts depend on the shapes alone.
func gemmInBlocks(dst Matrix, a operand, b Matrix) {
	const tileRows, tileCols = 32, 256
	depth := 64
	if dst.Rows < 8 { // b is hardly used again, so read it nearly in order
		depth = 16
	}
	across := (dst.Cols + tileCols - 1) / tileCols
	tile := func(t int) {
		i, j := t/across*tileRows, t%across*tileCols
		part := dst.Slice(i, min(i+tileRows, dst.Rows), j, min(j+tileCols, dst.Cols))
		for k := 0; k < b.Rows; k += depth {
			left, right := a, b.Slice(k, min(k+depth, b.Rows), j, j+part.Cols)
			left.data = a.data[i*a.rowStep+k*a.colStep:]
			gemm(&part, &left, &right)
		}
	}
	tiles := (dst.Rows + tileRows - 1) / tileRows * across
	if float64(dst.Rows)*float64(b.Rows*b.Cols) >= worthSharing {
		Each(tiles, tile)
		return
	}
	for t := range tiles {
		tile(t)
	}
}

// operand is the left factor of a product: its element (i, k) is
// data[i*rowStep+k*colStep], with the real part times re and the imaginary
// part times im.
type operand struct {
	data             []complex128
	rowStep, colStep int
	re, im           float64
}
