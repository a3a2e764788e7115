// Package priorfile reads and writes a prior as files: St, Sr, and optionally
// the full covariance and the mean.
package priorfile

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"strings"

	"gonum.org/v1/gonum/mat"

	"hbtest/internal/arrayfile"
	"hbtest/internal/cmat"
	"hbtest/internal/npy"
	"hbtest/training"
)

// Paths names a prior's files. Full and Mean may be empty. A variable of a .npz
// or .mat file is named as in "lab.mat:St"; the usual names are found unaided.
type Paths struct{ Tx, Rx, Full, Mean string }

// The parts of a prior, as [training.PriorError] names them.
var parts = []string{"tx", "rx", "full", "mean"}

// place is where one part is stored.
type place struct{ path, variable string }

func (p place) String() string {
	if p.variable == "" {
		return p.path
	}
	return p.path + ", variable " + p.variable
}

// Read reads a folder with the files prior_tx, prior_rx and optionally prior_full
// and prior_mean, or one .npz or .mat file with such variables. It is [Load] in
// all else.
func Read(dir string, m, n int) (prior *training.Prior, scale float64, err error) {
	places, err := locate(dir)
	if err != nil {
		return nil, 0, err
	}
	return load(places, m, n)
}

// Load reads the prior of a rig with m receive and n transmit antennas; with 0
// and 0 it takes any size. The prior has unit mean gain, and scale is the factor
// by which the channel's amplitude was multiplied to make it so.
func Load(paths Paths, m, n int) (prior *training.Prior, scale float64, err error) {
	places := map[string]place{}
	for i, path := range []string{paths.Tx, paths.Rx, paths.Full, paths.Mean} {
		if path != "" {
			places[parts[i]] = locatePart(path, parts[i])
		}
	}
	if paths.Tx == "" || paths.Rx == "" {
		return nil, 0, errors.New("a prior from files needs both tx (St) and rx (Sr)")
	}
	return load(places, m, n)
}

func load(places map[string]place, m, n int) (*training.Prior, float64, error) {
	tx, err := readPart(places["tx"], "the transmit correlation St", n, n)
	if err != nil {
		return nil, 0, err
	}
	rx, err := readPart(places["rx"], "the receive correlation Sr", m, m)
	if err != nil {
		return nil, 0, err
	}
	prior, err := training.NewPrior(tx, rx)
	if err == nil {
		prior, err = extend(prior, places)
	}
	if refused, ok := errors.AsType[*training.PriorError](err); ok {
		err = fmt.Errorf("%v: %w", places[refused.Part], refused)
	}
	if err != nil {
		return nil, 0, err
	}
	prior, power := prior.Normalized()
	if prior.Covariance() == nil && prior.Mean() == nil {
		power /= meanDiagonal(tx) * meanDiagonal(rx) // NewPrior took this out.
	}
	return prior, math.Sqrt(power), nil
}

func meanDiagonal(s *mat.CDense) float64 { return cmat.From(s).Trace() / float64(cmat.From(s).Rows) }

// extend adds the full covariance and the mean, where there are any.
func extend(prior *training.Prior, places map[string]place) (*training.Prior, error) {
	m, n := prior.Dims()
	if at, given := places["full"]; given {
		full, err := readPart(at, "the covariance of all antenna pairs", m*n, m*n)
		if err != nil {
			return nil, err
		}
		if prior, err = prior.WithCovariance(full); err != nil {
			return nil, err
		}
		if err := checkConvention(prior); err != nil {
			return nil, &training.PriorError{Part: "full", Err: err}
		}
	}
	if at, given := places["mean"]; given {
		mean, err := readPart(at, "the mean of H", m, n)
		if err != nil {
			return nil, err
		}
		return prior.WithMean(mean)
	}
	return prior, nil
}

// readPart reads a matrix of the given size, or of any size if that is 0.
func readPart(at place, what string, rows, cols int) (*mat.CDense, error) {
	matrix, err := arrayfile.ReadMatrix(at.path, arrayfile.Options{Variable: at.variable})
	if err != nil {
		if variables, _ := arrayfile.Variables(at.path); at.variable == "" && len(variables) > 1 {
			err = fmt.Errorf("%s: it holds %.200s; say which is %s, by writing %[1]s:NAME in the rig file's prior", at.path, strings.Join(variables, ", "), what)
		}
		return nil, err
	}
	r, c := matrix.Dims()
	switch {
	case cols == 1 && r == 1 && c == rows: // A vector is read as a row.
		return cmat.From(matrix).T().CDense(), nil
	case c == 2*r && r == cmp.Or(rows, r) && rows == cols:
		if joined, ok := joinParts(cmat.From(matrix)); ok {
			return joined.CDense(), nil
		}
	}
	if rows != 0 && (r != rows || c != cols) {
		return nil, fmt.Errorf("%v: it is %d×%d, but the rig needs %d×%d (%s); use a prior that was made for a rig of this size", at, r, c, rows, cols, what)
	}
	return matrix, nil
}

// joinParts makes a Hermitian matrix from real columns with no headings. Its real
// and imaginary parts may alternate, or stand side by side: only one way is Hermitian.
func joinParts(wide cmat.Matrix) (cmat.Matrix, bool) {
	n := wide.Rows
	for _, layout := range []struct{ step, offset int }{{2, 1}, {1, n}} {
		joined := cmat.New(n, n)
		for i := range n {
			for j := range n {
				joined.Set(i, j, wide.At(i, j*layout.step)+1i*wide.At(i, j*layout.step+layout.offset))
			}
		}
		if cmat.Distance(joined, joined.H()) < 1e-3*math.Sqrt(joined.Power()) {
			return joined, true
		}
	}
	return cmat.Matrix{}, false
}

// Write saves the prior in an existing folder, and removes the files of parts that it lacks.
func Write(dir string, p *training.Prior) error {
	for i, matrix := range []*mat.CDense{p.Tx(), p.Rx(), p.Covariance(), p.Mean()} {
		path := filepath.Join(dir, "prior_"+parts[i]+".npy")
		var err error
		if matrix == nil {
			err = os.Remove(path)
		} else {
			rows, cols := matrix.Dims()
			err = npy.WriteRows(path, []int{rows, cols}, func(row int, dst []complex128) { copy(dst, cmat.From(matrix).Row(row)) })
		}
		if err != nil && (matrix != nil || !errors.Is(err, fs.ErrNotExist)) {
			return err
		}
	}
	return nil
}
