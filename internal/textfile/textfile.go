// Package textfile opens users' files without hanging, and turns text into
// clean UTF-8 however it was saved.
package textfile

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
)

// Open opens a regular file and returns its size. Its errors name the file.
func Open(path string) (*os.File, int64, error) {
	// Opening a FIFO blocks until someone writes to it, so look first.
	info, err := os.Stat(path)
	if err != nil {
		return nil, 0, Named(path, err)
	}
	if !info.Mode().IsRegular() {
		return nil, 0, fmt.Errorf("%s: this is %s; name an ordinary file", path, describeMode(info.Mode()))
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, 0, Named(path, err)
	}
	return file, info.Size(), nil
}

// Named puts the path before an error, in place of any system call and path
// that the error already has.
func Named(path string, err error) error {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathErr.Err
	}
	return fmt.Errorf("%s: %w", path, err)
}

func describeMode(mode fs.FileMode) string {
	switch {
	case mode.IsDir():
		return "a folder"
	case mode&fs.ModeNamedPipe != 0:
		return "a pipe (FIFO)"
	case mode&fs.ModeSocket != 0:
		return "a socket"
	}
	return "a device"
}

// Read returns a file of at most maxBytes as [Decode] does. Its errors name the file.
func Read(path string, maxBytes int64) (string, error) {
	file, size, err := Open(path)
	if err != nil {
		return "", err
	}
	defer file.Close()
	if size > maxBytes {
		return "", fmt.Errorf("%s: the file has %d bytes, and the limit for this kind is %d", path, size, maxBytes)
	}
	data := make([]byte, size)
	if _, err := io.ReadFull(file, data); err != nil {
		return "", Named(path, err)
	}
	text, err := Decode(data)
	if err != nil {
		return "", Named(path, err)
	}
	return text, nil
}
