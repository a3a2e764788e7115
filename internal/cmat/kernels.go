package cmat

// The kernels in pure Go.

func dotGo(x, y []complex128) complex128 {
	var rr, ii, ri, ir float64
	y = y[:len(x)]
	for i, a := range x {
		b := y[i]
		rr += real(a) * real(b)
		ii += imag(a) * imag(b)
		ri += real(a) * imag(b)
		ir += imag(a) * real(b)
	}
	return complex(rr+ii, ri-ir)
}

func axpyGo(dst []complex128, factor complex128, x []complex128) {
	dst = dst[:len(x)]
	for i, v := range x {
		dst[i] += factor * v
	}
}

// rotateGo sets (x, y) to (c·x − s·y, s·x + c·y).
func rotateGo(x, y []float64, c, s float64) {
	y = y[:len(x)]
	for i, a := range x {
		b := y[i]
		x[i], y[i] = c*a-s*b, s*a+c*b
	}
}

// gemmGo adds a·b to dst.
func gemmGo(dst *Matrix, a *operand, b *Matrix) {
	at := func(i, k int) complex128 {
		v := a.data[i*a.rowStep+k*a.colStep]
		return complex(a.re*real(v), a.im*imag(v))
	}
	for i := range dst.Rows {
		row := dst.Row(i)
		k := 0
		for ; k+4 <= b.Rows; k += 4 {
			a0, a1, a2, a3 := at(i, k), at(i, k+1), at(i, k+2), at(i, k+3)
			b0, b1 := b.Data[k*b.Stride:][:len(row)], b.Data[(k+1)*b.Stride:][:len(row)]
			b2, b3 := b.Data[(k+2)*b.Stride:][:len(row)], b.Data[(k+3)*b.Stride:][:len(row)]
			for j := range row {
				row[j] += (a0*b0[j] + a1*b1[j]) + (a2*b2[j] + a3*b3[j])
			}
		}
		for ; k < b.Rows; k++ {
			axpyGo(row, at(i, k), b.Row(k))
		}
	}
}

// projectGo adds t·(tᴴy) to z for each row t, with the vector kernels.
func projectGo(z []complex128, rows Matrix, y []complex128) {
	for i := range rows.Rows {
		Axpy(z, Dot(rows.Row(i), y), rows.Row(i))
	}
}
