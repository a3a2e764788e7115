package npy

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"

	"hbtest/internal/atomicfile"
	"hbtest/internal/ndarray"
	"hbtest/internal/textfile"
)

// Appender grows a file along its first axis. The header counts only rows that
// are on the disk, and NumPy ignores what follows them, so the file is valid at
// every moment. After a write has failed, every call returns that error.
type Appender[T Element] struct {
	file     *os.File
	writer   *bufio.Writer
	rowShape []int
	// rows counts those appended, and synced those that the header admits to.
	rows, synced int
	encoded      []byte
	err          error
}

// Create replaces the file with an array of no rows.
func Create[T Element](path string, rowShape []int) (*Appender[T], error) {
	if err := atomicfile.Write(path, headerFor[T](0, rowShape)); err != nil {
		return nil, err
	}
	return Reopen[T](path, rowShape, 0)
}

// Reopen continues a file that [Create] made, after its first keepRows rows.
// It discards the rest.
func Reopen[T Element](path string, rowShape []int, keepRows int) (*Appender[T], error) {
	h, whole, err := inspect(path)
	switch {
	case err != nil:
		return nil, err
	case len(h.shape) == 0 || !slices.Equal(h.shape[1:], rowShape) || h.descr != descrOf[T]() || h.fortran ||
		h.offset != int64(len(headerFor[T](0, rowShape))):
		return nil, fmt.Errorf("%s: cannot add rows of %s (%s) to this array of %s (%s); another program has changed it",
			path, ndarray.Format(rowShape), descrOf[T](), ndarray.Format(h.shape), h.descr)
	case keepRows < 0 || keepRows > whole:
		return nil, fmt.Errorf("%s: it has %d whole rows, not the %d expected", path, whole, keepRows)
	}
	file, err := os.OpenFile(path, os.O_WRONLY, 0)
	if err != nil {
		return nil, err
	}
	a := &Appender[T]{file: file, writer: bufio.NewWriterSize(file, 64<<10), rowShape: slices.Clone(rowShape), rows: keepRows, synced: h.shape[0]}
	// The count falls before the data goes, so that it never claims too much.
	end := h.offset + int64(keepRows)*int64(h.rowBytes())
	if err = a.Sync(); err == nil {
		err = file.Truncate(end)
	}
	if err == nil {
		_, err = file.Seek(end, io.SeekStart)
	}
	if err != nil {
		file.Close()
		return nil, err
	}
	return a, nil
}

func inspect(path string) (h header, wholeRows int, err error) {
	file, size, err := textfile.Open(path)
	if err != nil {
		return header{}, 0, err
	}
	defer file.Close()
	if h, err = readHeader(file); err != nil {
		return header{}, 0, textfile.Named(path, err)
	}
	if h.rowBytes() == 0 {
		return h, h.rows(), nil
	}
	return h, min(h.rows(), int(float64(size-h.offset)/h.rowBytes())), nil
}

func headerFor[T Element](rows int, rowShape []int) []byte {
	return encodeHeader(descrOf[T](), append([]int{rows}, rowShape...))
}

// Append adds a row, in C order. It is not part of the array until [Appender.Sync].
func (a *Appender[T]) Append(row []T) error {
	if len(row) != product(a.rowShape) {
		return fmt.Errorf("%s: %d numbers do not make a row of %s", a.file.Name(), len(row), ndarray.Format(a.rowShape))
	}
	if a.err == nil {
		a.encoded = appendElements(a.encoded[:0], row)
		_, a.err = a.writer.Write(a.encoded)
	}
	if a.err == nil {
		a.rows++
	}
	return a.err
}

// Sync makes every appended row durable and visible to readers.
func (a *Appender[T]) Sync() error {
	if a.rows == a.synced {
		return a.err
	}
	for _, step := range []func() error{a.writer.Flush, a.file.Sync, a.writeHeader, a.file.Sync} {
		if a.err == nil {
			a.err = step()
		}
	}
	if a.err == nil {
		a.synced = a.rows
	}
	return a.err
}

// writeHeader is one write inside the first sector, which disks do not tear.
func (a *Appender[T]) writeHeader() error {
	_, err := a.file.WriteAt(headerFor[T](a.rows, a.rowShape), 0)
	return err
}

// Close syncs and releases the file. It may be called twice.
func (a *Appender[T]) Close() error {
	err := a.Sync()
	if closeErr := a.file.Close(); err == nil && !errors.Is(closeErr, os.ErrClosed) {
		err = closeErr
	}
	return err
}
