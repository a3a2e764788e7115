// Package outdir claims a folder for a command's output, so that no earlier
// result is ever overwritten, not even by a command started at the same moment.
package outdir

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"time"

	"github.com/gofrs/flock"

	"hbtest/internal/atomicfile"
)

// Default is the folder under which output goes when none is named.
const Default = "runs"

// claimFile is locked in a folder from its claim to its release.
const claimFile = ".claimed"

// Dir is a claimed folder.
type Dir struct {
	Path    string
	created bool
	claim   *flock.Flock
}

// Claim takes the folder at path, which must be new or empty. With an empty path
// it makes a new one under [Default], named after the label and the time.
func Claim(path, label string) (*Dir, error) {
	if path == "" {
		return ClaimUnder(Default, label)
	}
	dir, err := claim(path)
	if errors.Is(err, fs.ErrExist) {
		return nil, fmt.Errorf("%s exists and is not an empty folder, and earlier results are never overwritten; name another with --out (an interrupted run or sweep goes on with --resume)", path)
	}
	return dir, err
}

var unsafeInName = regexp.MustCompile(`[^\pL\pN_-]+`)

// ClaimUnder makes a new folder in parent, named after the label and the time.
func ClaimUnder(parent, label string) (*Dir, error) {
	stem := filepath.Join(parent, fmt.Sprintf("%.64s-%s", unsafeInName.ReplaceAllString(label, "_"), time.Now().Format("20060102-150405")))
	path := stem
	for n := 2; ; n++ {
		if dir, err := claim(path); !errors.Is(err, fs.ErrExist) {
			return dir, err
		}
		path = fmt.Sprintf("%s-%d", stem, n)
	}
}

// Reclaim takes an existing folder, to go on with what is in it.
func Reclaim(path string) (*Dir, error) {
	if info, err := os.Stat(path); err != nil || !info.IsDir() {
		return nil, fmt.Errorf("%s is not a folder; name the one that the earlier command wrote", path)
	}
	dir := &Dir{Path: path}
	switch err := dir.lock(); {
	case errors.Is(err, fs.ErrExist):
		return nil, fmt.Errorf("another hbtest is writing to %s; let it finish, or stop it", path)
	case err != nil:
		return nil, fmt.Errorf("cannot write to %s (%w); go on as its owner, or in a copy of it", path, err)
	}
	return dir, nil
}

func claim(path string) (*Dir, error) {
	dir := &Dir{Path: path}
	_, err := os.Stat(path)
	if dir.created = err != nil; !dir.created && !dir.empty() {
		return nil, fs.ErrExist
	}
	if err := os.MkdirAll(path, 0o755); err != nil {
		return nil, unwritable(path, err)
	}
	if err := dir.lock(); errors.Is(err, fs.ErrExist) {
		return nil, err
	} else if err != nil {
		return nil, unwritable(path, err)
	}
	if !dir.empty() { // another command has come and gone meanwhile
		dir.Release()
		return nil, fs.ErrExist
	}
	return dir, nil
}

func (d *Dir) empty() bool {
	entries, err := os.ReadDir(d.Path)
	return err == nil && !slices.ContainsFunc(entries, func(entry fs.DirEntry) bool {
		return entry.Name() != claimFile && !atomicfile.IsLeftover(entry.Name())
	})
}

// lock is the kernel's, so a killed command leaves no claim behind. The files that
// it had half written are removed.
func (d *Dir) lock() error {
	d.claim = flock.New(d.File(claimFile), flock.SetPermissions(0o644))
	if locked, err := d.claim.TryLock(); err != nil {
		return err
	} else if !locked {
		return fs.ErrExist
	}
	entries, _ := os.ReadDir(d.Path) // what stays only takes room
	for _, entry := range entries {
		if atomicfile.IsLeftover(entry.Name()) {
			_ = os.Remove(d.File(entry.Name()))
		}
	}
	return nil
}

// unwritable does not wrap its cause, which must not pass for a taken name.
func unwritable(path string, cause error) error {
	return fmt.Errorf("cannot write to %s (%s); name another folder with --out", path, cause.Error())
}

// File returns the path of a file in the folder.
func (d *Dir) File(name string) string { return filepath.Join(d.Path, name) }

// Release ends the claim. A folder that was made for it and stayed empty is removed.
func (d *Dir) Release() {
	// Leftovers do no harm, and Remove spares a folder that is not empty.
	_ = d.claim.Unlock()
	_ = os.Remove(d.File(claimFile))
	if d.created {
		_ = os.Remove(d.Path)
	}
}
