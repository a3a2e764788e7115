package training

import (
	"context"
	"math"

	"hbtest/internal/cmat"
	"hbtest/internal/lmmse"
)

const (
	// oversampling is the number of angles per antenna in OMP's grid.
	oversampling = 2
	// maxPaths and maxPathBytes bound the paths that OMP fits, and their memory.
	maxPaths, maxPathBytes = 512, 128 << 20
)

// pursuit is orthogonal matching pursuit. It adds the path that best explains
// what is left, fits all paths again, and stops at the level of the noise.
type pursuit struct {
	sensing lmmse.Sensing
	// tx and rx hold the arrays' responses, a row per angle.
	tx, rx, rxAdjoint cmat.Matrix
	// noise is the power that noise alone leaves: its mean and two deviations.
	noise float64
}

func newPursuit(precoders cmat.Matrix, groups []lmmse.Group) (algorithm, error) {
	sensing, err := lmmse.NewSensing(precoders, groups)
	if err != nil {
		return nil, err
	}
	n, m := precoders.Cols, groups[0].Combiner.Rows
	rx, count := fourier(oversampling*m, m), float64(sensing.Independent())
	return &pursuit{sensing: sensing, tx: fourier(oversampling*n, n), rx: rx, rxAdjoint: rx.H(), noise: count + 2*math.Sqrt(count)}, nil
}

func (p *pursuit) Prepare() {}

func (p *pursuit) MSE(context.Context) (lmmse.MSE, error) { return lmmse.MSE{Value: math.NaN()}, nil }

func (p *pursuit) Estimate(x, y cmat.Matrix) error {
	residual := p.sensing.Whiten(y)
	limit := min(maxPaths, maxPathBytes/16/len(residual), len(residual), x.Rows*x.Cols)
	// The chosen paths' measurements are basisᵀ·triangle, and basis is orthonormal.
	basis, triangle, amounts := cmat.New(limit, len(residual)), cmat.New(limit, limit), cmat.New(limit, 1)
	var paths []int
	for len(paths) < limit && cmat.Power(residual) > p.noise {
		path, count := p.bestPath(residual), len(paths)
		if path < 0 {
			break
		}
		column := p.sensing.Path(p.tx.Row(path/p.rx.Rows), p.rx.Row(path%p.rx.Rows))
		before := cmat.Power(column)
		for i := range count {
			overlap := cmat.Dot(basis.Row(i), column)
			triangle.Set(i, count, overlap)
			cmat.Axpy(column, -overlap, basis.Row(i))
		}
		norm := math.Sqrt(cmat.Power(column))
		if norm*norm < 1e-6*before { // the chosen paths already span it
			break
		}
		cmat.Axpy(basis.Row(count), complex(1/norm, 0), column)
		triangle.Set(count, count, complex(norm, 0))
		amounts.Data[count] = cmat.Dot(basis.Row(count), residual)
		cmat.Axpy(residual, -amounts.Data[count], basis.Row(count))
		paths = append(paths, path)
	}
	cmat.Cholesky{U: triangle.Slice(0, len(paths), 0, len(paths))}.BackSubstitute(amounts.RowRange(0, len(paths)))
	x.Zero()
	for i, path := range paths {
		for antenna, response := range p.tx.Row(path / p.rx.Rows) {
			cmat.Axpy(x.Row(antenna), amounts.Data[i]*response, p.rx.Row(path%p.rx.Rows))
		}
	}
	return nil
}

// bestPath returns the path that best matches the residual, or −1 for none. The
// match is not divided by how strongly the path was sounded: that would favour
// paths that the beams all but miss, and turn noise into huge gains.
func (p *pursuit) bestPath(residual []complex128) int {
	best, most := -1, 0.0
	for path, match := range cmat.Product(p.tx, cmat.Conjugated, cmat.Mul(p.sensing.Adjoint(residual), p.rxAdjoint)).Data {
		if power := cmat.Abs2(match); power > most {
			best, most = path, power
		}
	}
	return best
}
