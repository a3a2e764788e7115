// Package pattern computes the power over angle of a line of isotropic elements.
//
// Positions are in wavelengths. Angles are in radians from broadside, positive
// toward larger positions: a wave to or from the angle θ is ahead by
// 2π·position·sin θ at an element. A beam is given as the factors by which the
// elements' signals are multiplied: a precoder, or the conjugate of a combiner.
package pattern

import (
	"math"
	"math/cmplx"

	"gonum.org/v1/gonum/floats"

	"hbtest/internal/cmat"
)

// Uniform returns the positions of evenly spaced elements.
func Uniform(elements int, spacing float64) []float64 {
	positions := make([]float64, elements)
	for i := range positions {
		positions[i] = float64(i) * spacing
	}
	return positions
}

// Angles returns count angles, at least 2, from −90° to 90°.
func Angles(count int) []float64 { return floats.Span(make([]float64, count), -math.Pi/2, math.Pi/2) }

// Steering returns the factors, of modulus 1, that point a beam at the angle.
func Steering(positions []float64, angle float64) []complex128 {
	factors := make([]complex128, len(positions))
	step := -2 * math.Pi * math.Sin(angle)
	for i, position := range positions {
		factors[i] = cmplx.Rect(1, step*position)
	}
	return factors
}

// Power returns the beam's linear gain at each angle, over that of one element
// with the same total power. It is at most the number of elements, and 0 for a
// beam of zeros.
func Power(factors []complex128, positions, angles []float64) []float64 {
	gains := make([]float64, len(angles))
	total := cmat.Power(factors)
	if total == 0 {
		return gains
	}
	for i, angle := range angles {
		gains[i] = cmat.Abs2(cmat.Dot(Steering(positions, angle), factors)) / total
	}
	return gains
}

// Channel returns the power that the M×N channel h passes between beams of unit
// norm: element [i][j] arrives from angles[i] and departs at angles[j].
func Channel(h cmat.Matrix, rxPositions, txPositions, angles []float64) [][]float64 {
	passed := cmat.Mul(cmat.Mul(steerings(rxPositions, angles), h), steerings(txPositions, angles).T())
	powers := make([][]float64, len(angles))
	for i := range powers {
		powers[i] = make([]float64, len(angles))
		for j, v := range passed.Row(i) {
			powers[i][j] = cmat.Abs2(v) / float64(h.Rows*h.Cols)
		}
	}
	return powers
}

func steerings(positions, angles []float64) cmat.Matrix {
	rows := cmat.New(len(angles), len(positions))
	for i, angle := range angles {
		copy(rows.Row(i), Steering(positions, angle))
	}
	return rows
}
