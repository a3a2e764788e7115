package learn

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"hbtest/internal/cmat"
	"hbtest/training"
)

// sampleSpectrum returns the sample covariance of H's stacked columns with the
// noise taken out. It has only the directions that hold power.
func (d *dataset) sampleSpectrum(centred bool) spectrum {
	if s, known := d.spectra[centred]; known {
		return s
	}
	mean, pairs := d.mean(centred), d.pairs()
	var s spectrum
	if len(d.snapshots) < pairs {
		s = spectrumOfFew(d.vectors(mean))
	} else {
		sum := cmat.New(pairs, pairs)
		// Long stacks make the product efficient, and short ones keep memory flat.
		for first := 0; first < len(d.snapshots); first += 1024 {
			part := d.part(d.snapshots[first:min(first+1024, len(d.snapshots))])
			sum.AddScaled(1, cmat.Gram(part.vectors(mean)))
		}
		s = decompose(sum.Conj())
	}
	for i := range s.values {
		s.values[i] /= float64(len(d.snapshots))
	}
	s.lowerTo(d.gain(mean) * float64(pairs))
	s = s.strongest(s.rank())
	if d.spectra == nil {
		d.spectra = map[bool]spectrum{}
	}
	d.spectra[centred] = s
	return s
}

// spectrumOfFew decomposes Σ x·xᴴ over the rows x through their inner products.
func spectrumOfFew(rows cmat.Matrix) spectrum {
	columns := rows.T()
	s := decompose(cmat.Gram(columns))
	s = s.strongest(s.rank())
	for i := range s.vectors.Rows {
		for j, value := range s.values {
			s.vectors.Set(i, j, cmat.Times(1/math.Sqrt(value), s.vectors.At(i, j)))
		}
	}
	return spectrum{s.values, cmat.Mul(columns, s.vectors)}
}

func (s spectrum) rank() (rank int) {
	for rank < len(s.values) && s.values[rank] > 1e-10*s.values[0] {
		rank++
	}
	return rank
}

func (s spectrum) strongest(count int) spectrum {
	count = min(count, len(s.values))
	return spectrum{s.values[:count], s.vectors.ColRange(0, count)}
}

// covariance returns the covariance of a Full or LowRank choice.
func (d *dataset) covariance(ctx context.Context, c Choice) cmat.Matrix {
	k, kept := d.split(ctx, c)
	full := k.covariance()
	full.AddScaled(1, kept.matrix())
	return full
}

// split returns the two terms of a choice's covariance. The power that it does
// not take from the sample covariance has the Kronecker shape.
func (d *dataset) split(ctx context.Context, c Choice) (kronecker, spectrum) {
	k := d.kronecker(ctx, c)
	if c.isKronecker() {
		return k, spectrum{}
	}
	sample := d.sampleSpectrum(c.Mean)
	kept := spectrum{make([]float64, len(sample.values)), sample.vectors}
	for i, value := range sample.values {
		kept.values[i] = math.Pow(value, c.Exponent)
	}
	floats.Scale(c.Weight*floats.Sum(sample.values)/floats.Sum(kept.values), kept.values)
	if c.Model == LowRank {
		kept = kept.strongest(c.Rank)
	}
	k.gain -= floats.Sum(kept.values) / float64(d.pairs())
	return k, kept
}

func (c Choice) isKronecker() bool { return c.Model == Sample || c.Model == Kronecker }

// prior returns a choice's prior, in the units of the snapshots. Beside a full
// covariance, St and Sr only steer the paper's design, and are the sample ones.
func (d *dataset) prior(ctx context.Context, c Choice) (*training.Prior, error) {
	ends := c
	if !c.isKronecker() {
		ends.Model = Sample
	}
	k := d.kronecker(ctx, ends)
	st := k.tx()
	st.Scale(complex(k.gain, 0))
	prior, err := training.NewPrior(st.CDense(), k.rx().CDense())
	if err == nil && !c.isKronecker() {
		prior, err = prior.WithCovariance(d.covariance(ctx, c).CDense())
	}
	if err == nil && c.Mean {
		prior, err = prior.WithMean(d.mean(true).CDense())
	}
	if ctx.Err() != nil {
		return nil, ctx.Err()
	}
	return prior, err
}
