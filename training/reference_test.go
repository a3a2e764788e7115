package training

import (
	"fmt"
	"testing"

	"hbtest/driver"
)

// The expected figures come from an independent NumPy model of the paper.

var referenceEnergies = []float64{1, 10, 64, 1e3, 1e4}

func wantDigital(t *testing.T, what string, p Problem, filled, equal float64, slots int) {
	t.Helper()
	got, used := designNMSE(t, Digital, p)
	wantNear(t, what+", water-filled", got, filled, 0.001)
	if slots > 0 && used != slots {
		t.Errorf("%s: %d slots, want %d", what, used, slots)
	}
	got, _ = designNMSE(t, DigitalEqual, p)
	wantNear(t, what+", equal", got, equal, 0.001)
}

func TestDigitalFigures(t *testing.T) {
	for i, want := range [][3]float64{{-2.976, -0.832, 7}, {-5.504, -3.289, 17}, {-8.345, -6.678, 37}, {-14.975, -14.118, 48}, {-22.435, -22.384, 64}} {
		wantDigital(t, fmt.Sprint("energy ", referenceEnergies[i]), lab1Problem(6, referenceEnergies[i]), want[0], want[1], int(want[2]))
	}
	for slots, want := range map[int][2]float64{4: {-4.036, -4.036}, 8: {-6.033, -6.033}, 16: {-7.720, -7.697}, 24: {-8.230, -8.096}, 32: {-8.328, -7.991}, 48: {-8.345, -7.319}} {
		p := lab1Problem(6, 64)
		p.Slots = slots
		wantDigital(t, fmt.Sprint(slots, " slots"), p, want[0], want[1], min(slots, 37))
	}
	for rho, want := range map[float64][2]float64{0: {-3.010, -3.010}, 0.2: {-3.337, -3.178}, 0.5: {-4.980, -4.134}, 0.95: {-13.308, -10.743}, 0.99: {-18.637, -15.025}} {
		wantDigital(t, fmt.Sprint("rho ", rho), paperProblem(32, 16, 8, 6, rho, 64), want[0], want[1], 0)
	}
	wantDigital(t, "64×32", paperProblem(64, 32, 16, 6, 0.8, 64), -7.246, -5.371, 58)
	wantDigital(t, "a short last block", paperProblem(10, 6, 4, 6, 0.8, 100), -11.859, -10.392, 13)
}

func TestSlotsThatWaterFillingUses(t *testing.T) {
	for m, want := range map[int][3]int{8: {16, 16, 16}, 16: {32, 25, 19}, 32: {64, 40, 26}, 64: {128, 66, 39}, 128: {217, 104, 61}} {
		for i, rho := range []float64{0.1, 0.5, 0.8} {
			if got := must(Design(t.Context(), Digital, paperProblem(16, m, 8, 6, rho, 64))).Slots(); got != want[i] {
				t.Errorf("M = %d, rho = %g: %d slots, want %d", m, rho, got, want[i])
			}
		}
	}
}

func meanOverSeeds(t *testing.T, method Method, p Problem, seeds int) float64 {
	t.Helper()
	var sum float64
	for seed := range seeds {
		p.Seed = uint64(seed)
		nmse, _ := designNMSE(t, method, p)
		sum += nmse
	}
	return sum / float64(seeds)
}

func TestRoundedFigures(t *testing.T) {
	// 12 bits stand for no rounding. The spread is that of a single start.
	bits, spreads := []int{12, 6, 4, 3, 2, 1}, []float64{0.03, 0.03, 0.1, 0.1, 0.55, 0.55}
	for i, wants := range [][]float64{
		{-2.96, -2.95, -2.90, -2.74, -2.15, -1.24},
		{-5.48, -5.47, -5.39, -5.15, -4.27, -3.04},
		{-8.32, -8.30, -8.17, -7.82, -6.72, -5.45},
		{-14.93, -14.90, -14.67, -14.00, -11.7, -9.4},
		{-22.36, -22.33, -21.96, -20.92, -16.5, -13.3},
	} {
		for j, want := range wants {
			seeds := 1
			if bits[j] < 4 {
				seeds = 6
			}
			got := meanOverSeeds(t, Paper, lab1Problem(bits[j], referenceEnergies[i]), seeds)
			wantNear(t, fmt.Sprintf("energy %g, %d bits", referenceEnergies[i], bits[j]), got, want, spreads[j])
		}
	}
}

func TestSubarrayFigure(t *testing.T) {
	p := lab1Problem(8, 64)
	p.Tx, p.Rx = idealEnd(32, 8, 8, driver.Subarray), idealEnd(16, 8, 8, driver.Subarray)
	wantNear(t, "subarrays", meanOverSeeds(t, Paper, p, 3), -7.99, 0.05)
}

func TestMeasuredErrorMatchesThePrediction(t *testing.T) {
	p := lab1Problem(6, 64)
	beams := designBeams(t, Paper, p)
	wantNear(t, "lab1", trialsNMSE(t, must(NewEstimator(LMMSE, p.Prior, beams)), p, beams, 300), beamsNMSE(t, p.Prior, beams), 0.25)
}
