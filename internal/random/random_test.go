package random

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"testing"
)

func TestEveryKeyGivesItsOwnStream(t *testing.T) {
	seen := map[uint64]bool{}
	for seed := range uint64(8) {
		for _, purpose := range []string{"a", "b", "ab"} {
			for i := range 8 {
				for j := range 8 {
					first := Stream(seed, purpose, i, j).Uint64()
					if seen[first] || first != Stream(seed, purpose, i, j).Uint64() {
						t.Fatalf("the stream of (%d, %s, %d, %d) is shared or not repeatable", seed, purpose, i, j)
					}
					seen[first] = true
				}
			}
		}
	}
}

func TestFillNormalIsCircularGaussian(t *testing.T) {
	const n = 1 << 20
	draws := make([]complex128, n)
	FillNormal(draws, rand.NewPCG(1, 2))
	var mean, square complex128
	for _, x := range draws {
		mean, square = mean+x, square+x*x
	}
	if cmplx.Abs(mean) > 4*math.Sqrt(n) || cmplx.Abs(square) > 6*math.Sqrt(n) {
		t.Errorf("sums of x and x² are %v and %v, want about 0", mean, square)
	}
	// 4 lies in the tail, which has an algorithm of its own.
	for _, sigmas := range []float64{0.1, 0.5, 1, 2, 3, 4} {
		var beyond float64
		for _, x := range draws {
			for _, part := range []float64{real(x), imag(x)} {
				if math.Abs(part)*math.Sqrt2 > sigmas {
					beyond++
				}
			}
		}
		p := math.Erfc(sigmas / math.Sqrt2)
		if want := 2 * n * p; math.Abs(beyond-want) > 4*math.Sqrt(want*(1-p)) {
			t.Errorf("%v parts lie beyond %vσ, want %.0f", beyond, sigmas, want)
		}
	}
}
