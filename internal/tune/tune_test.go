package tune

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"hbtest/driver"
	"hbtest/internal/cmat"
	"hbtest/internal/lmmse"
	"hbtest/internal/random"
)

func gaussian(rng *rand.Rand, rows, cols int) cmat.Matrix {
	m := cmat.New(rows, cols)
	for i := range m.Data {
		m.Data[i] = random.Normal(rng)
	}
	return m
}

func fullEnd(antennas, chains, bits int) *driver.Frontend {
	return driver.NewFrontend(driver.Array{Antennas: antennas, Chains: chains, Network: driver.Full}, driver.IdealTable(bits))
}

func randomStates(rng *rand.Rand, f *driver.Frontend) driver.Setting {
	states := f.NewSetting()
	for i := range states {
		states[i].Phase = uint16(rng.IntN(f.Codes()))
	}
	return states
}

func TestErrorAndSlopes(t *testing.T) {
	rng := random.Stream(1, "slopes")
	for name, full := range map[string]cmat.Matrix{"Kronecker": {}, "full": cmat.Gram(gaussian(rng, 9, 20))} {
		c := lmmse.NewCovariance(cmat.Gram(gaussian(rng, 6, 5)), cmat.Gram(gaussian(rng, 3, 4)), full)
		tx, rx := fullEnd(5, 3, 3), fullEnd(4, 2, 3)
		m := NewModel(c, tx, rx, 0.7, []float64{0.5, 2}, 3)
		r := m.relax([]Burst{
			{randomStates(rng, tx), randomStates(rng, rx), gaussian(rng, 2, 3)},
			{randomStates(rng, tx), randomStates(rng, rx), gaussian(rng, 1, 3)},
		})

		precoders := gaussian(rng, 3, 5)
		var groups []lmmse.Group
		for i, slots := range [][]int{{0, 1}, {2}} {
			w := r.rxOf(i).H()
			noise := cmat.Gram(w)
			noise.Scale(0.7)
			for chain, variance := range m.chainNoise {
				noise.Row(chain)[chain] += complex(variance, 0)
			}
			groups = append(groups, lmmse.Group{Slots: slots, Combiner: w, Noise: noise})
		}
		solver, err := lmmse.New(c, precoders, groups)
		if err != nil {
			t.Fatal(err)
		}
		want, err := solver.MSE(t.Context())
		if got, _ := m.mse(beams{precoders, r.rxRows, r.burstOf}); err != nil || math.Abs(got/want.Value-1) > 1e-9 {
			t.Errorf("%s: the error is %g, and the estimator's is %g (%v)", name, got, want.Value, err)
		}

		_, s := r.logMSE()
		for part, pair := range [][2]cmat.Matrix{{r.weights, s.weights}, {r.txRows, s.txRows}, {r.rxRows, s.rxRows}} {
			const step = 1e-6
			direction := gaussian(rng, pair[0].Rows, pair[0].Cols)
			pair[0].AddScaled(step, direction)
			above, _ := r.logMSE()
			pair[0].AddScaled(-2*step, direction)
			below, _ := r.logMSE()
			pair[0].AddScaled(step, direction)
			if got, want := 2*real(cmat.Dot(pair[1].Data, direction.Data)), (above-below)/(2*step); math.Abs(got-want) > 1e-6 {
				t.Errorf("%s, part %d: the slope is %g, and differences give %g", name, part, got, want)
			}
		}
	}
}

// missed is the residual of ridge regression, worked out afresh.
func missed(e *End, states driver.Setting, targets cmat.Matrix) float64 {
	weights := e.regress(e.Rows(states), targets, 1)
	return math.Pow(cmat.Distance(cmat.Mul(weights, e.Rows(states)), targets), 2) + e.ridge[0]*weights.Power()
}

func TestSpanKeepsExactBooks(t *testing.T) {
	rng := random.Stream(1, "books")
	e, targets := NewEnd(fullEnd(6, 5, 1)), gaussian(rng, 2, 6)
	s := newSpan(e, targets, nil, rng)
	for range 2000 {
		s.round(0.05)
	}
	if got, want := s.missed(), missed(e, s.states, targets); math.Abs(got-want) > 1e-8 {
		t.Errorf("the search holds %g, and the states miss %g", got, want)
	}
}

func TestSpanComesNearTheBestOfAllStates(t *testing.T) {
	e := NewEnd(fullEnd(4, 2, 2))
	var found, best float64
	for seed := range 5 {
		rng := random.Stream(1, "exhaustive", seed)
		targets, least, states := gaussian(rng, 1, 4), math.Inf(1), e.NewSetting()
		for all := range 1 << 12 { // the first antenna's phases are arbitrary
			for i := range 6 {
				states[2+i].Phase = uint16(all >> (2 * i) & 3)
			}
			least = min(least, missed(e, states, targets))
		}
		found += missed(e, e.Span(t.Context(), targets, nil, 1e8, rng), targets) / targets.Power()
		best += least / targets.Power()
	}
	if found < best-1e-9 || found > 1.5*best {
		t.Errorf("the search misses %g, and the best states %g", found, best)
	}
}

func TestCoarseScanFindsTheNearestCode(t *testing.T) {
	rng := random.Stream(1, "scan")
	scrambled := driver.IdealTable(8)
	rng.Shuffle(len(scrambled), func(i, j int) { scrambled[i], scrambled[j] = scrambled[j], scrambled[i] })
	for _, table := range []driver.Table{driver.IdealTable(1), driver.IdealTable(6), driver.IdealTable(12), driver.IdealTable(6)[:47], scrambled} {
		e := NewEnd(driver.NewFrontend(driver.Array{Antennas: 1, Chains: 1, Network: driver.Full}, table))
		for range 200 {
			wanted := random.Phasor(rng)
			if got, want := e.bestCode(0, 0, wanted, -1), table.Nearest(wanted); got != want {
				t.Fatalf("of %d codes, got %d, want %d", len(table), got, want)
			}
		}
	}
}

func TestOrderChangesFewShiftersAndJoinsEqualSettings(t *testing.T) {
	burst := func(codes ...uint16) Burst {
		b := Burst{Rx: driver.Setting{{}}, Weights: cmat.Identity(1)}
		for _, code := range codes {
			b.Tx = append(b.Tx, driver.State{Phase: code})
		}
		return b
	}
	var got []int
	ordered := Order([]Burst{burst(0, 0, 0), burst(1, 1, 1), burst(1, 0, 0), burst(0, 0, 0), burst(1, 1, 0)})
	for _, b := range ordered {
		got = append(got, changes(b.Tx, ordered[0].Tx), b.Weights.Rows)
	}
	if want := []int{0, 2, 1, 1, 2, 1, 3, 1}; !slices.Equal(got, want) {
		t.Errorf("changes and slots: got %v, want %v", got, want)
	}
}

func TestFlattenLowersThePeakAndTellsTheSame(t *testing.T) {
	weights := cmat.Identity(4)
	Flatten(weights)
	if peak := Peak(weights); math.Abs(peak-0.25) > 1e-12 || cmat.Distance(cmat.Gram(weights), cmat.Identity(4)) > 1e-12 {
		t.Errorf("the peak is %g, and the weights %v", peak, weights.Data)
	}
}
