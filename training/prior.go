package training

import (
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"

	"gonum.org/v1/gonum/mat"

	"hbtest/driver"
	"hbtest/internal/cmat"
	"hbtest/internal/lmmse"
)

// MaxCovariance is the largest number of antenna pairs, M·N, for which a prior
// may have a full covariance.
const MaxCovariance = 2048

// Exponential returns the n×n correlation with S[i][j] = |rho|^|j−i|·e^{j·theta·(j−i)}.
func Exponential(n int, rho, theta float64) *mat.CDense {
	s := cmat.New(n, n)
	for lag := range n {
		v := cmplx.Rect(math.Pow(math.Abs(rho), float64(lag)), theta*float64(lag))
		if cmat.Abs2(v) < 1e-80 {
			break // products of smaller numbers underflow, which is slow
		}
		for i := range n - lag {
			s.Set(i+lag, i, cmplx.Conj(v))
			s.Set(i, i+lag, v)
		}
	}
	return s.CDense()
}

// Prior is what is known of the channel beforehand: a mean and a covariance.
// The covariance is Kronecker, H = Sr^½·Hw·St^½, unless a full one is given;
// either may have any rank. A Prior is immutable and safe for concurrent use.
//
// A normalized prior is rebuilt, bit for bit, by handing its matrices to
// [NewPrior], [Prior.WithCovariance] and [Prior.WithMean], then normalizing.
type Prior struct {
	covariance *lmmse.Covariance
	mean       cmat.Matrix // transposed, N×M; empty if there is none
	givenTx    cmat.Matrix // St with the gain that NewPrior took out; may be empty
}

// PriorError says which of a prior's matrices was refused.
type PriorError struct {
	// Part is "tx", "rx", "full" or "mean".
	Part string
	Err  error
}

func (e *PriorError) Error() string { return fmt.Sprintf("the prior's %s matrix: %v", e.Part, e.Err) }

func (e *PriorError) Unwrap() error { return e.Err }

// NewPrior returns the Kronecker prior of St (N×N) and Sr (M×M), each copied and
// scaled to a mean diagonal of 1. They must be Hermitian and positive
// semidefinite, to about four digits.
func NewPrior(tx, rx *mat.CDense) (*Prior, error) {
	st, err := checkedCovariance(tx, driver.MaxAntennas)
	if err != nil {
		return nil, &PriorError{"tx", err}
	}
	sr, err := checkedCovariance(rx, driver.MaxAntennas)
	if err != nil {
		return nil, &PriorError{"rx", err}
	}
	givenTx := times(meanDiagonal(sr), st)
	st, sr = times(1/meanDiagonal(st), st), times(1/meanDiagonal(sr), sr)
	return &Prior{covariance: lmmse.NewCovariance(st, sr, cmat.Matrix{}), givenTx: givenTx}, nil
}

func meanDiagonal(s cmat.Matrix) float64 { return snapped(s.Trace() / float64(s.Rows)) }

// snapped turns a factor that is 1 but for rounding into 1, so that a stored
// prior comes back bit for bit.
func snapped(factor float64) float64 {
	if math.Abs(factor-1) < 1e-12 {
		return 1
	}
	return factor
}

// times returns factor·m, which for a factor of 1 is m itself.
func times(factor float64, m cmat.Matrix) cmat.Matrix {
	if factor != 1 {
		m = m.Clone()
		m.Scale(complex(factor, 0))
	}
	return m
}

// WithCovariance returns the prior with the MN×MN covariance of H's stacked
// columns, unscaled. St and Sr stay, for the methods that design from them.
func (p *Prior) WithCovariance(full *mat.CDense) (*Prior, error) {
	m, n := p.Dims()
	if m*n > MaxCovariance {
		return nil, &PriorError{"full", fmt.Errorf("%d×%d antennas are %d pairs, and a full covariance is limited to %d; use St and Sr alone", m, n, m*n, MaxCovariance)}
	}
	if err := checkShape(full, m*n, m*n); err != nil {
		return nil, &PriorError{"full", err}
	}
	c, err := checkedCovariance(full, MaxCovariance)
	if err != nil {
		return nil, &PriorError{"full", err}
	}
	st := p.tx()
	return &Prior{covariance: lmmse.NewCovariance(times(1/meanDiagonal(st), st), p.rx(), c), mean: p.mean}, nil
}

// WithMean returns the prior with the M×N mean of H. The mean is in the units
// of the matrices that were given: a Kronecker covariance gets back the gain
// that [NewPrior] took out, so follow with [Prior.Normalized].
func (p *Prior) WithMean(mean *mat.CDense) (*Prior, error) {
	m, n := p.Dims()
	if err := checkShape(mean, m, n); err != nil {
		return nil, &PriorError{"mean", err}
	}
	if !(cmat.From(mean).Power() < 1e200) {
		return nil, &PriorError{"mean", errors.New("it holds NaN, infinity or a value past 1e100")}
	}
	with := &Prior{covariance: p.covariance, mean: cmat.From(mean).T()}
	if p.givenTx.Rows > 0 {
		with.covariance = lmmse.NewCovariance(p.givenTx, p.rx(), cmat.Matrix{})
	}
	return with, nil
}

// Normalized returns the prior scaled to unit mean gain per antenna pair, its
// mean included, and the factor by which that multiplied its power.
func (p *Prior) Normalized() (*Prior, float64) {
	m, n := p.Dims()
	factor := snapped(float64(m*n) / p.power())
	scaled := &Prior{covariance: p.covariance, mean: times(math.Sqrt(factor), p.mean)}
	switch {
	case factor == 1:
	case p.covariance.IsKronecker():
		scaled.covariance = lmmse.NewCovariance(times(factor, p.tx()), p.rx(), cmat.Matrix{})
	default:
		scaled.covariance = lmmse.NewCovariance(p.tx(), p.rx(), times(factor, p.covariance.Full.Conj()))
	}
	return scaled, factor
}

// power returns E‖H‖².
func (p *Prior) power() float64 { return p.covariance.Trace() + p.mean.Power() }

func (p *Prior) tx() cmat.Matrix { return p.covariance.Tx.Conj() }
func (p *Prior) rx() cmat.Matrix { return p.covariance.Rx.Conj() }

// Dims returns the numbers of receive and transmit antennas.
func (p *Prior) Dims() (m, n int) { return p.covariance.Rx.Rows, p.covariance.Tx.Rows }

// Tx returns a copy of St.
func (p *Prior) Tx() *mat.CDense { return p.tx().CDense() }

// Rx returns a copy of Sr.
func (p *Prior) Rx() *mat.CDense { return p.rx().CDense() }

// Covariance returns a copy of the full covariance, or nil for a Kronecker prior.
func (p *Prior) Covariance() *mat.CDense {
	if p.covariance.IsKronecker() {
		return nil
	}
	return p.covariance.Full.Conj().CDense()
}

// Mean returns a copy of H's mean, or nil if there is none.
func (p *Prior) Mean() *mat.CDense {
	if p.mean.Rows == 0 {
		return nil
	}
	return p.mean.T().CDense()
}

// Draw sets the M×N dst to a random channel.
func (p *Prior) Draw(dst *mat.CDense, rng *rand.Rand) {
	x := p.covariance.Draw(rng)
	if p.mean.Rows > 0 {
		x.AddScaled(1, p.mean)
	}
	cmat.From(dst).CopyTranspose(x)
}
