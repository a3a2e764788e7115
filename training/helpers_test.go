package training

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"

	"hbtest/driver"
	"hbtest/internal/cmat"
	"hbtest/internal/random"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func inDB(power float64) float64   { return 10 * math.Log10(power) }
func fromDB(level float64) float64 { return math.Pow(10, level/10) }

func idealEnd(antennas, chains, bits int, network driver.Network) *driver.Frontend {
	return driver.NewFrontend(driver.Array{Antennas: antennas, Chains: chains, Network: network}, driver.IdealTable(bits))
}

// paperProblem has full networks and the exponential prior, with θ = 0.7.
func paperProblem(n, m, chains, bits int, rho, energy float64) Problem {
	return Problem{
		Prior: must(NewPrior(Exponential(n, rho, 0.7), Exponential(m, rho, 0.7))),
		Tx:    idealEnd(n, chains, bits, driver.Full), Rx: idealEnd(m, chains, bits, driver.Full),
		Energy: energy,
	}
}

func lab1Problem(bits int, energy float64) Problem { return paperProblem(32, 16, 8, bits, 0.8, energy) }

func designBeams(t testing.TB, method Method, p Problem) *Beams {
	t.Helper()
	plan, err := Design(t.Context(), method, p)
	if err != nil {
		t.Fatal(err)
	}
	return must(plan.Realise(p.Tx, p.Rx, p.Noise))
}

func beamsNMSE(t testing.TB, prior *Prior, beams *Beams) float64 {
	t.Helper()
	return inDB(must(must(NewEstimator(LMMSE, prior, beams)).Predict(t.Context())).NMSE)
}

// designNMSE returns a method's predicted NMSE in dB, and its number of slots.
func designNMSE(t testing.TB, method Method, p Problem) (float64, int) {
	t.Helper()
	beams := designBeams(t, method, p)
	return beamsNMSE(t, p.Prior, beams), len(beams.Combiners)
}

func wantNear(t testing.TB, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s: got %.4f, want %.4f ± %g", what, got, want, tolerance)
	}
}

func gaussianMatrix(rng *rand.Rand, rows, cols int) cmat.Matrix {
	m := cmat.New(rows, cols)
	for i := range m.Data {
		m.Data[i] = random.Normal(rng)
	}
	return m
}

// soundChannel returns what the beams measure of h under the noise.
func soundChannel(beams *Beams, h *mat.CDense, noise Noise, rng *rand.Rand) *mat.CDense {
	arriving := cmat.Mul(cmat.From(beams.Precoders), cmat.From(h).T())
	arriving.AddScaled(complex(math.Sqrt(noise.antenna()), 0), gaussianMatrix(rng, arriving.Rows, arriving.Cols))
	_, chains := beams.Combiners[0].Dims()
	y := cmat.New(arriving.Rows, chains)
	for slot, w := range beams.Combiners {
		copy(y.Row(slot), cmat.MulVec(cmat.From(w), cmat.Adjoint, arriving.Row(slot)))
		for chain, variance := range noise.Chains {
			y.Row(slot)[chain] += cmat.Times(math.Sqrt(variance), random.Normal(rng))
		}
	}
	return y.CDense()
}

// trialsNMSE returns the NMSE in dB over channels that are sounded through sent.
func trialsNMSE(t testing.TB, e *Estimator, p Problem, sent *Beams, trials int) float64 {
	t.Helper()
	m, n := p.Prior.Dims()
	h, estimate := mat.NewCDense(m, n, nil), mat.NewCDense(m, n, nil)
	e.Prepare()
	var miss, power float64
	for trial := range trials {
		rng := random.Stream(1, "trial", trial)
		p.Prior.Draw(h, rng)
		if err := e.Estimate(estimate, soundChannel(sent, h, p.Noise, rng)); err != nil {
			t.Fatal(err)
		}
		miss += math.Pow(cmat.Distance(cmat.From(h), cmat.From(estimate)), 2)
		power += cmat.From(h).Power()
	}
	return inDB(miss / power)
}
