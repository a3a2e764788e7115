package cmat

import "math"

// Abs2 returns |v|².
func Abs2(v complex128) float64 { return real(v)*real(v) + imag(v)*imag(v) }

// Times returns factor·v.
func Times(factor float64, v complex128) complex128 {
	return complex(factor*real(v), factor*imag(v))
}

// Unit returns v/|v|, or 1 if v is too small to have a phase.
func Unit(v complex128) complex128 {
	power := Abs2(v)
	if power < 1e-300 {
		return 1
	}
	return Times(1/math.Sqrt(power), v)
}

// Dot returns xᴴy.
func Dot(x, y []complex128) complex128 { return dot(x, y[:len(x)]) }

// Power returns ‖x‖².
func Power(x []complex128) float64 { return real(dot(x, x)) }

// Axpy adds factor·x to dst.
func Axpy(dst []complex128, factor complex128, x []complex128) { axpy(dst[:len(x)], factor, x) }

// Scale multiplies x by factor, in place.
func Scale(factor complex128, x []complex128) {
	for i := range x {
		x[i] *= factor
	}
}

// ConjTo sets dst to the conjugate of x. They may be the same slice.
func ConjTo(dst, x []complex128) {
	dst = dst[:len(x)]
	for i, v := range x {
		dst[i] = complex(real(v), -imag(v))
	}
}
