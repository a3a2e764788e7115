// Package geometry places antennas and works out the wavefronts that reach them.
// Boresight is +z, and positive angles lie toward +x.
package geometry

import (
	"math"
	"math/cmplx"

	"hbtest/internal/cmat"
)

// SpeedOfLight is in m/s.
const SpeedOfLight = 299792458

// Line returns n positions along x, centred on 0. spacing is in metres.
func Line(n int, spacing float64) [][3]float64 {
	positions := make([][3]float64, n)
	for i := range positions {
		positions[i][0] = (float64(i) - float64(n-1)/2) * spacing
	}
	return positions
}

// PlaneWaves returns the phase of a far wave at each antenna (a row), from each
// angle (a column, in rad).
func PlaneWaves(positions [][3]float64, frequency float64, angles []float64) cmat.Matrix {
	waves, wavenumber := cmat.New(len(positions), len(angles)), 2*math.Pi*frequency/SpeedOfLight
	for j, angle := range angles {
		sin, cos := math.Sincos(angle)
		for i, p := range positions {
			waves.Set(i, j, cmplx.Rect(1, wavenumber*(p[0]*sin+p[2]*cos)))
		}
	}
	return waves
}

// Wavefront returns the gain between each antenna and a point at angle (rad)
// and distance (m) from the origin, relative to an antenna at the origin. The
// wave is spherical, and a longer way has the lower phase.
func Wavefront(positions [][3]float64, frequency, angle, distance float64) []complex128 {
	sin, cos := math.Sincos(angle)
	wavenumber := 2 * math.Pi * frequency / SpeedOfLight
	gains := make([]complex128, len(positions))
	for i, p := range positions {
		way := math.Hypot(math.Hypot(distance*sin-p[0], p[1]), distance*cos-p[2])
		gains[i] = cmplx.Rect(distance/way, -wavenumber*(way-distance))
	}
	return gains
}
