package pattern

import (
	"math"
	"testing"

	"hbtest/internal/cmat"
)

func TestASteeredBeamFollowsTheArrayFactor(t *testing.T) {
	const n, spacing = 8, 0.5
	// Each element lags the last by 90°, which points at 30°.
	beam := []complex128{3, -3i, -3, 3i, 3, -3i, -3, 3i}
	angles := Angles(50)
	for i, got := range Power(beam, Uniform(n, spacing), angles) {
		half := math.Pi * spacing * (math.Sin(angles[i]) - 0.5)
		if want := math.Pow(math.Sin(n*half)/math.Sin(half), 2) / n; math.Abs(got-want) > 1e-9 {
			t.Errorf("at %.3f rad: got %g, want %g", angles[i], got, want)
		}
	}
	if got := Power(make([]complex128, n), Uniform(n, spacing), angles)[0]; got != 0 {
		t.Errorf("a silent beam has gain %g", got)
	}
}

func TestOnePathPeaksAtItsAngles(t *testing.T) {
	angles, rx, tx := Angles(19), []float64{0, 0.4, 1.1}, Uniform(4, 0.5)
	h := cmat.Mul(cmat.Wrap(3, 1, Steering(rx, angles[5])), cmat.Wrap(1, 4, Steering(tx, angles[12]))).Conj()
	for i, row := range Channel(h, rx, tx, angles) {
		for j, got := range row {
			if atPeak := math.Abs(got-12) < 1e-9; atPeak != (i == 5 && j == 12) {
				t.Errorf("[%d][%d] = %g", i, j, got)
			}
		}
	}
}
