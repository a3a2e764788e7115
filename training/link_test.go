package training

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"hbtest/driver"
	"hbtest/internal/cmat"
	"hbtest/internal/random"
)

// meanEfficiency scores a method's estimates, or the channel itself for "".
func meanEfficiency(t *testing.T, link Link, method Method, p Problem, trials int) float64 {
	t.Helper()
	m, n := p.Prior.Dims()
	h := mat.NewCDense(m, n, nil)
	estimate, slots := h, 0
	var beams *Beams
	var e *Estimator
	if method != "" {
		beams = designBeams(t, method, p)
		e, estimate, slots = must(NewEstimator(LMMSE, p.Prior, beams)), mat.NewCDense(m, n, nil), len(beams.Combiners)
		e.Prepare()
	}
	var sum float64
	for trial := range trials {
		rng := random.Stream(1, "trial", trial)
		p.Prior.Draw(h, rng)
		if e != nil {
			if err := e.Estimate(estimate, soundChannel(beams, h, p.Noise, rng)); err != nil {
				t.Fatal(err)
			}
		}
		sum += must(link.SpectralEfficiency(estimate, h, slots))
	}
	return sum / float64(trials)
}

func TestSpectralEfficiencyFigures(t *testing.T) {
	const trials = 1000
	wantNear(t, "perfect", meanEfficiency(t, DefaultLink(), "", lab1Problem(6, 1), trials), 30.5, 0.15)
	for i, want := range [][2]float64{{10.9, 4.4}, {18.4, 11.2}, {23.4, 19.0}, {28.6, 27.7}, {29.9, 29.9}} {
		for j, method := range []Method{Digital, DigitalEqual} {
			got := meanEfficiency(t, DefaultLink(), method, lab1Problem(6, referenceEnergies[i]), trials)
			wantNear(t, fmt.Sprint(method, " at ", referenceEnergies[i]), got, want[j], 0.15)
		}
	}
}

func TestCoherenceTime(t *testing.T) {
	link := DefaultLink()
	wantNear(t, "Tc in ms", link.CoherenceTime()*1e3, 4.567, 0.001)
	wantNear(t, "η", link.DataShare(685), 0.9, 1e-4)
	wantNear(t, "η past the coherence time", link.DataShare(7000), 0, 0)
	link.Speed = 0
	wantNear(t, "η at rest", link.DataShare(7000), 1, 0)
}

func TestEfficiencyOfADiagonalChannel(t *testing.T) {
	link := Link{Streams: 2, Power: 6, Carrier: 1, Bandwidth: 1}
	estimate := mat.NewCDense(2, 3, []complex128{2, 0, 0, 0, 1i, 0})
	channel := mat.NewCDense(2, 3, []complex128{3, 0, 0, 0, 1i, 5})
	wantNear(t, "two streams", must(link.SpectralEfficiency(estimate, channel, 0)), math.Log2(1+3*4.0/(1+3))+math.Log2(1+3), 1e-12)
	wantNear(t, "no knowledge", must(link.SpectralEfficiency(cmat.New(2, 3).CDense(), channel, 0)), 0, 0)
}

func TestHybridDataBeams(t *testing.T) {
	p := lab1Problem(6, 1)
	score := func(chains, bits int, network driver.Network) float64 {
		link := DefaultLink()
		link.Tx, link.Rx = idealEnd(32, chains, bits, network), idealEnd(16, chains, bits, network)
		return meanEfficiency(t, link, "", p, 20)
	}
	digital := meanEfficiency(t, DefaultLink(), "", p, 20)
	wantNear(t, "two chains per stream are exact", score(8, 12, driver.Full), digital, 1e-3)
	falling := []float64{digital, score(12, 3, driver.Full), score(8, 3, driver.Full), score(4, 3, driver.Full), score(4, 3, driver.Subarray), score(4, 0, driver.Switch), 0}
	for i := 1; i < len(falling); i++ {
		if falling[i] >= falling[i-1] {
			t.Errorf("less hardware must give less: %.2f", falling)
		}
	}
	// Phases alone keep π/4 of a Gaussian vector's power, at each end and for each stream.
	if got, least := score(4, 12, driver.Full), digital+2*4*math.Log2(math.Pi/4); got < least {
		t.Errorf("a chain per stream gives %.2f, want at least %.2f", got, least)
	}
}

func TestBadLinksAreRefused(t *testing.T) {
	h := cmat.Identity(4).CDense()
	for want, change := range map[string]func(*Link){
		"5 streams":    func(l *Link) { l.Streams = 5 },
		"1 to 2":       func(l *Link) { l.Streams, l.Tx = 3, idealEnd(4, 2, 2, driver.Full) },
		"data power":   func(l *Link) { l.Power = math.NaN() },
		"speed":        func(l *Link) { l.Speed = -1 },
		"bandwidth":    func(l *Link) { l.Bandwidth = 0 },
		"ends do not ": func(l *Link) { l.Rx = idealEnd(8, 2, 2, driver.Full) },
	} {
		link := DefaultLink()
		change(&link)
		if _, err := link.SpectralEfficiency(h, h, 0); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
