package training

import (
	"errors"
	"fmt"
	"math"
	"math/cmplx"

	"gonum.org/v1/gonum/mat"

	"hbtest/internal/cmat"
)

var errMissing = errors.New("it is missing or empty")

func checkShape(d *mat.CDense, rows, cols int) error {
	if d == nil || d.IsEmpty() {
		return errMissing
	}
	if r, c := d.Dims(); r != rows || c != cols {
		return fmt.Errorf("it is %d×%d, and must be %d×%d", r, c, rows, cols)
	}
	return nil
}

// checkedCovariance returns a copy of d with the effects of rounding removed:
// exactly Hermitian, and with no negative eigenvalue.
func checkedCovariance(d *mat.CDense, maxSize int) (cmat.Matrix, error) {
	// rounding is the error of a value written with four decimals, with a margin.
	const rounding = 2e-4
	if d == nil || d.IsEmpty() {
		return cmat.Matrix{}, errMissing
	}
	given := cmat.From(d)
	switch {
	case given.Rows != given.Cols:
		return cmat.Matrix{}, fmt.Errorf("it is %d×%d, and a correlation must be square", given.Rows, given.Cols)
	case given.Rows > maxSize:
		return cmat.Matrix{}, fmt.Errorf("it is %d×%[1]d, and the limit is %d×%[2]d", given.Rows, maxSize)
	case !given.IsFinite():
		return cmat.Matrix{}, errors.New("it holds NaN or infinity")
	}
	var largest float64
	for i := range given.Rows {
		largest = max(largest, cmplx.Abs(given.At(i, i)))
	}
	if largest < 1e-60 || largest > 1e60 {
		return cmat.Matrix{}, fmt.Errorf("the largest power on its diagonal is %g; it must be from 1e-60 to 1e60", largest)
	}
	for i := range given.Rows {
		for j := range i + 1 {
			if lower, upper := given.At(i, j), given.At(j, i); cmat.Abs2(lower-cmplx.Conj(upper)) > rounding*rounding*largest*largest {
				return cmat.Matrix{}, fmt.Errorf("it is not Hermitian: row %d, column %d holds %.5g, which is not the conjugate of the %.5g at row %[2]d, column %[1]d", j+1, i+1, upper, lower)
			}
		}
	}
	s := given.Clone()
	s.Hermitize()
	probe := s.Clone()
	probe.AddDiagonal(1e-15 * s.Trace())
	if _, err := cmat.CholeskyInPlace(probe); err == nil {
		return s, nil
	}
	values, vectors, err := cmat.Eigen(s)
	if err != nil {
		return cmat.Matrix{}, err
	}
	least := values[s.Rows-1]
	if least >= -1e-14*s.Trace() { // mending would do no better
		return s, nil
	}
	if least < -rounding*largest*math.Sqrt(float64(s.Rows)) {
		return cmat.Matrix{}, fmt.Errorf("it is not positive semidefinite, as a correlation must be: its eigenvalues run from %.3g to %.3g", least, values[0])
	}
	return cmat.Compose(vectors, values, func(v float64) float64 { return max(v, 0) }), nil
}
