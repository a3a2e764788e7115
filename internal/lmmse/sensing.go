package lmmse

import (
	"slices"

	"hbtest/internal/cmat"
)

// Sensing is A alone, for estimators that have no prior. It is safe for
// concurrent use.
type Sensing struct{ sensor *sensor }

// NewSensing returns the operator of the beams, which are as for [New].
func NewSensing(precoders cmat.Matrix, groups []Group) (Sensing, error) {
	white := NewCovariance(cmat.Identity(precoders.Cols), cmat.Identity(groups[0].Combiner.Rows), cmat.Matrix{})
	s, err := New(white, precoders, groups)
	if err != nil {
		return Sensing{}, err
	}
	return Sensing{newSensor(white, s.blocks, s.k)}, nil
}

// Whiten returns the Q×K measurements as a vector with white noise.
func (s Sensing) Whiten(y cmat.Matrix) []complex128 {
	white := make([]complex128, s.sensor.size())
	s.sensor.load(white, y, make([]complex128, s.sensor.scratchSize()))
	return white
}

// Independent returns the number of whitened measurements that have any noise.
func (s Sensing) Independent() int {
	count := 0
	for _, b := range s.sensor.blocks {
		for chain := range b.whiten.Cols {
			if cmat.Power(b.whiten.Col(chain)) > 0 {
				count += len(b.slots)
			}
		}
	}
	return count
}

// PeakGain returns the largest squared norm of a row of A.
func (s Sensing) PeakGain() float64 { return slices.Max(s.sensor.gains) }

// Adjoint returns Aᴴ·z, N×M.
func (s Sensing) Adjoint(z []complex128) cmat.Matrix {
	x := cmat.New(s.sensor.n, s.sensor.m)
	s.sensor.gather(x.Data, z, make([]complex128, s.sensor.scratchSize()))
	return x
}

// Path returns A·X for the X whose element (i, j) is tx[i]·rx[j].
func (s Sensing) Path(tx, rx []complex128) []complex128 {
	y := make([]complex128, s.sensor.size())
	heard := cmat.Mul(row(rx), s.sensor.combiners)
	for i, b := range s.sensor.blocks {
		sent := cmat.Mul(b.precoders, cmat.Wrap(len(tx), 1, tx))
		cmat.MulTo(s.sensor.part(y, i), sent, cmat.Plain, heard.ColRange(i*s.sensor.k, (i+1)*s.sensor.k))
	}
	return y
}
