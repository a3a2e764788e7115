package npy

import (
	"errors"
	"fmt"
	"io"
	"os"
	"slices"

	"hbtest/internal/ndarray"
	"hbtest/internal/textfile"
)

// Reader reads a file of any order, byte order and type of number.
// Its errors name the file. One goroutine uses it at a time.
type Reader struct {
	file   *os.File
	header header
	// whole caches a file in Fortran order, whose rows are scattered.
	whole  []complex128
	buffer []byte
}

// Open opens a file, and checks that it holds all that its header promises.
func Open(path string) (*Reader, error) {
	file, size, err := textfile.Open(path)
	if err != nil {
		return nil, err
	}
	h, err := readHeader(file)
	if err == nil {
		err = h.checkSize(size)
	}
	if err != nil {
		file.Close()
		return nil, textfile.Named(path, err)
	}
	return &Reader{file: file, header: h}, nil
}

// Shape returns the array's shape.
func (r *Reader) Shape() []int { return slices.Clone(r.header.shape) }

// ReadRow fills dst with element i of the first axis, in C order.
func (r *Reader) ReadRow(i int, dst []complex128) error {
	h := r.header
	rowBytes := len(dst) * h.itemSize
	if i < 0 || i >= h.rows() || float64(rowBytes) != h.rowBytes() {
		return fmt.Errorf("%s: an array of %s has no row %d of %d numbers", r.file.Name(), ndarray.Format(h.shape), i, len(dst))
	}
	if h.fortran {
		if r.whole == nil {
			var err error
			if r.whole, err = r.ReadAll(); err != nil {
				return err
			}
		}
		copy(dst, r.whole[i*len(dst):])
		return nil
	}
	if r.buffer == nil {
		r.buffer = h.newBuffer(len(dst))
	}
	if err := h.fill(dst, io.NewSectionReader(r.file, h.offset+int64(i)*int64(rowBytes), int64(rowBytes)), r.buffer); err != nil {
		return textfile.Named(r.file.Name(), err)
	}
	return nil
}

// ReadAll returns every element in C order, up to [ndarray.MaxElements].
func (r *Reader) ReadAll() ([]complex128, error) {
	array, err := r.header.readData(io.NewSectionReader(r.file, r.header.offset, 1<<62))
	if err != nil {
		return nil, textfile.Named(r.file.Name(), err)
	}
	return array.Data, nil
}

// Close releases the file.
func (r *Reader) Close() error { return r.file.Close() }

// Decode reads a whole array from a stream of size bytes.
func Decode(r io.Reader, size int64) (ndarray.Array, error) {
	h, err := readHeader(r)
	if err == nil {
		err = h.checkSize(size)
	}
	if err != nil {
		return ndarray.Array{}, err
	}
	array, err := h.readData(r)
	if left := size - h.offset - int64(len(array.Data)*h.itemSize); err == nil && left > int64(len(Magic)) {
		next := make([]byte, len(Magic))
		if _, err := io.ReadFull(r, next); err == nil && string(next) == Magic {
			return ndarray.Array{}, errors.New("it holds several arrays, saved one after another; save numpy.stack(...) of them as one")
		}
	}
	return array, err
}

func (h header) readData(r io.Reader) (ndarray.Array, error) {
	count, err := ndarray.Count(h.shape)
	if err != nil {
		return ndarray.Array{}, err
	}
	data := make([]complex128, count)
	if err := h.fill(data, r, h.newBuffer(count)); err != nil {
		return ndarray.Array{}, err
	}
	if h.fortran {
		return ndarray.FromFortran(h.shape, data), nil
	}
	return ndarray.Array{Shape: h.shape, Data: data}, nil
}

func (h header) newBuffer(elements int) []byte { return make([]byte, min(elements, 8192)*h.itemSize) }

func (h header) fill(dst []complex128, r io.Reader, buffer []byte) error {
	for len(dst) > 0 {
		count := min(len(dst), len(buffer)/h.itemSize)
		if _, err := io.ReadFull(r, buffer[:count*h.itemSize]); err != nil {
			return fmt.Errorf("the data was cut or is damaged: %w", err)
		}
		for i := range count {
			dst[i] = h.decode(buffer[i*h.itemSize:])
		}
		dst = dst[count:]
	}
	return nil
}
