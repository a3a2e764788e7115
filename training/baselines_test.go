package training

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	"hbtest/internal/cmat"
	"hbtest/internal/random"
)

func TestMOAltMinLiesBetweenPaperAndDigital(t *testing.T) {
	nmse, slots := designNMSE(t, MOAltMin, lab1Problem(12, 1e4))
	if nmse > -22.36 || nmse < -22.435 || slots != 64 {
		t.Errorf("%.3f dB from %d slots", nmse, slots)
	}
}

func TestAFullSweepIsAsGoodAsAnyOrthogonalBeams(t *testing.T) {
	p := lab1Problem(6, 64)
	beams := designBeams(t, DFT, p)
	wantNear(t, "LMMSE", beamsNMSE(t, p.Prior, beams), -6.678, 0.001)
	// Each of the MN numbers is measured once, with an energy of E/Q.
	for _, energy := range []float64{1, 1e4, 1e9} {
		p.Energy = energy
		ls := must(NewEstimator(LS, p.Prior, designBeams(t, DFT, p)))
		wantNear(t, "LS", inDB(must(ls.Predict(t.Context())).NMSE), inDB(64/energy), 0.001)
	}
}

func TestACappedSweepKeepsTheStrongBeams(t *testing.T) {
	p := lab1Problem(6, 64)
	p.Slots = 8
	// The eigenvectors of a Toeplitz matrix are near to DFT beams, which give −6.03 dB.
	if nmse, slots := designNMSE(t, DFT, p); nmse < -6.033 || nmse > -5.5 || slots != 8 {
		t.Errorf("%.3f dB from %d slots", nmse, slots)
	}
}

func TestOMPFindsASparseChannelFromFewSlots(t *testing.T) {
	const n, m, slots, chains = 16, 8, 16, 2
	rng := random.Stream(1, "sparse")
	h := cmat.New(m, n)
	for _, path := range [][2]int{{3, 5}, {11, 20}} {
		cmat.MulAdd(h, 100, fourier(2*m, m).RowRange(path[0], path[0]+1), cmat.Transposed, fourier(2*n, n).RowRange(path[1], path[1]+1))
	}
	beams := &Beams{Precoders: gaussianMatrix(rng, slots, n).CDense()}
	for range slots {
		w := gaussianMatrix(rng, m, chains)
		beams.Combiners, beams.Noise = append(beams.Combiners, w.CDense()), append(beams.Noise, cmat.Gram(w).CDense())
	}
	e := must(NewEstimator(OMP, must(NewPrior(Exponential(n, 0, 0), Exponential(m, 0, 0))), beams))
	estimate := mat.NewCDense(m, n, nil)
	must(0, e.Estimate(estimate, soundChannel(beams, h.CDense(), Noise{}, rng)))
	// Knowing the paths, the error would be about 2/32: −55 dB.
	if nmse := inDB(math.Pow(cmat.Distance(h, cmat.From(estimate)), 2) / h.Power()); nmse > -45 {
		t.Errorf("%.1f dB", nmse)
	}
	if got := must(e.Predict(t.Context())); !math.IsNaN(got.NMSE) {
		t.Errorf("OMP predicts %v", got)
	}
}

func TestOMPLiesBetweenLSAndLMMSEAtLowEnergy(t *testing.T) {
	p := lab1Problem(6, 10)
	beams := designBeams(t, Paper, p)
	var nmse []float64
	for _, kind := range []EstimatorKind{LMMSE, OMP, LS} {
		nmse = append(nmse, trialsNMSE(t, must(NewEstimator(kind, p.Prior, beams)), p, beams, 10))
	}
	if !(nmse[0] < nmse[1] && nmse[1] < min(nmse[2], 0)) {
		t.Errorf("LMMSE, OMP and LS give %.2f dB", nmse)
	}
}
