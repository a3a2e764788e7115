package sim_test

import (
	"math"
	"math/cmplx"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"hbtest/driver"
	"hbtest/driver/rig"
)

// openModel opens a 2×2 rig of 2-bit shifters with no path loss, next to no noise,
// no delay, and the channel [1 2i; 3 4]/16.
func openModel(t *testing.T, changes ...string) *rig.Rig {
	t.Helper()
	file, err := rig.Parse("model", ".", `
rigs:
  model:
    tx: {antennas: 2, chains: 1, bits: 2}
    rx: {antennas: 2, chains: 2, bits: 2}
    ceiling: {peak: 1}
    sim: {path_gain: 0dB, noise: -200dB, delay: 0s}`)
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
	r, err := config.Open(t.Context(), rig.Options{Snapshots: []*mat.CDense{mat.NewCDense(2, 2, []complex128{1. / 16, 2i / 16, 3. / 16, 4. / 16})}})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = r.Halt(t.Context()) })
	return r
}

// Through these settings v = (1, i), and the chains add and subtract the antennas:
// they hear (2+4i)/16 and (−4−4i)/16.
var (
	modelTx = driver.Setting{{Phase: 0}, {Phase: 1}}
	modelRx = driver.Setting{{Phase: 0}, {Phase: 0}, {Phase: 0}, {Phase: 2}}
)

func exchangeModel(t *testing.T, r *rig.Rig, waveform []complex64, attenuation, gain float64) [][]complex64 {
	t.Helper()
	capture := [][]complex64{make([]complex64, len(waveform)), make([]complex64, len(waveform))}
	if err := r.Apply(t.Context(), modelTx, modelRx); err != nil {
		t.Fatal(err)
	}
	if err := r.Exchange(t.Context(), capture, [][]complex64{waveform}, attenuation, gain); err != nil {
		t.Fatal(err)
	}
	return capture
}

func TestSamplesFollowTheModel(t *testing.T) {
	for name, c := range map[string]struct {
		changes           string
		attenuation, gain float64
		sample            int
		want              [2]complex128 // times 16
	}{
		"ideal":           {want: [2]complex128{2 + 4i, -4 - 4i}},
		"levels":          {changes: "sim.path_gain=-30dB", attenuation: 10, gain: 20, want: [2]complex128{0.2 + 0.4i, -0.4 - 0.4i}},
		"before delay":    {changes: "sim.delay=1us", sample: 3},
		"after delay":     {changes: "sim.delay=1us", sample: 4, want: [2]complex128{2 + 4i, -4 - 4i}},
		"ADC clips":       {gain: 20, want: [2]complex128{16 + 16i, -16 - 16i}},
		"ADC steps":       {changes: "sim.adc_bits=4;sim.path_gain=-3dB", want: [2]complex128{2 + 2i, -2 - 2i}},
		"DAC steps":       {changes: "sim.dac_bits=2", want: [2]complex128{1 + 2i, -2 - 2i}},
		"dead":            {changes: "sim.tx.dead=[{antenna: 2}]", want: [2]complex128{4, -2}},
		"stuck":           {changes: "sim.tx.stuck=[{antenna: 2}]", want: [2]complex128{8 + 2i, -6 + 2i}},
		"swapped":         {changes: "sim.tx.swapped=[{antenna: 1}, {antenna: 2}]", want: [2]complex128{4 + 6i, -4}},
		"reversed":        {changes: "sim.tx.reversed_phase=true", want: [2]complex128{6 - 4i, 4i}},
		"unsettled":       {changes: "sim.settling=1us;settling=0s", sample: 3, want: [2]complex128{8 + 2i, 8 + 2i}},
		"settled":         {changes: "sim.settling=1us;settling=0s", sample: 4, want: [2]complex128{2 + 4i, -4 - 4i}},
		"waited":          {changes: "sim.settling=1h", want: [2]complex128{2 + 4i, -4 - 4i}},
		"high-side mixer": {changes: "rx.mixer={side: high, if: 1GHz}", want: [2]complex128{2 + 4i, -4 - 4i}},
	} {
		r := openModel(t, strings.FieldsFunc(c.changes, func(r rune) bool { return r == ';' })...)
		capture := exchangeModel(t, r, slices.Repeat([]complex64{1}, 8), c.attenuation, c.gain)
		for chain, want := range c.want {
			if got := 16 * complex128(capture[chain][c.sample]); cmplx.Abs(got-want) > 1e-5 {
				t.Errorf("%s: chain %d hears %v/16, want %v/16", name, chain+1, got, want)
			}
		}
	}
}

func TestNoiseHasTheCovarianceOfTheCombiner(t *testing.T) {
	const samples = 1 << 16
	for after, share := range map[string]float64{"0": 0, "40%": 0.4} {
		r := openModel(t, "sim.noise=-40dB", "sim.noise_after_combiner="+after)
		// The chains' factors are (1, 1) and (1, i).
		if err := r.Apply(t.Context(), modelTx, driver.Setting{{}, {}, {}, {Phase: 1}}); err != nil {
			t.Fatal(err)
		}
		capture := [][]complex64{make([]complex64, samples), make([]complex64, samples)}
		if err := r.Capture(t.Context(), capture, 0); err != nil {
			t.Fatal(err)
		}
		for pair, want := range map[[2]int]complex128{{0, 0}: 2, {1, 1}: 2, {0, 1}: complex(1-share, 0) * (1 - 1i)} {
			var sum complex128
			for n := range samples {
				sum += complex128(capture[pair[0]][n]) * cmplx.Conj(complex128(capture[pair[1]][n]))
			}
			if got := sum / samples / 1e-4; cmplx.Abs(got-want) > 0.03 {
				t.Errorf("with %s after the combiner, entry %v is %.3f, want %.3f", after, pair, got, want)
			}
		}
	}
}

func TestElementAndBitErrorsHaveTheirSizes(t *testing.T) {
	r := openModel(t, "sim.element_phase_error=20deg")
	config, err := r.Config.With("tx={antennas: 256, chains: 8, bits: 2}", "sim.element_gain_error=1dB", "sim.bit_phase_error=2deg", "sim.bit_gain_error=0.2dB")
	if err != nil {
		t.Fatal(err)
	}
	emulation, err := config.Emulate(rig.Options{})
	if err != nil {
		t.Fatal(err)
	}
	tables := emulation.World.Truth().Tx.Tables
	var squares [4]float64
	for _, table := range tables {
		// Code 0 holds the element's error alone, and code 2 adds one bit's.
		for i, factor := range []complex128{table[0], -table[2] / table[0]} {
			degrees, decibels := cmplx.Phase(factor)*180/math.Pi, 20*math.Log10(cmplx.Abs(factor))
			squares[2*i] += degrees * degrees
			squares[2*i+1] += decibels * decibels
		}
	}
	for i, want := range []float64{20, 1, 2, 0.2} {
		if got := math.Sqrt(squares[i] / float64(len(tables))); math.Abs(got/want-1) > 0.06 {
			t.Errorf("an error of %v rms came out as %.3f", want, got)
		}
	}
}

func TestChannelsAreDrawnPerTrialUnlessStatic(t *testing.T) {
	for change, wantSame := range map[string]bool{"sim.static=true": true, "sim.static=false": false} {
		config, err := openModel(t).Config.With(change)
		if err != nil {
			t.Fatal(err)
		}
		emulation, err := config.Emulate(rig.Options{Seed: 3})
		if err != nil {
			t.Fatal(err)
		}
		var firsts []complex128
		for _, trial := range []int{5, 6, 5} {
			if err := emulation.World.BeginTrial(t.Context(), trial); err != nil {
				t.Fatal(err)
			}
			firsts = append(firsts, emulation.World.Truth().Channel.At(0, 0))
		}
		if firsts[0] != firsts[2] || (firsts[0] == firsts[1]) != wantSame {
			t.Errorf("%s: trials 6, 7 and 6 give %v", change, firsts)
		}
	}
}
