package cmat

import (
	"fmt"
	"testing"

	"hbtest/internal/random"
)

func BenchmarkMulAdd(b *testing.B) {
	for _, shape := range [][3]int{{8, 8, 8}, {32, 32, 8}, {256, 256, 16}, {256, 256, 256}, {1024, 1024, 1024}} {
		b.Run(fmt.Sprint(shape), func(b *testing.B) {
			rng := random.Stream(1, "benchmark")
			left, right, dst := gaussian(rng, shape[0], shape[1]).Clone(), gaussian(rng, shape[1], shape[2]).Clone(), New(shape[0], shape[2])
			for b.Loop() {
				MulAdd(dst, 1, left, Plain, right)
			}
			b.ReportMetric(8*float64(shape[0]*shape[1]*shape[2])*float64(b.N)/float64(b.Elapsed().Nanoseconds()), "GFLOP/s")
		})
	}
}

func BenchmarkEigen(b *testing.B) {
	for _, n := range []int{8, 16, 32, 256, 1024} {
		b.Run(fmt.Sprint(n), func(b *testing.B) {
			a := Gram(gaussian(random.Stream(1, "benchmark"), n, n))
			for b.Loop() {
				if _, _, err := Eigen(a); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
