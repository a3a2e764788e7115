package atomicfile

import (
	"bytes"
	"fmt"
	"io"
	"os"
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
