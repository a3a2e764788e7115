package cmat

import "math"

// Polarizer finds the polar factors of many matrices of one shape, at least as
// tall as wide. It uses only products, and is far faster than [Polar] when the
// columns are already near to orthogonal.
type Polarizer struct{ given, next, gram Matrix }

// NewPolarizer returns the polarizer for rows×cols matrices.
func NewPolarizer(rows, cols int) Polarizer {
	return Polarizer{New(rows, cols), New(rows, cols), New(cols, cols)}
}

// Replace sets a, which has no gaps between its rows, to its polar factor, to
// about eight digits. It returns the sum of a's singular values.
func (p Polarizer) Replace(a Matrix) float64 {
	copy(p.given.Data, a.Data)
	if !p.newtonSchulz(a) {
		a.Copy(Polar(p.given))
	}
	return real(Dot(p.given.Data, a.Data))
}

// newtonSchulz repeats x ← x·(3I − xᴴx)/2, which takes every singular value
// between 0 and √3 to 1.
func (p Polarizer) newtonSchulz(a Matrix) bool {
	x, next := a, p.next
	for step := range 30 {
		p.gram.Zero()
		MulAdd(p.gram, -1, x, Adjoint, x)
		scale := 1.0
		if step == 0 {
			// Scale the mean square of the values to 1, or the largest to below 2.
			mean := -p.gram.Trace() / float64(a.Cols)
			spread := math.Sqrt(max(Power(p.gram.Data)-mean*mean*float64(a.Cols), 0))
			squared := 1 / max(mean, (mean+spread)/2)
			Scale(complex(squared, 0), p.gram.Data)
			scale = math.Sqrt(squared)
		}
		p.gram.AddDiagonal(1)
		miss := Power(p.gram.Data)
		p.gram.AddDiagonal(2)
		next.Zero()
		MulAdd(next, scale/2, x, Plain, p.gram)
		x, next = next, x
		if miss < 1e-8 {
			copy(a.Data, x.Data)
			return true
		}
	}
	return false
}
