package live

import (
	"encoding/json"
	"math"
	"math/cmplx"
	"slices"
	"testing"
	"time"

	"gonum.org/v1/gonum/dsp/fourier"
	"gonum.org/v1/gonum/mat"

	"hbtest/driver"
	"hbtest/internal/cmat"
	"hbtest/internal/experiment"
	"hbtest/internal/geometry"
	"hbtest/internal/sounding"
	"hbtest/internal/units"
)

const frequency = 2e9

func line(antennas int) driver.End {
	return driver.End{Positions: geometry.Line(antennas, geometry.SpeedOfLight/frequency/2)}
}

func wave(end driver.End, degrees float64) []complex128 {
	return geometry.Wavefront(end.Positions, frequency, degrees*math.Pi/180, 1e6)
}

func cellOf(degrees float64) int { return int((degrees + 90) / 180 * angleCells) }

func peakOf(values tenths) (int, float64) {
	return slices.Index(values, slices.Max(values)), slices.Max(values)
}

// One path has the gain MN between matched beams, however narrow they are.
func TestAPathShowsAtItsAngles(t *testing.T) {
	for _, size := range [][2]int{{16, 32}, {64, 256}} {
		wiring := driver.Wiring{Rx: line(size[0]), Tx: line(size[1]), Frequency: frequency}
		h := cmat.Mul(cmat.Wrap(size[0], 1, wave(wiring.Rx, 20.4)), cmat.Wrap(1, size[1], wave(wiring.Tx, -35.1)))
		at, peak := peakOf(NewAngles(&experiment.Trial{Estimate: h.CDense()}, wiring).Power.Values)
		want := units.DB(float64(size[0] * size[1]))
		if at/angleCells != cellOf(20.4) || at%angleCells != cellOf(-35.1) || peak > want+1e-6 || peak < want-2 {
			t.Errorf("%v: %.1f dB in cell %d, %d; want %.1f dB in %d, %d", size, peak, at/angleCells, at%angleCells, want, cellOf(20.4), cellOf(-35.1))
		}
	}
}

func TestABeamPointsAtItsSource(t *testing.T) {
	end := line(16)
	factors := wave(end, 20.25)
	cmat.ConjTo(factors, factors)
	if at, peak := peakOf(pattern(steering(end.Positions, frequency), factors)); at != cellOf(20.25) || math.Abs(peak-units.DB(16)) > 0.01 {
		t.Errorf("%.2f dB in cell %d", peak, at)
	}
}

func TestAToneReadsItsPowerAtItsFrequency(t *testing.T) {
	for _, length := range []int{32, 1000} {
		samples := make([]complex64, length)
		for i := range samples {
			samples[i] = complex64(cmplx.Rect(0.1, 2*math.Pi*float64(i)/8))
		}
		if at, peak := peakOf(spectrum(fourier.NewCmplxFFT(spectrumBins), samples)); at != spectrumBins*5/8 || math.Abs(peak+20) > 0.01 {
			t.Errorf("%d samples: %.2f dB in bin %d", length, peak, at)
		}
	}
}

func TestTenths(t *testing.T) {
	got, err := json.Marshal(tenths{0, -0.04, -0.26, 12.96, math.NaN(), math.Inf(-1)})
	if want := "[0,0,-0.3,13,null,null]"; string(got) != want {
		t.Errorf("got %s and %v, want %s", got, err, want)
	}
}

func TestEventsAreBoundedAt1024Antennas(t *testing.T) {
	const n = 1024
	h := mat.NewCDense(n, n, slices.Repeat([]complex128{-1e-7 - 2e-8i}, n*n))
	h.Set(8, 16, 10i)
	trial := NewTrial(&experiment.Trial{Estimate: h, Channel: h})
	if g := trial.Estimate.Gain; g.Step != [2]int{8, 8} || math.Abs(g.Values[g.Cols+2]-20) > 1e-9 {
		t.Errorf("steps %v, with %g dB at element 8, 16", g.Step, g.Values[g.Cols+2])
	}
	if text, err := json.Marshal(trial); err != nil || len(text) > 600e3 {
		t.Errorf("a trial takes %d bytes: %v", len(text), err)
	}
	reading := &sounding.Reading{Samples: slices.Repeat([][]complex64{make([]complex64, 1<<16)}, n), Peaks: make([]float64, n)}
	if text, err := json.Marshal(newCapture(excerpt(reading), 4e6)); err != nil || len(text) > 100e3 {
		t.Errorf("a capture takes %d bytes: %v", len(text), err)
	}
}

func TestWholeHistorySumsAsTheResultDoes(t *testing.T) {
	const trials = 2*maxPoints - 1
	h, err := WholeHistory(&experiment.Result{Trials: trials}, func(yield func(experiment.Record, error) bool) {
		for i := 0; i < trials && yield(experiment.Record{Index: i, Error: 1, Power: float64(1 + 18*(i%2))}, nil); i++ {
		}
	})
	if err != nil || len(h.Points) != maxPoints || math.Abs(*h.Points[0].NMSE+10) > 1e-9 || *h.Points[maxPoints-1].NMSE != 0 || h.Points[0].Misfit != nil {
		t.Errorf("%d points, the first %+v: %v", len(h.Points), h.Points[0], err)
	}
}

func TestAQuickRigShowsEachSettingInTurn(t *testing.T) {
	picker, now := capturePicker{settings: 3}, time.Now()
	var shown []int
	for range 4 {
		for setting := range 3 {
			if now = now.Add(time.Millisecond); picker.picks(sounding.Key{Purpose: sounding.Training, Setting: setting}, now) {
				shown = append(shown, setting)
			}
		}
		now = now.Add(200 * time.Millisecond)
	}
	if !slices.Equal(shown, []int{0, 1, 2, 0}) {
		t.Errorf("shown: %v", shown)
	}
}
