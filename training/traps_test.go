package training

import (
	"math"
	"math/cmplx"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"hbtest/driver"
	"hbtest/internal/cmat"
	"hbtest/internal/random"
)

// Each test here is a place where the paper's text, taken literally, goes wrong.

func TestAComplexRhoIsNotRaisedToTheDistance(t *testing.T) {
	s, literal := Exponential(4, 0.8, 0.7), mat.NewCDense(4, 4, nil)
	wantNear(t, "S[1][3]", cmplx.Abs(s.At(1, 3)-cmplx.Rect(0.64, 1.4)), 0, 1e-15)
	wantNear(t, "S[3][1]", cmplx.Abs(s.At(3, 1)-cmplx.Rect(0.64, -1.4)), 0, 1e-15)
	for i := range 4 {
		for j := range 4 {
			literal.Set(i, j, s.At(min(i, j), max(i, j)))
		}
	}
	_, err := NewPrior(literal, s)
	wantRefusal(t, err, "not Hermitian")
}

func TestThePrecoderIsNotConjugated(t *testing.T) {
	p := lab1Problem(6, 10)
	beams := designBeams(t, Digital, p)
	strongest := cmat.From(beams.Precoders).Row(0)
	values, _, _ := cmat.Eigen(p.Prior.tx())
	wantNear(t, "vᴴ·St·v", real(cmat.Dot(strongest, cmat.MulVec(p.Prior.tx(), cmat.Plain, strongest)))/cmat.Power(strongest), values[0], 1e-9)
	right := beamsNMSE(t, p.Prior, beams)
	beams.Precoders.Conj(beams.Precoders)
	if loss := beamsNMSE(t, p.Prior, beams) - right; loss < 2 {
		t.Errorf("conjugated precoders lose only %.2f dB", loss)
	}
}

func TestASlotsNoisePassesThroughItsCombiner(t *testing.T) {
	p := paperProblem(4, 6, 3, 2, 0.8, 100)
	p.Noise = Noise{Antenna: 0.5, Chains: []float64{1, 2, 3}}
	beams := designBeams(t, Equal, p)
	if got := len(beams.Combiners); got != 4*6/3 {
		t.Errorf("%d slots, want MN/K", got)
	}
	const draws = 5000
	rng, samples := random.Stream(1, "noise"), cmat.New(draws, 3)
	for i := range draws {
		copy(samples.Row(i), cmat.From(soundChannel(beams, mat.NewCDense(6, 4, nil), p.Noise, rng)).Row(0))
	}
	seen := cmat.Gram(samples.Conj())
	seen.Scale(1.0 / draws)
	wantNear(t, "sampled covariance", cmat.Distance(seen, cmat.From(beams.Noise[0])), 0, 3*seen.Trace()/math.Sqrt(draws))
}

func TestAPriorOfRankOneNeedsOneSlot(t *testing.T) {
	nmse, slots := designNMSE(t, Digital, paperProblem(10, 6, 4, 6, 1, 100))
	wantNear(t, "NMSE", nmse, inDB(1/(1+100*60.0)), 1e-6)
	if slots != 1 {
		t.Errorf("%d slots", slots)
	}
}

func TestOnlyTheCombinersSpanCounts(t *testing.T) {
	p := paperProblem(6, 5, 3, 3, 0.8, 100)
	beams, rng := designBeams(t, Paper, p), random.Stream(1, "mix")
	// Four outputs from three chains make the noise covariance singular.
	mixed := &Beams{Precoders: beams.Precoders}
	for _, w := range beams.Combiners {
		wider := cmat.Mul(cmat.From(w), gaussianMatrix(rng, 3, 4))
		mixed.Combiners, mixed.Noise = append(mixed.Combiners, wider.CDense()), append(mixed.Noise, cmat.Gram(wider).CDense())
	}
	wantNear(t, "prediction", beamsNMSE(t, p.Prior, mixed), beamsNMSE(t, p.Prior, beams), 1e-9)
	measured := func(b *Beams) float64 { return trialsNMSE(t, must(NewEstimator(LMMSE, p.Prior, b)), p, b, 3) }
	wantNear(t, "the same trials", measured(mixed), measured(beams), 1e-9)
}

func TestTheSeedTurnsEachEigenvector(t *testing.T) {
	p := lab1Problem(2, 1e4)
	first := designBeams(t, Paper, p)
	p.Seed++
	if slices.Equal(cmat.From(first.Precoders).Row(0), cmat.From(designBeams(t, Paper, p).Precoders).Row(0)) {
		t.Error("two seeds round the first precoder alike")
	}
	// Left with a real first element, the eigenvectors give −10.7 dB.
	wantNear(t, "2 bits at 40 dB", beamsNMSE(t, p.Prior, first), -16.5, 3*0.55)
}

func TestTwoChainsRealiseAnyBeamWithThePapersWeight(t *testing.T) {
	s := newSteerer(idealEnd(16, 2, 12, driver.Full))
	target := gaussianMatrix(random.Stream(1, "beam"), 1, 16).Data
	target[0], target[1] = 0, 10
	states, weights := s.twoChains(target, 0, 1)
	v := make([]complex128, 16)
	must(0, Setting{Tx: states}.addPrecoder(v, s.Frontend, weights))
	norm := math.Sqrt(cmat.Power(target))
	wantNear(t, "overlap", real(cmat.Dot(v, target))/norm, 1, 1e-4)
	// Half this weight would round better, but would not be the paper's method.
	wantNear(t, "weight", cmplx.Abs(weights[0]), 10/norm, 1e-3)
}

func TestEstimatesMustUseTheRealisedBeams(t *testing.T) {
	p := lab1Problem(3, 1e4)
	sent := designBeams(t, Paper, p)
	wantNear(t, "realised", trialsNMSE(t, must(NewEstimator(LMMSE, p.Prior, sent)), p, sent, 50), -20.92, 0.5)
	unrounded := designBeams(t, Paper, lab1Problem(12, 1e4))
	if got := trialsNMSE(t, must(NewEstimator(LMMSE, p.Prior, unrounded)), p, sent, 50); got < -10 {
		t.Errorf("assuming unrounded beams gives %.1f dB, which is too good", got)
	}
}
