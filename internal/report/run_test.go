package report

import (
	"math"
	"math/cmplx"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"hbtest/driver/rig"
	"hbtest/internal/experiment"
	"hbtest/training"
)

func testRig(t testing.TB) *rig.Config {
	t.Helper()
	file, err := rig.Parse("test.yaml", ".", `rigs: {"<b>": {tx: {antennas: 32, chains: 8, bits: 6}, rx: {antennas: 16, chains: 8, bits: 6},
  prior: {rho: 0.8, theta: 0.7rad}, training: {trials: 2, method: paper}}}`)
	if err != nil {
		t.Fatal(err)
	}
	config, err := file.Rig("")
	if err != nil {
		t.Fatal(err)
	}
	return config
}

func TestARunGetsItsPage(t *testing.T) {
	path := filepath.Join(t.TempDir(), "report.html")
	if _, err := experiment.Run(t.Context(), experiment.Spec{Config: testRig(t)}, RunObserver(path)); err != nil {
		t.Fatal(err)
	}
	page, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	// η is 1 − 37/6850.
	for _, want := range []string{"Run of &lt;b&gt;", "True channel: gain", "Estimate: phase", "Energy per slot", "Transmit beams", "s model</dt><dd>0.9946", "4.567 ms", "measured training time"} {
		if !strings.Contains(string(page), want) {
			t.Errorf("the page lacks %q", want)
		}
	}
	if figures, marks := strings.Count(string(page), "<svg"), strings.Count(string(page), "SIMULATED"); marks != figures+1 {
		t.Errorf("%d marks on the page and its %d figures", marks, figures)
	}
}

func TestPatternsPeakWhereTheBeamsPoint(t *testing.T) {
	wiring, err := testRig(t).Wiring()
	if err != nil {
		t.Fatal(err)
	}
	// At half a wavelength, a wave at 30° is a quarter turn ahead at each next
	// antenna. A precoder undoes that, and a combiner, being conjugated, copies it.
	v, w := mat.NewCDense(1, 32, nil), mat.NewCDense(16, 1, nil)
	for i := range 32 {
		v.Set(0, i, cmplx.Rect(3, -math.Pi/2*float64(i)))
		w.Set(i%16, 0, cmplx.Rect(1, math.Pi/2*float64(i)))
	}
	figures := Beams(&training.Beams{Precoders: v, Combiners: []*mat.CDense{w}}, wiring)
	for i, antennas := range []float64{32, 16} {
		heat := figures[i].Heat
		if got, want := heat.At(0, (heat.Cols-1)*120/180), 10*math.Log10(antennas); math.Abs(got-want) > 1e-6 {
			t.Errorf("%s: %.2f dB at 30°, want %.2f", figures[i].Title, got, want)
		}
	}
}

func BenchmarkRunPage(b *testing.B) {
	observer := RunObserver(filepath.Join(b.TempDir(), "report.html"))
	result, err := experiment.Run(b.Context(), experiment.Spec{Config: testRig(b)}, observer)
	for b.Loop() && err == nil {
		err = observer.Ended(result, nil)
	}
	if err != nil {
		b.Fatal(err)
	}
}
