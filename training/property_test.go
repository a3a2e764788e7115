package training

import (
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"reflect"
	"runtime"
	"testing"

	"gonum.org/v1/gonum/mat"

	"hbtest/driver"
	"hbtest/internal/cmat"
	"hbtest/internal/random"
)

// recipeMethods are the methods that spend a setting on each slot.
var recipeMethods = []Method{Paper, Equal, Digital, DigitalEqual, MOAltMin, DFT}

func randomCorrelation(rng *rand.Rand, n int) *mat.CDense {
	switch rng.IntN(4) {
	case 0:
		return cmat.Gram(gaussianMatrix(rng, 1+rng.IntN(n), n)).CDense()
	case 1:
		return Exponential(n, float64(rng.IntN(2)), rng.Float64())
	}
	return Exponential(n, rng.Float64(), 6*rng.Float64())
}

// randomFrontend has any network, and sometimes uneven tables and dead paths.
func randomFrontend(rng *rand.Rand) *driver.Frontend {
	network, chains := driver.Networks()[max(rng.IntN(6)-2, 0)], 1+rng.IntN(3)
	antennas := map[driver.Network]int{driver.Full: chains + rng.IntN(5), driver.Switch: chains + rng.IntN(5), driver.Subarray: chains * (1 + rng.IntN(2)), driver.Direct: chains}[network]
	f := idealEnd(antennas, chains, 1+rng.IntN(5), network)
	if rng.IntN(2) == 0 {
		return f
	}
	for index, ideal := range f.Tables {
		if ideal == nil {
			continue
		}
		gain := cmplx.Rect(0.3+0.2*rng.Float64(), rng.Float64())
		if index > 0 && rng.IntN(10) == 0 {
			gain = 0
		}
		f.Tables[index] = make(driver.Table, len(ideal))
		for code := range ideal {
			f.Tables[index][code] = gain * cmplx.Rect(1+0.2*rng.Float64(), -264.0/180*math.Pi*float64(code)/float64(len(ideal)))
		}
	}
	return f
}

func randomCase(rng *rand.Rand) Problem {
	p := Problem{Tx: randomFrontend(rng), Rx: randomFrontend(rng), Energy: fromDB(60*rng.Float64() - 10), Seed: rng.Uint64()}
	m, n := p.Rx.Antennas, p.Tx.Antennas
	p.Prior = must(NewPrior(randomCorrelation(rng, n), randomCorrelation(rng, m)))
	if rng.IntN(4) == 0 {
		p.Prior = must(p.Prior.WithCovariance(randomCorrelation(rng, m*n)))
	}
	if rng.IntN(4) == 0 {
		p.Prior = must(p.Prior.WithMean(gaussianMatrix(rng, m, n).CDense()))
	}
	p.Prior, _ = p.Prior.Normalized()
	p.Slots, p.Settings = rng.IntN(2)*rng.IntN(12), rng.IntN(2)*rng.IntN(12)
	if rng.IntN(2) == 0 {
		p.Noise.Antenna = float64(rng.IntN(2)) * rng.Float64()
		for range p.Rx.Chains {
			p.Noise.Chains = append(p.Noise.Chains, 0.1+rng.Float64())
		}
	}
	return p
}

// textbook is the model with everything formed: y = a·h + noise, for H's stacked columns h.
type textbook struct{ a, noise, covariance, mean cmat.Matrix }

func newTextbook(prior *Prior, beams *Beams) textbook {
	m, n := prior.Dims()
	_, k := beams.Combiners[0].Dims()
	size := k * len(beams.Combiners)
	d := textbook{cmat.New(size, m*n), cmat.New(size, size), cmat.New(m*n, m*n), cmat.New(m*n, 1)}
	st, sr := prior.Tx(), prior.Rx()
	for i := range m * n {
		for row := range size {
			d.a.Set(row, i, beams.Precoders.At(row/k, i/m)*cmplx.Conj(beams.Combiners[row/k].At(i%m, row%k)))
		}
		for j := range m * n {
			d.covariance.Set(i, j, st.At(j/m, i/m)*sr.At(i%m, j%m))
		}
	}
	for slot, noise := range beams.Noise {
		d.noise.Slice(slot*k, slot*k+k, slot*k, slot*k+k).Copy(cmat.From(noise))
	}
	if full := prior.Covariance(); full != nil {
		d.covariance = cmat.From(full)
	}
	if mean := prior.Mean(); mean != nil {
		d.mean = stacked(cmat.From(mean).T())
	}
	return d
}

func stacked(m cmat.Matrix) cmat.Matrix { return cmat.Wrap(m.Rows*m.Cols, 1, m.Clone().Data) }

// filter returns the matrix that takes measurements to an estimate.
func (d textbook) filter(kind EstimatorKind) cmat.Matrix {
	values, vectors, _ := cmat.Eigen(d.noise)
	whiten := cmat.Compose(vectors, values, func(v float64) float64 {
		if v < 1e-11*values[0] {
			return 0
		}
		return 1 / math.Sqrt(v)
	})
	a := cmat.Mul(whiten, d.a)
	if kind == LS {
		return cmat.Mul(cmat.PseudoInverse(a), whiten)
	}
	cross := cmat.MulH(d.covariance, a)
	total := cmat.Mul(a, cross)
	total.AddDiagonal(1)
	return cmat.Mul(cross, must(cmat.NewCholesky(total)).Solve(whiten))
}

// apply returns the estimate and the NMSE of the kind of estimator.
func (d textbook) apply(kind EstimatorKind, y cmat.Matrix) (cmat.Matrix, float64) {
	filter := d.filter(kind)
	missed := cmat.Mul(filter, d.a)
	missed.AddDiagonal(-1)
	estimate, bias := cmat.Mul(filter, y), cmat.Mul(missed, d.mean)
	mse := cmat.MulH(cmat.Mul(missed, d.covariance), missed).Trace() + cmat.MulH(cmat.Mul(filter, d.noise), filter).Trace()
	if kind == LS {
		mse += bias.Power()
	} else {
		estimate.AddScaled(-1, bias)
	}
	return estimate, mse / (d.covariance.Trace() + d.mean.Power())
}

func wantTextbook(t *testing.T, kind EstimatorKind, p Problem, beams *Beams, rng *rand.Rand, tolerance float64) {
	t.Helper()
	h := mat.NewCDense(p.Rx.Antennas, p.Tx.Antennas, nil)
	p.Prior.Draw(h, rng)
	y := soundChannel(beams, h, p.Noise, rng)
	want, nmse := newTextbook(p.Prior, beams).apply(kind, stacked(cmat.From(y)))
	e := must(NewEstimator(kind, p.Prior, beams))
	for _, path := range []string{"first", "prepared"} {
		if err := e.Estimate(h, y); err != nil {
			t.Fatal(err)
		}
		if miss := cmat.Distance(stacked(cmat.From(h).T()), want); !(miss <= tolerance*math.Sqrt(want.Power())+1e-12) {
			t.Errorf("%s %s estimate is off by %g of %g", path, kind, miss, math.Sqrt(want.Power()))
		}
		e.Prepare()
	}
	if got := must(e.Predict(t.Context())); !(math.Abs(got.NMSE/nmse-1) <= tolerance) || got.StdErr != 0 {
		t.Errorf("%s predicts %v, want exactly %g", kind, got, nmse)
	}
}

func TestRandomProblems(t *testing.T) {
	for seed := range 600 {
		rng := random.Stream(1, "problem", seed)
		p, method := randomCase(rng), recipeMethods[seed%len(recipeMethods)]
		beams := designBeams(t, method, p)
		if spent := cmat.From(beams.Precoders).Power(); spent > p.Energy {
			t.Errorf("spent %g of %g", spent, p.Energy)
		}
		if len(beams.Combiners) > p.slotLimit() {
			t.Errorf("%d slots under caps of %d and %d", len(beams.Combiners), p.Slots, p.Settings)
		}
		wantTextbook(t, LMMSE, p, beams, rng, 1e-6)
		if t.Failed() {
			t.Fatalf("seed %d: %s, %v to %v, energy %g", seed, method, p.Tx.Array, p.Rx.Array, p.Energy)
		}
	}
}

// Beams of any shape: more slots than antennas, and combiners in any order.
func TestRandomBeams(t *testing.T) {
	for seed := range 200 {
		rng := random.Stream(1, "beams", seed)
		p, slots := randomCase(rng), 1+rng.IntN(20)
		beams := &Beams{Precoders: gaussianMatrix(rng, slots, p.Tx.Antennas).CDense()}
		for slot := range slots {
			w := gaussianMatrix(rng, p.Rx.Antennas, p.Rx.Chains)
			if slot > 0 && rng.IntN(1+seed%8) > 0 {
				w = cmat.From(beams.Combiners[rng.IntN(slot)]).Clone()
			} else if rng.IntN(4) == 0 {
				w.SetCol(0, w.Col(w.Cols-1))
			}
			beams.Combiners, beams.Noise = append(beams.Combiners, w.CDense()), append(beams.Noise, p.Noise.covariance(w).CDense())
		}
		wantTextbook(t, LMMSE, p, beams, rng, 1e-6)
		wantTextbook(t, LS, p, beams, rng, 1e-3)
		if t.Failed() {
			t.Fatalf("seed %d", seed)
		}
	}
}

func TestEveryNetworkCanSoundTheWholeChannel(t *testing.T) {
	ends := []*driver.Frontend{idealEnd(6, 4, 4, driver.Full), idealEnd(4, 1, 4, driver.Full), idealEnd(6, 2, 4, driver.Subarray), idealEnd(5, 2, 0, driver.Switch), idealEnd(4, 1, 0, driver.Switch), idealEnd(3, 3, 0, driver.Direct)}
	for _, tx := range ends {
		for _, rx := range ends {
			for _, rho := range []float64{0, 0.7} {
				for _, method := range []Method{Paper, MOAltMin, DFT} {
					p := Problem{Prior: must(NewPrior(Exponential(tx.Antennas, rho, 0.7), Exponential(rx.Antennas, rho, 0.7))), Tx: tx, Rx: rx, Energy: 1e6}
					beams := designBeams(t, method, p)
					name := fmt.Sprintf("%s, rho %g, %v to %v", method, rho, tx.Array, rx.Array)
					wantNear(t, name+": energy", cmat.From(beams.Precoders).Power(), p.Energy, 1e-3)
					// Orthogonal beams would give about −47 dB; a missed direction, −20 dB.
					if nmse := beamsNMSE(t, p.Prior, beams); nmse > -35 {
						t.Errorf("%s: %.1f dB", name, nmse)
					}
				}
			}
		}
	}
}

func TestOneSeedGivesOneResultOnAnyNumberOfCores(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	// This size is past the point where products are shared among cores.
	p := paperProblem(128, 8, 4, 4, 0.8, 300)
	results := func(cores int, predictFirst bool) []any {
		runtime.GOMAXPROCS(cores)
		plan := must(Design(t.Context(), Paper, p))
		beams := must(plan.Realise(p.Tx, p.Rx, p.Noise))
		e := must(NewEstimator(LMMSE, p.Prior, beams))
		if predictFirst {
			must(e.Predict(t.Context()))
		}
		y, first, next := gaussianMatrix(random.Stream(1, "y"), plan.Slots(), 4).CDense(), mat.NewCDense(8, 128, nil), mat.NewCDense(8, 128, nil)
		must(0, e.Estimate(first, y))
		e.Prepare()
		must(0, e.Estimate(next, y))
		return []any{plan, first, next, must(e.Predict(t.Context()))}
	}
	if !reflect.DeepEqual(results(1, false), results(5, true)) {
		t.Error("the results differ")
	}
}
