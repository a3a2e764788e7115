// Package journal keeps records in a file that only grows: one JSON value a line.
// A crash can cut the last line, and readers pass over such a line.
package journal

import (
	"bufio"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"iter"
	"os"

	"hbtest/internal/textfile"
)

// Writer appends to a file that only grows.
type Writer struct {
	file   *os.File
	buffer *bufio.Writer
}

// Open continues the file after its first keep bytes, and discards the rest.
// It creates a file that is missing.
func Open(path string, keep int64) (*Writer, error) {
	file, err := os.OpenFile(path, os.O_CREATE|os.O_WRONLY, 0o644)
	if err != nil {
		return nil, err
	}
	size, err := file.Seek(0, io.SeekEnd)
	if err == nil && size < keep {
		err = fmt.Errorf("%s is cut: it has %d bytes, and had %d", path, size, keep)
	}
	if err == nil {
		err = file.Truncate(keep)
	}
	if err == nil {
		_, err = file.Seek(keep, io.SeekStart)
	}
	if err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return &Writer{file, bufio.NewWriterSize(file, 64<<10)}, nil
}

// Append adds a record. It is buffered until [Writer.Sync].
func (w *Writer) Append(record any) error { return json.NewEncoder(w.buffer).Encode(record) }

// Write adds raw bytes, for a file that holds no records.
func (w *Writer) Write(data []byte) (int, error) { return w.buffer.Write(data) }

// Sync makes all that was added durable.
func (w *Writer) Sync() error {
	if err := w.buffer.Flush(); err != nil {
		return err
	}
	return w.file.Sync()
}

// Close syncs and releases the file.
func (w *Writer) Close() error { return errors.Join(w.Sync(), w.file.Close()) }

// Entry is a record, with the size of the file up to its end.
type Entry[T any] struct {
	Record T
	End    int64
}

// ErrDamaged is wrapped by the error of a line that holds no record.
var ErrDamaged = errors.New("damaged")

// maxLine bounds a record, in bytes.
const maxLine = 16 << 20

// Read yields the whole records of a file in order, and ends after an error.
func Read[T any](path string) iter.Seq2[Entry[T], error] {
	return func(yield func(Entry[T], error) bool) {
		file, _, err := textfile.Open(path)
		if err != nil {
			yield(Entry[T]{}, err)
			return
		}
		defer file.Close()
		lines := bufio.NewScanner(file)
		lines.Buffer(nil, maxLine)
		lines.Split(wholeLines)
		var end int64
		for number := 1; lines.Scan(); number++ {
			end += int64(len(lines.Bytes()))
			entry := Entry[T]{End: end}
			if err := json.Unmarshal(lines.Bytes(), &entry.Record); err != nil {
				yield(entry, fmt.Errorf("%s:%d: the line is %w (%w); restore the file from a copy", path, number, ErrDamaged, err))
				return
			}
			if !yield(entry, nil) {
				return
			}
		}
		if err := lines.Err(); err != nil {
			yield(Entry[T]{}, fmt.Errorf("%s: %w", path, err))
		}
	}
}

// wholeLines splits after each line end, and drops what follows the last.
func wholeLines(data []byte, _ bool) (advance int, line []byte, err error) {
	for i, c := range data {
		if c == '\n' {
			return i + 1, data[:i+1], nil
		}
	}
	return 0, nil, nil
}
