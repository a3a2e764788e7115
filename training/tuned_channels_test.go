package training

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	"hbtest/driver"
	"hbtest/internal/cmat"
	"hbtest/internal/npy"
	"hbtest/internal/random"
	"hbtest/internal/testenv"
)

// channelSet returns a file's snapshots at unit mean gain.
func channelSet(t *testing.T, name string) []cmat.Matrix {
	file := must(npy.Open(testenv.Shared(t, "data/channels/"+name+".npy")))
	defer file.Close()
	data, shape := must(file.ReadAll()), file.Shape()
	cmat.Scale(complex(math.Sqrt(float64(len(data))/cmat.Power(data)), 0), data)
	snapshots := make([]cmat.Matrix, shape[0])
	for i := range snapshots {
		snapshots[i] = cmat.Wrap(shape[1], shape[2], data[i*shape[1]*shape[2]:])
	}
	return snapshots
}

// samplePrior has 0.95 of the sample covariance and 0.05 of the Kronecker one.
func samplePrior(snapshots []cmat.Matrix, withMean bool) *Prior {
	m, n, share := snapshots[0].Rows, snapshots[0].Cols, 1/float64(len(snapshots))
	mean, st, sr, full := cmat.New(m, n), cmat.New(n, n), cmat.New(m, m), cmat.New(m*n, m*n)
	for _, h := range snapshots {
		if withMean {
			mean.AddScaled(complex(share, 0), h)
		}
	}
	for _, h := range snapshots {
		h = h.Clone()
		h.AddScaled(-1, mean)
		cmat.MulAdd(st, share, h, cmat.Adjoint, h)
		cmat.MulAdd(sr, share, h, cmat.Plain, h.H())
		cmat.MulAdd(full, 0.95*share, stacked(h.T()), cmat.Plain, stacked(h.T()).H())
	}
	for i := range full.Data {
		row, col := i/(m*n), i%(m*n)
		full.Data[i] += cmat.Times(0.05/st.Trace(), st.At(col/m, row/m)*sr.At(row%m, col%m))
	}
	return must(must(must(NewPrior(st.CDense(), sr.CDense())).WithCovariance(full.CDense())).WithMean(mean.CDense()))
}

func heldOutNMSE(t *testing.T, p Problem, beams *Beams, snapshots []cmat.Matrix) float64 {
	e, rng := must(NewEstimator(LMMSE, p.Prior, beams)), random.Stream(1, "held out")
	estimate := mat.NewCDense(p.Rx.Antennas, p.Tx.Antennas, nil)
	var miss, power float64
	for i := range 2 * len(snapshots) {
		h := snapshots[i/2]
		if err := e.Estimate(estimate, soundChannel(beams, h.CDense(), p.Noise, rng)); err != nil {
			t.Fatal(err)
		}
		miss += math.Pow(cmat.Distance(h, cmat.From(estimate)), 2)
		power += h.Power()
	}
	return inDB(miss / power)
}

// The figures are those of an independent NumPy model with the same prior: for the
// paper's digital beams, and for digital beams optimised for the full covariance.
// Real shifters must win three quarters of the difference.
func TestTunedOnChannelsThatAreNotKronecker(t *testing.T) {
	figuresOnly(t)
	for _, c := range []struct {
		set                    string
		chains, slots          int
		energy, paper, digital float64
	}{
		{"wifi_4x4", 2, 4, 30, -17.1, -18.8},
		{"radar_16x12", 4, 12, 20, -6.4, -7.9},
		{"raytraced_8x16", 2, 32, 30, -14.5, -18.0},
	} {
		t.Run(c.set, func(t *testing.T) {
			t.Parallel()
			prior := samplePrior(channelSet(t, c.set+"_learn"), true)
			m, n := prior.Dims()
			p := Problem{
				Prior: prior, Tx: idealEnd(n, c.chains, 6, driver.Full), Rx: idealEnd(m, c.chains, 6, driver.Full),
				Energy: fromDB(c.energy), Slots: c.slots, Settings: c.slots,
			}
			got := heldOutNMSE(t, p, designBeams(t, Tuned, p), channelSet(t, c.set+"_test"))
			t.Logf("%.2f dB; optimised digital beams give %.1f", got, c.digital)
			if share := (got - c.paper) / (c.digital - c.paper); share < 0.75 {
				t.Errorf("%.2f dB is only %.0f%% of the way from %.1f to %.1f", got, 100*share, c.paper, c.digital)
			}
		})
	}
}
