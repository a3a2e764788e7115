// Package arrayfile reads channels, matrices and shifter tables from the files
// that labs have: NumPy, MATLAB, CSV and Touchstone. A file's format is told
// from its content where it can be. Every error names the file.
package arrayfile

import (
	"fmt"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/mat"

	"hbtest/internal/ndarray"
)

// Options settle what a file leaves open. Zero values mean to detect.
type Options struct {
	// Variable, from --variable, names one array of a .mat or .npz file, or one
	// column of a CSV file.
	Variable string
	// Axes, from --axes, names the file's axes in order, as in "rx,tx,snapshot".
	Axes string
	// Ports, from --ports, picks a Touchstone file's ports, as in "rx=3-4,tx=1-2".
	Ports string
}

// ReadMatrix reads a matrix of finite numbers. A vector becomes one row.
func ReadMatrix(path string, opts Options) (*mat.CDense, error) {
	source, err := load(path, opts, func(shape []int) bool { return len(squeeze(shape)) == 2 })
	if err != nil {
		return nil, err
	}
	if opts.Ports != "" {
		if err := source.pickPorts(opts.Ports); err != nil {
			return nil, fmt.Errorf("%s: %w", source.name, err)
		}
	}
	shape := source.Shape
	if len(shape) == 3 && shape[0] == 1 {
		shape = shape[1:]
	}
	if len(shape) > 2 {
		shape = squeeze(shape)
	}
	if len(shape) > 2 {
		return nil, fmt.Errorf("%s: it holds an array of %s, not one matrix", source.name, ndarray.Format(source.Shape))
	}
	shape = append([]int{1, 1}[len(shape):], shape...)
	if at := slices.IndexFunc(source.Data, notFinite); at >= 0 {
		return nil, fmt.Errorf("%s: row %d, column %d is not a finite number", source.name, at/shape[1]+1, at%shape[1]+1)
	}
	return mat.NewCDense(shape[0], shape[1], source.Data), nil
}

func notFinite(v complex128) bool { return cmplx.IsNaN(v) || cmplx.IsInf(v) }

// squeeze returns the shape without its axes of size 1.
func squeeze(shape []int) []int {
	return slices.DeleteFunc(slices.Clone(shape), func(size int) bool { return size == 1 })
}
