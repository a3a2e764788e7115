package calibrate

import (
	"math"
	"math/cmplx"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"hbtest/calib"
	"hbtest/driver"
	"hbtest/driver/rig"
	_ "hbtest/internal/builtin"
	"hbtest/internal/cmat"
	"hbtest/internal/testenv"
	"hbtest/internal/textfile"
)

const smallRig = `
rigs:
  small:
    tx: {antennas: 4, chains: 2, bits: 5}
    rx: {antennas: 6, chains: 3, bits: 5}
    prior: {rho: 0.8, theta: 0.7rad}
`

var flawed = []string{"sim.element_phase_error=20deg", "sim.element_gain_error=1dB", "sim.bit_phase_error=2deg", "sim.bit_gain_error=0.2dB"}

// load returns the small rig or a shipped one, with its file in a new folder.
func load(t testing.TB, name string, changes ...string) *rig.Config {
	t.Helper()
	text, err := textfile.Read(filepath.Join(testenv.Root(), "hardware.yaml"), 1<<20)
	must(t, err)
	if name == "small" {
		text = smallRig
	}
	file, err := rig.Parse("test.yaml", t.TempDir(), text)
	must(t, err)
	config, err := file.Rig(name)
	must(t, err)
	return with(t, config, changes...)
}

func with(t testing.TB, config *rig.Config, changes ...string) *rig.Config {
	t.Helper()
	config, err := config.With(changes...)
	must(t, err)
	return config
}

func run(t testing.TB, spec Spec) *Result {
	t.Helper()
	spec.Simulate = true
	result, err := Run(t.Context(), spec)
	must(t, err)
	return result
}

func open(t testing.TB, config *rig.Config, seed uint64) *rig.Rig {
	t.Helper()
	opened, err := config.Open(t.Context(), rig.Options{Simulate: true, Seed: seed})
	must(t, err)
	t.Cleanup(func() { must(t, opened.Halt(t.Context())) })
	return opened
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantError(t *testing.T, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Errorf("the error is %v, and should hold %q", err, text)
	}
}

// wrongness holds the sums of the squared errors of table entries, in degrees and dB.
type wrongness struct{ phase, gain, count float64 }

func (w wrongness) rms() (degrees, decibels float64) {
	return math.Sqrt(w.phase / w.count), math.Sqrt(w.gain / w.count)
}

// add compares a calibration with the simulator's truth, apart from one factor per
// end, or per antenna where there was no fixture.
func (w *wrongness) add(t testing.TB, config *rig.Config, c *calib.Calibration) {
	t.Helper()
	emulation, err := config.Emulate(rig.Options{})
	must(t, err)
	truth := emulation.World.Truth()
	must(t, emulation.Close())
	for side, end := range ends(c) {
		found, real := end.Frontend, [2]*driver.Frontend{truth.Tx, truth.Rx}[side]
		group := len(found.Tables)
		if end.Origin == calib.Air {
			group = found.Chains
		}
		for first := 0; first < len(found.Tables) && end.Origin != calib.Nominal; first += group {
			got, want := slices.Concat(found.Tables[first:first+group]...), slices.Concat(real.Tables[first:first+group]...)
			factor := cmat.Dot(got, want) / complex(cmat.Power(got), 0)
			for i := range got {
				if want[i] == 0 && got[i] == 0 {
					continue
				}
				off := cmplx.Log(factor * got[i] / want[i])
				w.phase += math.Pow(imag(off)*180/math.Pi, 2)
				w.gain += math.Pow(20*math.Log10(cmplx.Abs(cmplx.Exp(off))), 2)
				w.count++
			}
		}
	}
}

func wantTrue(t *testing.T, config *rig.Config, r *Result, degrees, decibels float64) {
	t.Helper()
	var w wrongness
	w.add(t, config, r.Calibration)
	phase, gain := w.rms()
	t.Logf("%.3f° and %.4f dB from %d settings; %+v %+v %q", phase, gain, r.Settings, r.Calibration.Tx.Fit, r.Calibration.Rx.Fit, r.Warnings)
	if !(phase < degrees && gain < decibels) {
		t.Errorf("the tables are %.3f° and %.4f dB off, more than %g° and %g dB", phase, gain, degrees, decibels)
	}
}
