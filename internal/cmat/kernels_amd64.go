//go:build !noasm

package cmat

import "golang.org/x/sys/cpu"

//go:generate go run -C gen . -out ../avx_amd64.s -stubs ../avx_amd64.go -pkg cmat

var (
	hasAVX2   = cpu.X86.HasAVX2 && cpu.X86.HasFMA
	hasAVX512 = hasAVX2 && cpu.X86.HasAVX512F && cpu.X86.HasAVX512DQ
)

func dot(x, y []complex128) complex128 {
	if !hasAVX2 {
		return dotGo(x, y)
	}
	return complex(dotAVX2(x, y))
}

func axpy(dst []complex128, factor complex128, x []complex128) {
	if !hasAVX2 {
		axpyGo(dst, factor, x)
		return
	}
	axpyAVX2(x, dst, real(factor), imag(factor))
}

func rotate(x, y []float64, c, s float64) {
	if !hasAVX2 {
		rotateGo(x, y, c, s)
		return
	}
	rotateAVX2(x, y[:len(x)], c, s)
}

func gemm(dst *Matrix, a *operand, b *Matrix) {
	if !hasAVX2 {
		gemmGo(dst, a, b)
		return
	}
	for j := 0; j < dst.Cols; {
		c, strip := &dst.Data[j], &b.Data[j]
		switch left := dst.Cols - j; {
		case left >= 8 && hasAVX512:
			strip8AVX512(c, &a.data[0], strip, dst.Rows, b.Rows, dst.Stride, a.rowStep, a.colStep, b.Stride, a.re, a.im)
			j += 8
		case left >= 4 && hasAVX512:
			strip4AVX512(c, &a.data[0], strip, dst.Rows, b.Rows, dst.Stride, a.rowStep, a.colStep, b.Stride, a.re, a.im)
			j += 4
		case left >= 4:
			strip4AVX2(c, &a.data[0], strip, dst.Rows, b.Rows, dst.Stride, a.rowStep, a.colStep, b.Stride, a.re, a.im)
			j += 4
		case left >= 2:
			strip2AVX2(c, &a.data[0], strip, dst.Rows, b.Rows, dst.Stride, a.rowStep, a.colStep, b.Stride, a.re, a.im)
			j += 2
		default:
			strip1AVX2(c, &a.data[0], strip, dst.Rows, b.Rows, dst.Stride, a.rowStep, a.colStep, b.Stride, a.re, a.im)
			j++
		}
	}
}

func project(z []complex128, rows Matrix, y []complex128) {
	if !hasAVX2 || rows.Rows != 4 || rows.Cols%4 != 0 || rows.Stride != rows.Cols {
		projectGo(z, rows, y)
		return
	}
	_, _, _ = z[rows.Cols-1], y[rows.Cols-1], rows.Data[4*rows.Cols-1]
	if hasAVX512 {
		projectAVX512(&z[0], &rows.Data[0], &y[0], rows.Cols)
	} else {
		projectAVX2(&z[0], &rows.Data[0], &y[0], rows.Cols)
	}
}
