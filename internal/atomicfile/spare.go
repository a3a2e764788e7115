package atomicfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
)

// CheckReplaceable refuses a path that holds anything but an empty file or one with
// the mark near its start, such as an earlier file of the same kind.
func CheckReplaceable(path, mark string) error {
	info, err := os.Stat(path)
	if err != nil || info.Mode().IsRegular() && info.Size() == 0 {
		return nil // writing reports any other trouble
	}
	var start []byte
	if info.Mode().IsRegular() {
		if file, err := os.Open(path); err == nil {
			start, _ = io.ReadAll(io.LimitReader(file, 1024)) // what cannot be read has no mark
			_ = file.Close()
		}
	}
	if !bytes.Contains(start, []byte(mark)) {
		return fmt.Errorf("%s exists and is something else, so it is left as it is; name another file", path)
	}
	return nil
}

// CheckWritable tries the nearest folder on the path that exists, and leaves it as it was.
func CheckWritable(path string) error {
	dir := filepath.Dir(path)
	for dir != filepath.Dir(dir) {
		if _, err := os.Stat(dir); !errors.Is(err, fs.ErrNotExist) {
			break
		}
		dir = filepath.Dir(dir)
	}
	probe, err := os.CreateTemp(dir, tempPattern)
	if err != nil {
		return fmt.Errorf("cannot write %s, as %s takes no file (%w); name another place", path, dir, errors.Unwrap(err))
	}
	_ = probe.Close()
	_ = os.Remove(probe.Name())
	return nil
}
