//go:build !amd64 || noasm

package cmat

func dot(x, y []complex128) complex128                         { return dotGo(x, y) }
func axpy(dst []complex128, factor complex128, x []complex128) { axpyGo(dst, factor, x) }
func rotate(x, y []float64, c, s float64)                      { rotateGo(x, y, c, s) }
func gemm(dst *Matrix, a *operand, b *Matrix)                  { gemmGo(dst, a, b) }
func project(z []complex128, rows Matrix, y []complex128)      { projectGo(z, rows, y) }
