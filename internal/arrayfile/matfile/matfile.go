// Package matfile reads the numeric arrays of MATLAB's v5, v6 and v7 .mat files,
// those inside structs and cells included.
package matfile

import (
	"bytes"
	"compress/zlib"
	"encoding/binary"
	"errors"
	"fmt"
	"io"

	"hbtest/internal/ndarray"
)

const (
	headerBytes = 128
	// maxBytes limits one variable, and all structs and cells together, once inflated.
	maxBytes = 16*ndarray.MaxElements + peekBytes
	// peekBytes is enough for the class, shape and name of a variable.
	peekBytes = 4096
	// maxArrays limits the arrays of one file, counting each cell and field.
	maxArrays = 1 << 18
)

// ErrVersion73 is the error for a file that is HDF5 inside.
var ErrVersion73 = errors.New("this is a MATLAB v7.3 file, which is HDF5 inside and is not read; " +
	"in MATLAB, save it again with: x = load('old.mat'); save('new.mat', '-struct', 'x', '-v7')")

var errDamaged = errors.New("the .mat file is damaged or was cut")

// Detect reports whether a file that begins with start is a .mat file of version 5 or later.
func Detect(start []byte) bool {
	if len(start) < headerBytes {
		return bytes.HasPrefix(start, []byte("MATLAB ")) && bytes.Contains(start, []byte("MAT-file"))
	}
	tail := start[headerBytes-4 : headerBytes]
	return tail[0] == 0 && string(tail[2:]) == "IM" || tail[1] == 0 && string(tail[2:]) == "MI"
}

// Variables lists a file's variables. A struct gives one per field, named as in
// "data.H". Matrices of one shape in a cell or struct array give one variable,
// with the element's index as its first axis, named as in "H{:}" or "data(:).H".
func Variables(file io.ReaderAt, size int64) ([]ndarray.Variable, error) {
	order, err := readHeader(file)
	if err != nil {
		return nil, err
	}
	p := &parser{order: order}
	var variables []ndarray.Variable
	containerBytes := int64(maxBytes)
	for offset := int64(headerBytes); offset < size; {
		var tag [8]byte
		if _, err := file.ReadAt(tag[:], offset); err != nil {
			return nil, errDamaged
		}
		length := int64(order.Uint32(tag[4:]))
		if length > size-offset-8 {
			return nil, fmt.Errorf("the variable at byte %d claims %d bytes, but only %d follow; the file was cut", offset, length, size-offset-8)
		}
		found, err := p.topLevel(stored{file, offset, length, order.Uint32(tag[:]), order}, &containerBytes)
		if err != nil {
			return nil, err
		}
		variables = append(variables, found...)
		offset += 8 + length
	}
	return variables, nil
}

func readHeader(file io.ReaderAt) (binary.ByteOrder, error) {
	header := make([]byte, headerBytes)
	if _, err := file.ReadAt(header, 0); err != nil || !Detect(header) {
		return nil, errDamaged
	}
	var order binary.ByteOrder = binary.LittleEndian
	if header[headerBytes-2] == 'M' {
		order = binary.BigEndian
	}
	if order.Uint16(header[headerBytes-4:]) != 0x0100 {
		return nil, ErrVersion73
	}
	return order, nil
}

// topLevel lists one variable. A plain array is inflated only when it is loaded.
func (p *parser) topLevel(s stored, containerBytes *int64) ([]ndarray.Variable, error) {
	start, err := s.read(peekBytes, true)
	if err != nil || len(start) == 0 {
		return nil, err
	}
	m, err := p.matrix(start)
	switch {
	case err != nil:
		return nil, err
	case m.name == "": // MATLAB's own bookkeeping of objects.
		return nil, nil
	case m.class == classStruct || m.class == classCell:
		body, err := s.read(*containerBytes, false)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", m.name, err)
		}
		*containerBytes -= int64(len(body))
		return p.list(body, m.name, 0)
	}
	variable := p.variable(m, m.name)
	if variable.Load != nil {
		variable.Load = func() (ndarray.Array, error) {
			if _, err := ndarray.Count(m.shape); err != nil {
				return ndarray.Array{}, err
			}
			body, err := s.read(maxBytes, false)
			if err != nil {
				return ndarray.Array{}, err
			}
			whole := m
			whole.content = body[len(start)-len(m.content):]
			return p.numbers(whole)
		}
	}
	return []ndarray.Variable{variable}, nil
}

// stored is a top-level element: an array, compressed or not.
type stored struct {
	file           io.ReaderAt
	offset, length int64
	kind           uint32
	order          binary.ByteOrder
}

// read returns the array's bytes. Past limit it fails, or with peek it stops there.
func (s stored) read(limit int64, peek bool) ([]byte, error) {
	var r io.Reader = io.NewSectionReader(s.file, s.offset, 8+s.length)
	if s.kind == typeCompressed {
		var err error
		if r, err = zlib.NewReader(io.NewSectionReader(s.file, s.offset+8, s.length)); err != nil {
			return nil, errDamaged
		}
	}
	var tag [8]byte
	if _, err := io.ReadFull(r, tag[:]); err != nil || s.order.Uint32(tag[:]) != typeMatrix {
		return nil, errDamaged
	}
	length := int64(s.order.Uint32(tag[4:]))
	if length > limit && !peek {
		return nil, fmt.Errorf("it takes %d bytes, over the limit of 1 GiB; save the channel alone", length)
	}
	// Memory grows with what is really there. Asking for a byte too many makes
	// zlib reach its checksum.
	body, err := io.ReadAll(io.LimitReader(r, min(length+1, limit)))
	if err != nil || int64(len(body)) < min(length, limit) {
		return nil, errDamaged
	}
	return body[:min(length, limit)], nil
}
