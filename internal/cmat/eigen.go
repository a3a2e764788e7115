package cmat

import (
	"cmp"
	"errors"
	"math"
	"math/cmplx"
	"slices"
)

// ErrNotFinite reports a matrix that holds NaN or infinity.
var ErrNotFinite = errors.New("the matrix holds NaN or infinity")

const epsilon = 0x1p-52

// Eigen returns the eigenvalues of a Hermitian matrix, largest first, and its
// orthonormal eigenvectors as columns: a = vectors·diag(values)·vectorsᴴ.
func Eigen(a Matrix) (values []float64, vectors Matrix, err error) {
	mustMatch(a.Rows == a.Cols, a, a)
	if !a.IsFinite() {
		return nil, Matrix{}, ErrNotFinite
	}
	n := a.Rows
	work, scale := normalized(a)
	work.Hermitize()
	diagonal, off, phases := tridiagonalize(work)
	rows, err := diagonalize(diagonal, off)
	if err != nil {
		return nil, Matrix{}, err
	}
	values, vectors = make([]float64, n), NewPadded(n, n)
	for j, source := range descending(diagonal) {
		values[j] = diagonal[source] * scale
		for i, v := range rows[source*n : (source+1)*n] {
			vectors.Set(i, j, Times(v, phases[i]))
		}
	}
	reflectBack(vectors, work)
	if vectors.Stride != n {
		vectors = vectors.Clone()
	}
	return values, vectors, nil
}

// Sqrt returns the Hermitian square root of a positive semidefinite matrix.
// Negative eigenvalues count as 0.
func Sqrt(a Matrix) (Matrix, error) {
	values, vectors, err := Eigen(a)
	if err != nil {
		return Matrix{}, err
	}
	return Compose(vectors, values, func(v float64) float64 { return math.Sqrt(max(v, 0)) }), nil
}

// Compose returns vectors·diag(f(values))·vectorsᴴ.
func Compose(vectors Matrix, values []float64, f func(float64) float64) Matrix {
	right := vectors.H()
	for i, v := range values {
		Scale(complex(f(v), 0), right.Row(i))
	}
	composed := Mul(vectors, right)
	composed.Hermitize()
	return composed
}

// normalized returns a/scale, with a power of two for scale that keeps squares
// from overflowing or vanishing.
func normalized(a Matrix) (Matrix, float64) {
	work := NewPadded(a.Rows, a.Cols)
	work.Copy(a)
	var largest float64
	for _, v := range work.Data {
		if size := math.Abs(real(v)) + math.Abs(imag(v)); size > largest {
			largest = size
		}
	}
	_, exponent := math.Frexp(largest)
	exponent = min(max(exponent, -1000), 1000)
	work.Scale(complex(math.Ldexp(1, -exponent), 0))
	return work, math.Ldexp(1, exponent)
}

// descending returns the indices of values from the largest to the smallest.
func descending(values []float64) []int {
	order := make([]int, len(values))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(i, j int) int { return cmp.Compare(values[j], values[i]) })
	return order
}

// tridiagonalize finds a = Q·D·T·Dᴴ·Qᴴ, with T real and tridiagonal and
// D = diag(phases). Q is the product of the reflectors I − v·vᴴ; row k of a is
// left holding the k-th vᴴ.
func tridiagonalize(a Matrix) (diagonal, off []float64, phases []complex128) {
	n := a.Rows
	diagonal, off, phases = make([]float64, n), make([]float64, n), make([]complex128, n)
	scratch := make([]complex128, 3*n)
	phase := complex(1, 0)
	for k := range n {
		diagonal[k], phases[k] = real(a.At(k, k)), phase
		clear(a.Row(k)[:k+1])
		v := a.Row(k)[k+1:]
		norm := math.Sqrt(Power(v))
		if norm < 1e-100 {
			clear(v)
			continue
		}
		sign := Unit(v[0])
		off[k], phase = norm, Unit(-phase*cmplx.Conj(sign))
		factor := 1 / math.Sqrt(norm*(norm+math.Sqrt(Abs2(v[0]))))
		v[0] += Times(norm, sign)
		Scale(complex(factor, 0), v)

		// rest −= v·wᴴ + w·vᴴ, with w = rest·v − (vᴴ·rest·v/2)·v.
		rest := a.Slice(k+1, n, k+1, n)
		rows := Wrap(3, len(v), scratch)
		copy(rows.Row(0), v)
		copy(rows.Row(2), v)
		MulTo(rows.RowRange(1, 2), rows.RowRange(0, 1), Plain, rest)
		Axpy(rows.Row(1), complex(-real(Dot(v, rows.Row(1)))/2, 0), v)
		MulAdd(rest, -1, rows.RowRange(0, 2), Adjoint, rows.RowRange(1, 3))
	}
	return diagonal, off, phases
}

// reflectBack multiplies x from the left by the Q of tridiagonalize, a panel of
// reflectors at a time.
func reflectBack(x, reflectors Matrix) {
	n := x.Rows
	panel := min(1+n/16, 32)
	scratch, adjoints, overlaps := NewPadded(panel, n), New(n, panel), New(panel, panel)
	for end := n - 1; end > 0; end -= panel {
		first := max(end-panel, 0)
		vh, rest := reflectors.Slice(first, end, first+1, n), x.RowRange(first+1, n)
		v, overlap, amounts := adjoints.Slice(0, vh.Cols, 0, vh.Rows), overlaps.Slice(0, vh.Rows, 0, vh.Rows), scratch.RowRange(0, vh.Rows)
		v.CopyAdjoint(vh)
		if vh.Rows > 1 {
			MulTo(overlap, vh, Plain, v)
		}
		MulTo(amounts, vh, Plain, rest)
		for i := vh.Rows - 2; i >= 0; i-- {
			MulAdd(amounts.RowRange(i, i+1), -1, overlap.Slice(i, i+1, i+1, vh.Rows), Plain, amounts.RowRange(i+1, vh.Rows))
		}
		MulAdd(rest, -1, v, Plain, amounts)
	}
}

// diagonalize runs implicit QL on a real tridiagonal matrix of norm about 1 or
// more. It leaves the eigenvalues in d and returns the eigenvectors, row by row.
func diagonalize(d, e []float64) ([]float64, error) {
	n := len(d)
	z := make([]float64, n*n)
	var norm float64
	for i := range n {
		z[i*n+i] = 1
		norm = max(norm, math.Abs(d[i])+math.Abs(e[i]))
	}
	for low, sweeps := 0, 0; low < n; {
		high := low
		for high < n-1 && math.Abs(e[high]) > epsilon*norm {
			high++
		}
		if high == low {
			low++
			continue
		}
		if sweeps++; sweeps > 60*n {
			return nil, errors.New("the eigenvalues did not converge")
		}
		g := (d[low+1] - d[low]) / (2 * e[low])
		g = d[high] - d[low] + e[low]/(g+math.Copysign(math.Sqrt(g*g+1), g))
		s, c, p := 1.0, 1.0, 0.0
		i := high - 1
		for ; i >= low; i-- {
			f, b := s*e[i], c*e[i]
			r := math.Sqrt(f*f + g*g)
			if e[i+1] = r; r == 0 {
				break
			}
			s, c = f/r, g/r
			g = d[i+1] - p
			r = (d[i]-g)*s + 2*c*b
			p = s * r
			d[i+1] = g + p
			g = c*r - b
			rotate(z[i*n:(i+1)*n], z[(i+1)*n:(i+2)*n], c, s)
		}
		d[i+1] -= p
		if i < low {
			e[low] = g
		}
		e[high] = 0
	}
	return z, nil
}
