package cmat

import (
	"errors"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"hbtest/internal/random"
)

// gaussian returns a random matrix whose stride exceeds its width.
func gaussian(rng *rand.Rand, rows, cols int) Matrix {
	m := New(rows+2, cols+3)
	for i := range m.Data {
		m.Data[i] = random.Normal(rng)
	}
	return m.Slice(1, rows+1, 2, cols+2)
}

func ofRank(rng *rand.Rand, rows, cols, rank int) Matrix {
	return Mul(gaussian(rng, rows, rank), gaussian(rng, rank, cols))
}

func wantClose(t *testing.T, what string, got, want Matrix) {
	t.Helper()
	if d := Distance(got, want); !(d <= 1e-10*(1+math.Sqrt(want.Power()))) {
		t.Fatalf("%s, %d×%d: off by %g", what, got.Rows, got.Cols, d)
	}
}

func TestProductsMatchTheDefinition(t *testing.T) {
	rng := random.Stream(1, "test")
	for trial := range 200 {
		rows, inner, cols := rng.IntN(12), rng.IntN(12), rng.IntN(20)
		if trial < 2 {
			rows, inner, cols = 71, 301, 135
		}
		a, b := gaussian(rng, rows, inner), gaussian(rng, inner, cols)
		want := New(rows, cols)
		for i := range rows {
			for j := range cols {
				for k := range inner {
					want.Data[i*cols+j] += a.At(i, k) * b.At(k, j)
				}
			}
		}
		wantClose(t, "Mul", Mul(a, b), want)
		wantClose(t, "HMul", HMul(a.H(), b), want)
		wantClose(t, "MulH", MulH(a, b.H()), want)
		wantClose(t, "Transposed", Product(a.T(), Transposed, b), want)
		MulAdd(want, -1, a.Conj(), Conjugated, b)
		wantClose(t, "Conjugated", want, New(rows, cols))
	}
}

func TestEigenRebuildsTheMatrix(t *testing.T) {
	rng := random.Stream(2, "test")
	cases := []Matrix{New(0, 0), New(3, 3), Identity(5), Gram(gaussian(rng, 150, 130))}
	for range 60 {
		n := 1 + rng.IntN(40)
		indefinite := gaussian(rng, n, n)
		indefinite.Hermitize()
		cases = append(cases, indefinite, Gram(gaussian(rng, 1+rng.IntN(n), n)))
	}
	for _, a := range cases {
		values, vectors, err := Eigen(a)
		if err != nil {
			t.Fatal(err)
		}
		wantClose(t, "VᴴV", Gram(vectors), Identity(a.Rows))
		wantClose(t, "VΛVᴴ", Compose(vectors, values, func(v float64) float64 { return v }), a)
		if slices.Reverse(values); !slices.IsSorted(values) {
			t.Fatalf("values out of order: %v", values)
		}
	}
}

func TestEigenOfASecondDifference(t *testing.T) {
	const n = 50
	for _, scale := range []float64{1e-200, 1, 1e200} {
		a := New(n, n)
		a.AddDiagonal(2 * scale)
		for i := range n - 1 {
			a.Set(i, i+1, cmplx.Rect(scale, float64(i)))
			a.Set(i+1, i, cmplx.Rect(scale, -float64(i)))
		}
		values, _, err := Eigen(a)
		if err != nil {
			t.Fatal(err)
		}
		for k, got := range values {
			if want := 2 + 2*math.Cos(float64(k+1)*math.Pi/(n+1)); !(math.Abs(got/scale-want) < 1e-13) {
				t.Fatalf("scale %g: value %d is %g, want %g", scale, k, got/scale, want)
			}
		}
	}
}

func TestCholesky(t *testing.T) {
	rng := random.Stream(3, "test")
	for _, n := range []int{0, 1, 2, 7, 33, 100} {
		a, b := Gram(gaussian(rng, n+5, n)), gaussian(rng, n, 3)
		c, err := NewCholesky(a)
		if err != nil {
			t.Fatal(err)
		}
		wantClose(t, "UᴴU", Gram(c.U), a)
		wantClose(t, "Solve", Mul(a, c.Solve(b)), b)
		wantClose(t, "Inverse", Mul(a, c.Inverse()), Identity(n))
		x := New(n, 1)
		c.PackedConjugateInverse().MulAdd(x.Data, b.Col(0))
		wantClose(t, "PackedConjugateInverse", Mul(a.Conj(), x), b.ColRange(0, 1))
		values, _, _ := Eigen(a)
		var want float64
		for _, v := range values {
			want += math.Log(v)
		}
		if math.Abs(c.LogDet()-want) > 1e-9 {
			t.Errorf("LogDet = %g, want %g", c.LogDet(), want)
		}
		root, _ := Sqrt(a)
		wantClose(t, "Sqrt", Mul(root, root), a)
	}
}

func TestBadMatricesAreRefused(t *testing.T) {
	if _, err := NewCholesky(Wrap(2, 2, []complex128{1, 2, 2, 1})); !errors.Is(err, ErrNotPositive) {
		t.Errorf("indefinite: %v", err)
	}
	nan := Wrap(2, 2, []complex128{1, cmplx.NaN(), cmplx.NaN(), 1})
	if _, err := NewCholesky(nan); !errors.Is(err, ErrNotPositive) {
		t.Errorf("Cholesky of NaN: %v", err)
	}
	if _, _, err := Eigen(nan); !errors.Is(err, ErrNotFinite) {
		t.Errorf("Eigen of NaN: %v", err)
	}
	if _, values, _ := SVD(nan); !math.IsNaN(values[0]) {
		t.Errorf("SVD of NaN: %v", values)
	}
}

func TestSVDAndWhatFollowsFromIt(t *testing.T) {
	rng := random.Stream(4, "test")
	for range 200 {
		rows, cols := 1+rng.IntN(14), 1+rng.IntN(14)
		thin := min(rows, cols)
		rank := min(thin, rng.IntN(14))
		a := ofRank(rng, rows, cols, rank)
		u, values, v := SVD(a)
		wantClose(t, "UᴴU", Gram(u), Identity(thin))
		wantClose(t, "VᴴV", Gram(v), Identity(thin))
		right := v.H()
		for i, value := range values {
			Scale(complex(value, 0), right.Row(i))
		}
		wantClose(t, "UΣVᴴ", Mul(u, right), a)

		inverse := PseudoInverse(a)
		wantClose(t, "A·A⁺·A", Mul(a, Mul(inverse, a)), a)
		wantClose(t, "A⁺·A·A⁺", Mul(inverse, Mul(a, inverse)), inverse)
		b := gaussian(rng, rows, 2)
		wantClose(t, "normal equations", HMul(a, Mul(a, LeastSquares(a, b))), HMul(a, b))

		basis := Orthonormal(a)
		wantClose(t, "basis", Gram(basis), Identity(rank))
		wantClose(t, "projection", Mul(basis, HMul(basis, a)), a)
		stretch := HMul(Polar(a), a)
		wantClose(t, "polar", Mul(stretch, stretch), Gram(a))
	}
}

func TestCDenseSharesElements(t *testing.T) {
	m := gaussian(random.Stream(5, "test"), 3, 4)
	m.CDense().Set(2, 3, 7i)
	if got := From(m.CDense()).At(2, 3); got != 7i {
		t.Errorf("got %v", got)
	}
}
