package sweep

import (
	"math"
	"testing"

	"hbtest/driver/rig"
	"hbtest/internal/experiment"
	"hbtest/training"
)

// The expected values in this file come from an independent NumPy model.

const paperRig = `
rigs:
  test:
    tx: {antennas: 32, chains: 8, bits: 6}
    rx: {antennas: 16, chains: 8, bits: 6}
    prior: {rho: 0.8, theta: 0.7rad}
    training: {energy: 64, trials: 1}
`

var digitalPair = []training.Method{training.Digital, training.DigitalEqual}

func testGrid(t *testing.T, request Request, changes ...string) *Grid {
	t.Helper()
	file, err := rig.Parse("test.yaml", ".", paperRig)
	if err != nil {
		t.Fatal(err)
	}
	config, err := file.Rig("")
	if err == nil {
		config, err = config.With(changes...)
	}
	if err != nil {
		t.Fatal(err)
	}
	grid, err := NewGrid(experiment.Spec{Config: config, Seed: 1}, request)
	if err != nil {
		t.Fatal(err)
	}
	return grid
}

func sweepRows(t *testing.T, vary string, methods []training.Method, changes ...string) []Row {
	t.Helper()
	rows, err := testGrid(t, Request{Vary: []string{vary}, Methods: methods}, changes...).Run(t.Context(), Options{})
	if err != nil {
		t.Fatal(err)
	}
	return rows
}

func TestPredictionsMatchTheReference(t *testing.T) {
	for _, c := range []struct {
		vary      string
		methods   []training.Method
		changes   []string
		want      []float64
		tolerance float64
	}{
		{"energy=0dB,10dB,64,30dB,40dB", digitalPair, nil, []float64{-2.976, -0.832, -5.504, -3.289, -8.345, -6.678, -14.975, -14.118, -22.435, -22.384}, 0.002},
		{"slots=4,8:32:8,48", digitalPair, nil, []float64{-4.036, -4.036, -6.033, -6.033, -7.720, -7.697, -8.230, -8.096, -8.328, -7.991, -8.345, -7.319}, 0.002},
		{"rho=0,0.2,0.5,0.95,0.99", digitalPair, nil, []float64{-3.010, -3.010, -3.337, -3.178, -4.980, -4.134, -13.308, -10.743, -18.637, -15.025}, 0.002},
		{"antennas=64x32", digitalPair, []string{"tx.chains=16", "rx.chains=16"}, []float64{-7.246, -5.371}, 0.002},
		{"antennas=10x6", digitalPair, []string{"tx.chains=4", "rx.chains=4", "training.energy=20dB"}, []float64{-11.859, -10.392}, 0.002},
		{"bits=6,4,3", []training.Method{training.Paper}, nil, []float64{-8.30, -8.17, -7.82}, 0.2},
	} {
		rows := sweepRows(t, c.vary, c.methods, c.changes...)
		for i, want := range c.want {
			if got := *rows[i].PredictedNMSE; math.Abs(got-want) > c.tolerance {
				t.Errorf("%v with %s: %.3f dB, want %.3f", rows[i].Point, rows[i].Method, got, want)
			}
		}
	}
}

func TestSlotsInUseMatchTheReference(t *testing.T) {
	request := Request{Vary: []string{"rx_antennas=8:32:x2", "rho=0.1,0.5,0.8"}, Methods: digitalPair[:1]}
	rows, err := testGrid(t, request, "tx.antennas=16").Run(t.Context(), Options{})
	if err != nil {
		t.Fatal(err)
	}
	for i, want := range []int{16, 16, 16, 32, 25, 19, 64, 40, 26} {
		if rows[i].Slots != want {
			t.Errorf("%v: %d slots, want %d", rows[i].Point, rows[i].Slots, want)
		}
	}
}

func TestMeasurementsMatchTheReference(t *testing.T) {
	// The reference is good to ±0.15. Ours gets half as much again as its 95%
	// interval, since there are twenty comparisons.
	rows := sweepRows(t, "energy=0dB,10dB,64,30dB,40dB", digitalPair, "training.trials=50")
	for i, want := range []float64{10.9, 4.4, 18.4, 11.2, 23.4, 19.0, 28.6, 27.7, 29.9, 29.9} {
		r := rows[i]
		if math.Abs(*r.SE-want) > 0.15+1.5**r.SEMargin || *r.SEMargin > 0.6 || math.Abs(*r.PerfectSE-30.5) > 0.5 {
			t.Errorf("%v with %s: SE %.2f ± %.2f, want %.1f; perfect %.2f", r.Point, r.Method, *r.SE, *r.SEMargin, want, *r.PerfectSE)
		}
		if math.Abs(*r.NMSE-*r.PredictedNMSE) > 1.5**r.NMSEMargin || *r.NMSEMargin > 0.3 {
			t.Errorf("%v with %s: NMSE %.2f ± %.2f, predicted %.2f", r.Point, r.Method, *r.NMSE, *r.NMSEMargin, *r.PredictedNMSE)
		}
	}
}
