//go:build !noasm

package cmat

import (
	"math"
	"slices"
	"testing"

	"hbtest/internal/random"
)

// guarded returns a random matrix in the middle of a larger one, whose other
// elements are guard.
func guarded(rows, cols int, guard complex128) (whole, inner Matrix) {
	whole = New(rows+2, cols+16)
	for i := range whole.Data {
		whole.Data[i] = guard
	}
	inner = whole.Slice(1, rows+1, 8, cols+8)
	inner.Copy(gaussian(random.Stream(6, "test", rows, cols), rows, cols))
	return whole, inner
}

// poison spoils any result that reads past an operand.
var poison = complex(math.NaN(), math.NaN())

func needAVX2(t *testing.T) {
	if !hasAVX2 {
		t.Skip("this processor lacks AVX2 and FMA")
	}
}

func TestProductKernelsMatchPureGo(t *testing.T) {
	needAVX2(t)
	defer func(had bool) { hasAVX512 = had }(hasAVX512)
	wide := hasAVX512
	for rows := 1; rows <= 9; rows++ {
		for cols := 1; cols <= 23; cols++ {
			inner := 1 + (rows+cols)%7
			_, a := guarded(rows, inner, poison)
			_, b := guarded(inner, cols, poison)
			left := operand{data: a.Data, rowStep: a.Stride, colStep: 1, re: 0.5, im: -3}
			want, dst := guarded(rows, cols, 7)
			gemmGo(&dst, &left, &b)
			var results [2]Matrix
			for i, use := range []bool{false, wide} {
				hasAVX512 = use
				results[i], dst = guarded(rows, cols, 7)
				gemm(&dst, &left, &b)
				wantClose(t, "product and its guards", results[i], want)
			}
			if !slices.Equal(results[0].Data, results[1].Data) {
				t.Fatalf("%d×%d: AVX2 and AVX-512 differ", rows, cols)
			}
		}
	}
}

func TestProjectionKernelsMatchPureGo(t *testing.T) {
	needAVX2(t)
	defer func(had bool) { hasAVX512 = had }(hasAVX512)
	for _, hasAVX512 = range []bool{false, hasAVX512} {
		for n := 1; n <= 40; n++ {
			_, y := guarded(1, n, poison)
			_, band := guarded(1, 4*n, poison)
			got, gotRow := guarded(1, n, 7)
			want, wantRow := guarded(1, n, 7)
			project(gotRow.Row(0), Wrap(4, n, band.Data), y.Row(0))
			projectGo(wantRow.Row(0), Wrap(4, n, band.Data), y.Row(0))
			wantClose(t, "projection and its guards", got, want)
		}
	}
}

func TestVectorKernelsMatchPureGo(t *testing.T) {
	needAVX2(t)
	for n := range 40 {
		_, operands := guarded(2, n, poison)
		x, y := operands.Row(0), operands.Row(1)
		wantClose(t, "dot", Wrap(1, 1, []complex128{dot(x, y)}), Wrap(1, 1, []complex128{dotGo(x, y)}))

		got, gotRow := guarded(1, n, 7)
		want, wantRow := guarded(1, n, 7)
		axpy(gotRow.Row(0), 2-3i, x)
		axpyGo(wantRow.Row(0), 2-3i, x)
		wantClose(t, "axpy and its guards", got, want)

		turned := make([]float64, 2*n+12)
		for i := range turned {
			turned[i] = math.Sin(float64(i + 1))
		}
		twin := slices.Clone(turned)
		rotate(turned[4:n+4], turned[n+8:2*n+8], 0.6, -0.8)
		rotateGo(twin[4:n+4], twin[n+8:2*n+8], 0.6, -0.8)
		if !slices.EqualFunc(turned, twin, func(a, b float64) bool { return math.Abs(a-b) < 1e-14 }) {
			t.Fatalf("rotate of %d: got %v, want %v", n, turned, twin)
		}
	}
}
