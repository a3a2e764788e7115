package geometry

import (
	"math"
	"math/cmplx"
	"testing"
)

func TestFarSourceGivesAPlaneWave(t *testing.T) {
	// At half a wavelength and 30°, each antenna toward the source leads by 90°.
	gains := Wavefront(Line(4, 0.5), SpeedOfLight, math.Pi/6, 1e6)
	for i := range 3 {
		if ratio := gains[i+1] / gains[i]; cmplx.Abs(ratio-1i) > 1e-4 {
			t.Errorf("antenna %d over %d is %v, want i", i+2, i+1, ratio)
		}
		if plane := PlaneWaves(Line(4, 0.5), SpeedOfLight, []float64{0, math.Pi / 6}).At(i, 1); cmplx.Abs(plane-gains[i]) > 1e-4 {
			t.Errorf("antenna %d has %v in the plane wave, and %v from afar", i+1, plane, gains[i])
		}
	}
}

func TestNearSourceGivesASphericalWave(t *testing.T) {
	// A 3-4-5 triangle: the outer antennas are 1 m farther, a quarter wavelength.
	gains := Wavefront(Line(3, 3), SpeedOfLight/4.0, 0, 4)
	for i, want := range []complex128{-0.8i, 1, -0.8i} {
		if cmplx.Abs(gains[i]-want) > 1e-7 {
			t.Errorf("antenna %d has %v, want %v", i+1, gains[i], want)
		}
	}
}
