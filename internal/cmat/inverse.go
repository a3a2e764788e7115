package cmat

// PackedInverse is the inverse of a Hermitian positive definite matrix, as Σ t·tᴴ
// over the rows t of a lower triangle. That is half the memory of the inverse
// itself, and stays accurate when the matrix is badly conditioned.
type PackedInverse struct {
	// bands holds the rows a few at a time, without the zeros to their right, end
	// to end in memory.
	bands []Matrix
}

const bandRows = 4

// PackedConjugateInverse returns the inverse of the conjugate of a.
func (c Cholesky) PackedConjugateInverse() PackedInverse {
	const panel = 16 * bandRows
	n := c.U.Rows
	var bands []Matrix
	data := make([]complex128, (n+bandRows)*(n+bandRows)/2)
	for first := 0; first < n; first += bandRows {
		end := min(first+bandRows, n)
		bands, data = append(bands, Wrap(end-first, end, data)), data[(end-first)*end:]
	}
	Each((n+panel-1)/panel, func(i int) {
		first := i * panel
		columns := New(n-first, min(panel, n-first))
		columns.AddDiagonal(1)
		Cholesky{c.U.Slice(first, n, first, n)}.Whiten(columns)
		for row := first; row < n; row++ {
			copy(bands[row/bandRows].Row(row % bandRows)[first:], columns.Row(row-first))
		}
	})
	return PackedInverse{bands}
}

// Row returns the i-th t, without its last zeros.
func (p PackedInverse) Row(i int) []complex128 { return p.bands[i/bandRows].Row(i % bandRows) }

// MulAdd adds the inverse times y to dst.
func (p PackedInverse) MulAdd(dst, y []complex128) {
	for _, band := range p.bands {
		project(dst, band, y)
	}
}
