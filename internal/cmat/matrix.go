// Package cmat is dense complex linear algebra: products, factorisations and
// solves that gonum lacks.
//
// A [Matrix] is a small value that refers to its elements, as a slice does. A
// wrong shape is the programmer's fault and panics; a numerical problem is
// returned. Results do not depend on the number of cores.
package cmat

import (
	"fmt"
	"math"
	"math/cmplx"

	"gonum.org/v1/gonum/blas/cblas128"
	"gonum.org/v1/gonum/mat"
)

// Matrix is stored by rows: element (i, j) is Data[i*Stride+j]. Either
// dimension may be 0.
type Matrix struct {
	Rows, Cols, Stride int
	Data               []complex128
}

// New returns a matrix of zeros.
func New(rows, cols int) Matrix { return Wrap(rows, cols, make([]complex128, rows*cols)) }

// NewPadded is [New] for a matrix that is read by columns. A gap after each long
// row keeps a column's elements from competing for one place in the cache.
func NewPadded(rows, cols int) Matrix {
	if cols < 64 {
		return New(rows, cols)
	}
	return New(rows, (cols+3)&^3|4).ColRange(0, cols)
}

// Wrap returns a matrix that shares the start of data, which holds it row by row.
func Wrap(rows, cols int, data []complex128) Matrix {
	return Matrix{Rows: rows, Cols: cols, Stride: cols, Data: data[:rows*cols]}
}

// Identity returns the n×n identity.
func Identity(n int) Matrix {
	m := New(n, n)
	m.AddDiagonal(1)
	return m
}

// From returns a matrix that shares d's elements.
func From(d *mat.CDense) Matrix {
	raw := d.RawCMatrix()
	return Matrix{Rows: raw.Rows, Cols: raw.Cols, Stride: raw.Stride, Data: raw.Data}
}

// CDense returns a gonum matrix that shares m's elements.
func (m Matrix) CDense() *mat.CDense {
	d := new(mat.CDense)
	d.SetRawCMatrix(cblas128.General{Rows: m.Rows, Cols: m.Cols, Stride: m.Stride, Data: m.Data})
	return d
}

// At returns element (i, j).
func (m Matrix) At(i, j int) complex128 { return m.Data[i*m.Stride+j] }

// Set sets element (i, j).
func (m Matrix) Set(i, j int, v complex128) { m.Data[i*m.Stride+j] = v }

// Row returns row i, sharing its elements.
func (m Matrix) Row(i int) []complex128 {
	if m.Cols == 0 {
		return nil
	}
	return m.Data[i*m.Stride : i*m.Stride+m.Cols : i*m.Stride+m.Cols]
}

// Col returns a copy of column j.
func (m Matrix) Col(j int) []complex128 {
	col := make([]complex128, m.Rows)
	for i := range col {
		col[i] = m.At(i, j)
	}
	return col
}

// SetCol copies col into column j.
func (m Matrix) SetCol(j int, col []complex128) {
	for i := range m.Rows {
		m.Set(i, j, col[i])
	}
}

// Slice returns rows i0 ≤ i < i1 of columns j0 ≤ j < j1, sharing their elements.
func (m Matrix) Slice(i0, i1, j0, j1 int) Matrix {
	if i0 < 0 || i1 < i0 || i1 > m.Rows || j0 < 0 || j1 < j0 || j1 > m.Cols {
		panic(fmt.Sprintf("cmat: slice [%d:%d, %d:%d] of a %d×%d matrix", i0, i1, j0, j1, m.Rows, m.Cols))
	}
	if i0 == i1 || j0 == j1 {
		return Matrix{Rows: i1 - i0, Cols: j1 - j0}
	}
	return Matrix{Rows: i1 - i0, Cols: j1 - j0, Stride: m.Stride, Data: m.Data[i0*m.Stride+j0 : (i1-1)*m.Stride+j1]}
}

// RowRange returns rows first ≤ i < end, sharing their elements.
func (m Matrix) RowRange(first, end int) Matrix { return m.Slice(first, end, 0, m.Cols) }

// ColRange returns columns first ≤ j < end, sharing their elements.
func (m Matrix) ColRange(first, end int) Matrix { return m.Slice(0, m.Rows, first, end) }

// Clone returns a copy whose Stride equals its Cols.
func (m Matrix) Clone() Matrix {
	c := New(m.Rows, m.Cols)
	c.Copy(m)
	return c
}

// Copy sets m to src.
func (m Matrix) Copy(src Matrix) {
	mustMatch(m.Rows == src.Rows && m.Cols == src.Cols, m, src)
	for i := range m.Rows {
		copy(m.Row(i), src.Row(i))
	}
}

// Zero sets every element to 0.
func (m Matrix) Zero() {
	if m.Stride == m.Cols {
		clear(m.Data[:m.Rows*m.Cols])
		return
	}
	for i := range m.Rows {
		clear(m.Row(i))
	}
}

// T returns the transpose, as a copy.
func (m Matrix) T() Matrix {
	t := New(m.Cols, m.Rows)
	t.CopyTranspose(m)
	return t
}

// H returns the conjugate transpose, as a copy.
func (m Matrix) H() Matrix {
	h := New(m.Cols, m.Rows)
	h.CopyAdjoint(m)
	return h
}

// CopyTranspose sets m to srcᵀ. They must not overlap.
func (m Matrix) CopyTranspose(src Matrix) { m.copyTransposed(src, 1) }

// CopyAdjoint sets m to srcᴴ. They must not overlap.
func (m Matrix) CopyAdjoint(src Matrix) { m.copyTransposed(src, -1) }

func (m Matrix) copyTransposed(src Matrix, imagSign float64) {
	mustMatch(m.Rows == src.Cols && m.Cols == src.Rows, m, src)
	const tile = 8
	for first := 0; first < src.Rows; first += tile {
		end := min(first+tile, src.Rows)
		for j := range src.Cols {
			row := m.Data[j*m.Stride+first : j*m.Stride+end]
			for i := range row {
				v := src.Data[(first+i)*src.Stride+j]
				row[i] = complex(real(v), imagSign*imag(v))
			}
		}
	}
}

// Conj returns the elementwise conjugate, as a copy.
func (m Matrix) Conj() Matrix {
	c := New(m.Rows, m.Cols)
	for i := range m.Rows {
		ConjTo(c.Row(i), m.Row(i))
	}
	return c
}

// Scale multiplies m by factor, in place.
func (m Matrix) Scale(factor complex128) {
	for i := range m.Rows {
		Scale(factor, m.Row(i))
	}
}

// AddScaled adds factor·a to m.
func (m Matrix) AddScaled(factor complex128, a Matrix) {
	mustMatch(m.Rows == a.Rows && m.Cols == a.Cols, m, a)
	for i := range m.Rows {
		Axpy(m.Row(i), factor, a.Row(i))
	}
}

// AddDiagonal adds value to each element of the diagonal.
func (m Matrix) AddDiagonal(value float64) {
	for i := range min(m.Rows, m.Cols) {
		m.Data[i*m.Stride+i] += complex(value, 0)
	}
}

// Hermitize replaces a square m by (m + mᴴ)/2.
func (m Matrix) Hermitize() {
	mustMatch(m.Rows == m.Cols, m, m)
	for i := range m.Rows {
		for j := range i + 1 {
			mean := Times(0.5, m.At(i, j)+cmplx.Conj(m.At(j, i)))
			m.Set(j, i, cmplx.Conj(mean))
			m.Set(i, j, mean)
		}
	}
}

// Trace returns the real part of the sum of the diagonal.
func (m Matrix) Trace() float64 {
	var sum float64
	for i := range min(m.Rows, m.Cols) {
		sum += real(m.At(i, i))
	}
	return sum
}

// Power returns the squared Frobenius norm.
func (m Matrix) Power() float64 {
	var sum float64
	for i := range m.Rows {
		sum += Power(m.Row(i))
	}
	return sum
}

// IsFinite reports whether m is free of NaN and infinity.
func (m Matrix) IsFinite() bool {
	var zero complex128
	for i := range m.Rows {
		for _, v := range m.Row(i) {
			zero += Times(0, v)
		}
	}
	return !math.IsNaN(real(zero) + imag(zero))
}

// Distance returns the Frobenius norm of a − b.
func Distance(a, b Matrix) float64 {
	mustMatch(a.Rows == b.Rows && a.Cols == b.Cols, a, b)
	var sum float64
	for i := range a.Rows {
		other := b.Row(i)
		for j, v := range a.Row(i) {
			sum += Abs2(v - other[j])
		}
	}
	return math.Sqrt(sum)
}

func mustMatch(ok bool, a, b Matrix) {
	if !ok {
		panic(fmt.Sprintf("cmat: shapes %d×%d and %d×%d do not fit", a.Rows, a.Cols, b.Rows, b.Cols))
	}
}
