// Package atomicfile writes files so that a crash or a full disk leaves either
// the old content or the new.
package atomicfile

import (
	"bufio"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
)

const tempPattern = ".hbtest-*.tmp"

// IsLeftover reports whether a file's name is that of a write which a crash cut short.
func IsLeftover(name string) bool {
	matched, _ := filepath.Match(tempPattern, name) // the pattern is valid
	return matched
}

// Write replaces the file with data.
func Write(path string, data []byte) error {
	return WriteFunc(path, func(w io.Writer) error {
		_, err := w.Write(data)
		return err
	})
}

// WriteJSON replaces the file with v, as indented JSON.
func WriteJSON(path string, v any) error {
	return WriteFunc(path, func(w io.Writer) error {
		encoder := json.NewEncoder(w)
		encoder.SetIndent("", "  ")
		return encoder.Encode(v)
	})
}

// WriteFunc replaces the file with what write writes, which is buffered. After
// an error the file is as it was. A symbolic link is followed, not replaced.
func WriteFunc(path string, write func(io.Writer) error) error {
	err := replace(path, write)
	if err == nil {
		return nil
	}
	// The temporary file's name means nothing to the user.
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok && filepath.Ext(pathErr.Path) == ".tmp" {
		err = pathErr.Err
	}
	return fmt.Errorf("cannot write %s: %w", path, err)
}

func replace(path string, write func(io.Writer) error) error {
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target
	}
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return errors.New("it is a folder, device or pipe; name an ordinary file")
	}
	dir := filepath.Dir(path)
	temp, err := os.CreateTemp(dir, tempPattern)
	if err != nil {
		return err
	}
	defer os.Remove(temp.Name())
	defer temp.Close()
	buffered := bufio.NewWriterSize(temp, 64<<10)
	if err := write(buffered); err != nil {
		return err
	}
	// FAT drives and some network shares have no modes.
	_ = temp.Chmod(0o644)
	for _, step := range []func() error{buffered.Flush, temp.Sync, temp.Close} {
		if err := step(); err != nil {
			return err
		}
	}
	if err := os.Rename(temp.Name(), path); err != nil {
		return err
	}
	syncFolder(dir)
	return nil
}

// syncFolder makes a rename durable, on the systems that can.
func syncFolder(dir string) {
	if folder, err := os.Open(dir); err == nil {
		_ = folder.Sync()
		_ = folder.Close()
	}
}
