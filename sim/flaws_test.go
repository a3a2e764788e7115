package sim_test

import (
	"math"
	"math/cmplx"
	"slices"
	"testing"

	"hbtest/driver/rig"
)

// heard is what the model's first chain hears of a sample of 1.
const heard = (2 + 4i) / 16

func steady(length int) []complex64 { return slices.Repeat([]complex64{1}, length) }

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s is %.5g, want %.5g", what, got, want)
	}
}

func TestLeakageAndTheReceiversFlawsHaveTheirLevels(t *testing.T) {
	extra := func(change string, x complex64) complex128 {
		got := exchangeModel(t, openModel(t, change), slices.Repeat([]complex64{x}, 8), 0, 0)
		return complex128(got[0][4]) - heard*complex128(x)
	}
	// Through random codes, two antennas at each end give a mean path of 2.
	leakage := extra("sim.leakage=-20dB", 1)
	near(t, "the leakage", cmplx.Abs(leakage), 0.2, 1e-6)
	near(t, "its departure from linearity", cmplx.Abs(extra("sim.leakage=-20dB", 1i)-1i*leakage), 0, 1e-6)

	offset := extra("sim.dc_offset=-40dB", 1)
	near(t, "the DC offset", cmplx.Abs(offset), 0.01, 1e-6)
	near(t, "its change with the signal", cmplx.Abs(extra("sim.dc_offset=-40dB", 1i)-offset), 0, 1e-6)

	image := extra("sim.iq_imbalance=-20dB", 1)
	near(t, "the image", cmplx.Abs(image/heard), 0.1, 1e-5)
	near(t, "its departure from a conjugate", cmplx.Abs(extra("sim.iq_imbalance=-20dB", 1i)+1i*image), 0, 1e-6)
}

// 2 ppm of 2 GHz are 4 kHz, a thousandth of the sample rate. A Lorentzian line of
// width B gains a phase variance of 2πB each second.
func TestFreeRunningRadiosTurnAndWander(t *testing.T) {
	const length = 40000
	for change, want := range map[string][2]float64{
		"sim.frequency_offset=2ppm": {2 * math.Pi * 1e-3, 0}, "sim.phase_noise=100Hz": {0, 2 * math.Pi * 100 / 4e6},
	} {
		r := openModel(t, change)
		got := exchangeModel(t, r, steady(length), 0, 0)
		var mean, square float64
		for n := range length - 1 {
			step := cmplx.Phase(complex128(got[0][n+1] / got[0][n]))
			mean, square = mean+step/(length-1), square+step*step/(length-1)
		}
		near(t, change+": the mean step", mean, want[0], 1e-6+4*math.Sqrt(want[1]/length))
		near(t, change+": the steps' variance", square-mean*mean, want[1], 1e-9+0.03*want[1])
		near(t, change+": the change between the chains", cmplx.Abs(complex128(got[1][999]/got[0][999])-(-4-4i)/(2+4i)), 0, 1e-5)
		if again := exchangeModel(t, r, steady(8), 0, 0); cmplx.Abs(complex128(again[0][0]/got[0][0])-1) < 0.05 {
			t.Errorf("%s: two captures start at the same phase", change)
		}
	}
}

func TestChainsDriftSteadilyAndComeUpWithNewPhases(t *testing.T) {
	wide := []string{"rx={antennas: 64, network: direct}", "sim.drift=1deg", "sim.random_chain_phases=true"}
	config, err := openModel(t).Config.With(wide...)
	if err != nil {
		t.Fatal(err)
	}
	chains := func(opening string, trial int) []complex128 {
		r, err := config.Open(t.Context(), rig.Options{Opening: opening})
		if err == nil {
			defer func() { _ = r.Halt(t.Context()) }()
			err = r.BeginTrial(t.Context(), trial)
		}
		if err != nil {
			t.Fatal(err)
		}
		return slices.Clone(r.World.Truth().RxChains)
	}
	first, next, tenth, other := chains("run", 0), chains("run", 1), chains("run", 10), chains("calibrate", 0)
	var square float64
	var likeness complex128
	for k := range first {
		step := cmplx.Phase(next[k] / first[k])
		near(t, "the drift of ten trials", cmplx.Phase(tenth[k]/first[k]), 10*step, 1e-9)
		square, likeness = square+step*step/64, likeness+other[k]/first[k]/64
	}
	near(t, "the rms drift in degrees", math.Sqrt(square)*180/math.Pi, 1, 0.3)
	near(t, "the likeness of two openings", cmplx.Abs(likeness), 0, 3.0/8)
}
