package learn

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"hbtest/internal/cmat"
)

// chunkEntries is the size of the pieces in which snapshots are stacked for a product.
const chunkEntries = 1 << 15

// dataset is a set of snapshots, and what has been fitted to them so far.
// One goroutine uses it at a time.
type dataset struct {
	snapshots []cmat.Matrix
	noise     float64
	// leastGain keeps a covariance positive when the snapshots are all alike.
	leastGain float64

	average    cmat.Matrix
	kroneckers map[Choice]kronecker
	// spectra is keyed by whether the mean was taken out.
	spectra map[bool]spectrum
}

func newDataset(snapshots []*mat.CDense, noise float64) *dataset {
	d := &dataset{noise: noise}
	for _, snapshot := range snapshots {
		d.snapshots = append(d.snapshots, cmat.From(snapshot))
	}
	d.leastGain = 1e-4 * d.power(cmat.Matrix{})
	return d
}

// part returns a dataset of some of d's snapshots.
func (d *dataset) part(snapshots []cmat.Matrix) *dataset {
	return &dataset{snapshots: snapshots, noise: d.noise, leastGain: d.leastGain}
}

func (d *dataset) dims() (m, n int) { return d.snapshots[0].Rows, d.snapshots[0].Cols }

func (d *dataset) pairs() int { return d.snapshots[0].Rows * d.snapshots[0].Cols }

// mean returns the mean snapshot, or an empty matrix unless it is wanted.
func (d *dataset) mean(wanted bool) cmat.Matrix {
	if !wanted {
		return cmat.Matrix{}
	}
	if d.average.Rows == 0 {
		d.average = cmat.New(d.dims())
		for _, snapshot := range d.snapshots {
			d.average.AddScaled(complex(1/float64(len(d.snapshots)), 0), snapshot)
		}
	}
	return d.average
}

// power returns the mean power of an entry about the mean, noise included.
func (d *dataset) power(mean cmat.Matrix) float64 {
	var sum float64
	for _, snapshot := range d.snapshots {
		sum += snapshot.Power()
	}
	return (sum/float64(len(d.snapshots)) - mean.Power()) / float64(d.pairs())
}

// gain is power without the noise.
func (d *dataset) gain(mean cmat.Matrix) float64 {
	return max(d.power(mean)-d.noise, d.leastGain)
}

// thinned returns at most count snapshots, evenly spread.
func (d *dataset) thinned(count int) *dataset {
	if len(d.snapshots) <= count {
		return d
	}
	thin := d.part(nil)
	// The golden ratio keeps the picks out of step with any period in the order.
	for i := range count {
		_, jitter := math.Modf(float64(i) * math.Phi)
		first, end := int64(i)*int64(len(d.snapshots))/int64(count), int64(i+1)*int64(len(d.snapshots))/int64(count)
		thin.snapshots = append(thin.snapshots, d.snapshots[first+int64(jitter*float64(end-first))])
	}
	return thin
}

// stacks calls use with a few snapshots at a time, less the mean, one under
// another. With transposed set, each is N×M. The stack may be overwritten.
func (d *dataset) stacks(mean cmat.Matrix, transposed bool, use func(stack cmat.Matrix)) {
	rows, cols := d.dims()
	if transposed {
		rows, cols, mean = cols, rows, mean.T()
	}
	size := min(len(d.snapshots), max(chunkEntries/d.pairs(), 1))
	buffer := cmat.New(size*rows, cols)
	for chunk := range slices.Chunk(d.snapshots, size) {
		for i, snapshot := range chunk {
			dst := buffer.RowRange(i*rows, (i+1)*rows)
			if transposed {
				dst.CopyTranspose(snapshot)
			} else {
				dst.Copy(snapshot)
			}
			if mean.Rows > 0 {
				dst.AddScaled(-1, mean)
			}
		}
		use(buffer.RowRange(0, len(chunk)*rows))
	}
}

// vectors returns a row per snapshot, less the mean, with its columns stacked.
func (d *dataset) vectors(mean cmat.Matrix) cmat.Matrix {
	data := make([]complex128, 0, len(d.snapshots)*d.pairs())
	d.stacks(mean, true, func(stack cmat.Matrix) { data = append(data, stack.Data[:stack.Rows*stack.Cols]...) })
	return cmat.Wrap(len(d.snapshots), d.pairs(), data)
}

// variety returns the share of the channel's power that lies outside the one
// matrix which the snapshots most resemble. Noise does not count.
func (d *dataset) variety() float64 {
	thin := d.thinned(min(256, max(1<<20/d.pairs(), 4)))
	x, count, pairs := thin.vectors(cmat.Matrix{}), float64(len(thin.snapshots)), float64(d.pairs())
	values, _, _ := cmat.Eigen(cmat.MulH(x, x)) // The snapshots are finite.
	outside := x.Power() - values[0] - d.noise*(count-1)*(pairs-1)
	// What is left of the noise after its mean is taken out is no variety either.
	outside -= 3 * d.noise * math.Sqrt((count-1)*(pairs-1))
	return max(outside, 0) / (count * pairs * thin.gain(cmat.Matrix{}))
}

// spectrum is a Hermitian matrix as eigenvalues, largest first, and eigenvectors.
type spectrum struct {
	values  []float64
	vectors cmat.Matrix
}

func decompose(s cmat.Matrix) spectrum {
	values, vectors, _ := cmat.Eigen(s) // Fit refuses snapshots that are not finite.
	return spectrum{values, vectors}
}

func (s spectrum) matrix() cmat.Matrix {
	return cmat.Compose(s.vectors, s.values, func(v float64) float64 { return v })
}

// lowerTo takes the same amount off each eigenvalue, stopping at 0, so that they
// sum to total. That takes white noise out and leaves a covariance.
func (s spectrum) lowerTo(total float64) {
	var sum, level float64
	for i, value := range s.values {
		sum += value
		if next := (sum - total) / float64(i+1); next < value {
			level = next
		}
	}
	for i, value := range s.values {
		s.values[i] = max(value-level, 0)
	}
}
