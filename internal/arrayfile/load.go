package arrayfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"hbtest/internal/arrayfile/matfile"
	"hbtest/internal/arrayfile/touchstone"
	"hbtest/internal/ndarray"
	"hbtest/internal/npy"
	"hbtest/internal/textfile"
)

// maxTextBytes limits a CSV or Touchstone file.
const maxTextBytes = 256 << 20

type format int

const (
	formatNPY format = iota
	formatNPZ
	formatMATLAB
	formatCSV
	formatTouchstone
)

// source is one array of a file.
type source struct {
	ndarray.Array
	// name is the path, and the variable if there is one.
	name   string
	format format
	// axes is set, in the form of [Options.Axes], if the file says what they are.
	axes string
	// traces names the columns of a table that has a row per snapshot, but does not
	// say which antennas they join.
	traces []string
	// network is set if the array is (frequencies, ports, ports) of S-parameters.
	network bool
}

// file is an open array file.
type file struct {
	*os.File
	size   int64
	format format
}

func open(path string) (file, error) {
	opened, size, err := textfile.Open(path)
	if err != nil {
		return file{}, err
	}
	start := make([]byte, 512)
	n, _ := opened.ReadAt(start, 0) // A reader meets any error again.
	f := file{File: opened, size: size}
	if f.format, err = detectFormat(path, start[:n]); err != nil {
		opened.Close()
		return file{}, textfile.Named(path, err)
	}
	return f, nil
}

func detectFormat(path string, start []byte) (format, error) {
	begins := func(prefix string) bool { return bytes.HasPrefix(start, []byte(prefix)) }
	extension := strings.ToLower(filepath.Ext(path))
	_, isTouchstone := touchstone.Named(path)
	switch {
	case len(start) == 0:
		return 0, errors.New("the file is empty")
	case begins(npy.Magic[:min(len(start), len(npy.Magic))]):
		return formatNPY, nil
	case begins("PK\x03\x04"), begins("PK\x05\x06"):
		return formatNPZ, nil
	case matfile.Detect(start):
		return formatMATLAB, nil
	case begins("\x89HDF"):
		return 0, errors.New("this is an HDF5 file, which is not read; save the array with numpy.save, or in MATLAB or Octave with save -v7")
	case begins("# Created by Octave"):
		return 0, errors.New("this is Octave's text format, which is not read; save it again with save -v7")
	case extension == ".mat" && bytes.IndexByte(start, 0) >= 0:
		return 0, errors.New("this is not a MATLAB v5 or v7 file; if it is v4, save it again with save -v7")
	case extension == ".npy" && !begins("version https://git-lfs"):
		return 0, errors.New("this is not a NumPy .npy file; save the array with numpy.save")
	case begins("{"), begins("<"):
		return 0, errors.New("this is JSON, XML or a web page, not an array; save the numbers as .npy, .mat or CSV")
	case isTouchstone:
		return formatTouchstone, nil
	}
	return formatCSV, nil
}

// Variables lists the arrays of a .npz or .mat file, which are not loaded. For
// the other formats, which hold one array, it returns none.
func Variables(path string) ([]string, error) {
	f, err := open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	variables, err := f.variables()
	if err != nil {
		return nil, textfile.Named(path, err)
	}
	return names(variables), nil
}

func (f file) variables() ([]ndarray.Variable, error) {
	switch f.format {
	case formatNPZ:
		return npy.Archive(f, f.size)
	case formatMATLAB:
		return matfile.Variables(f, f.size)
	}
	return nil, nil
}

// load reads one array that is not empty. Among several variables it takes the
// one that the options name, or else the only one whose shape is wanted.
func load(path string, opts Options, wanted func(shape []int) bool) (source, error) {
	f, err := open(path)
	if err != nil {
		return source{}, err
	}
	defer f.Close()
	s := source{name: path, format: f.format}
	switch f.format {
	case formatNPY:
		if opts.Variable != "" {
			return source{}, fmt.Errorf("%s: a .npy file holds one array, with no name; leave out --variable", path)
		}
		s.Array, err = npy.Decode(io.NewSectionReader(f, 0, f.size), f.size)
	case formatNPZ, formatMATLAB:
		err = s.readVariable(f, opts.Variable, wanted)
	default:
		var text string
		if text, err = textfile.Read(path, maxTextBytes); err != nil {
			return source{}, err
		}
		err = s.readText(text, opts.Variable)
	}
	if err == nil && len(s.Data) == 0 {
		err = fmt.Errorf("the array is empty (%s)", ndarray.Format(s.Shape))
	}
	if err != nil {
		return source{}, textfile.Named(s.name, err)
	}
	return s, nil
}

func (s *source) readText(text, variable string) error {
	if s.format == formatCSV && !touchstone.Resembles(text) {
		return s.readCSV(text, variable)
	}
	ports, _ := touchstone.Named(s.name)
	network, err := touchstone.Parse(text, ports)
	if err != nil {
		return err
	}
	s.Array = ndarray.Array{Shape: []int{len(network.Frequencies), network.Ports, network.Ports}, Data: network.S}
	s.axes, s.network = documented, true
	return nil
}
