package arrayfile

import (
	"fmt"

	"hbtest/internal/ndarray"
	"hbtest/internal/npy"
	"hbtest/internal/textfile"
)

type format int

const (
	formatNumPy format = iota
	formatMATLAB
	formatCSV
)

// source is one array of a file.
type source struct {
	ndarray.Array
	// name is the path, and the variable if there is one.
	name   string
	format format
	// axes is set, in the form of [Options.Axes], if the file says what they are.
	axes string
}

func load(path string, _ Options, _ func(shape []int) bool) (source, error) {
	file, size, err := textfile.Open(path)
	if err != nil {
		return source{}, err
	}
	defer file.Close()
	array, err := npy.Decode(file, size)
	if err != nil {
		return source{}, textfile.Named(path, err)
	}
	if len(array.Data) == 0 {
		return source{}, fmt.Errorf("%s: the array is empty (%s)", path, ndarray.Format(array.Shape))
	}
	return source{Array: array, name: path}, nil
}
