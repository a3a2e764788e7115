package training

import (
	"fmt"
	"testing"

	"gonum.org/v1/gonum/mat"

	"hbtest/internal/random"
)

// benchmarkSizes runs the step that prepare returns, for the paper's method at three sizes.
func benchmarkSizes(b *testing.B, prepare func(b *testing.B, p Problem, beams *Beams, h, y *mat.CDense) func() error) {
	for _, size := range [][4]int{{32, 16, 8, 40}, {64, 32, 16, 40}, {256, 64, 16, 50}} {
		b.Run(fmt.Sprintf("%dx%d", size[0], size[1]), func(b *testing.B) {
			p := paperProblem(size[0], size[1], size[2], 6, 0.8, fromDB(float64(size[3])))
			beams, h, rng := designBeams(b, Paper, p), mat.NewCDense(size[1], size[0], nil), random.Stream(1, "benchmark")
			p.Prior.Draw(h, rng)
			step := prepare(b, p, beams, h, soundChannel(beams, h, p.Noise, rng))
			b.ReportAllocs()
			for b.Loop() {
				if err := step(); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}

func BenchmarkDesign(b *testing.B) {
	benchmarkSizes(b, func(b *testing.B, p Problem, _ *Beams, _, _ *mat.CDense) func() error {
		return func() error {
			_, err := must(Design(b.Context(), Paper, p)).Realise(p.Tx, p.Rx, p.Noise)
			return err
		}
	})
}

func BenchmarkFirstEstimate(b *testing.B) {
	benchmarkSizes(b, func(_ *testing.B, p Problem, beams *Beams, h, y *mat.CDense) func() error {
		return func() error { return must(NewEstimator(LMMSE, p.Prior, beams)).Estimate(h, y) }
	})
}

func BenchmarkNextEstimate(b *testing.B) {
	benchmarkSizes(b, func(_ *testing.B, p Problem, beams *Beams, h, y *mat.CDense) func() error {
		e := must(NewEstimator(LMMSE, p.Prior, beams))
		e.Prepare()
		return func() error { return e.Estimate(h, y) }
	})
}

func BenchmarkPredict(b *testing.B) {
	benchmarkSizes(b, func(b *testing.B, p Problem, beams *Beams, _, _ *mat.CDense) func() error {
		return func() error {
			_, err := must(NewEstimator(LMMSE, p.Prior, beams)).Predict(b.Context())
			return err
		}
	})
}

func BenchmarkSpectralEfficiency(b *testing.B) {
	benchmarkSizes(b, func(_ *testing.B, p Problem, _ *Beams, h, _ *mat.CDense) func() error {
		link := DefaultLink()
		link.Tx, link.Rx = p.Tx, p.Rx
		return func() error {
			_, err := link.SpectralEfficiency(h, h, 0)
			return err
		}
	})
}
