// Package devicelock gives one process at a time the use of a piece of hardware,
// across the users of one machine. The locks are the kernel's, so each ends with
// its process.
package devicelock

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"os/user"
	"path/filepath"
	"runtime"
	"strings"
	"time"
	"unicode"

	"github.com/gofrs/flock"

	"hbtest/driver"
)

const pollInterval = 50 * time.Millisecond

// Dir returns the folder of the lock files: $HBTEST_LOCK_DIR, or else one that is
// the same for every user.
func Dir() string {
	if dir := os.Getenv("HBTEST_LOCK_DIR"); dir != "" {
		return dir
	}
	if runtime.GOOS == "windows" {
		return filepath.Join(os.Getenv("PUBLIC"), "Documents")
	}
	if info, err := os.Stat("/run/lock"); err == nil && info.Mode().Perm() == 0o777 {
		return "/run/lock"
	}
	return "/tmp"
}

// Acquire locks a resource, waiting until the deadline at most. purpose is shown
// to whoever finds it taken, and waiting is told once who holds it. The error of a
// taken resource wraps [driver.ErrBusy].
func Acquire(ctx context.Context, resource, purpose string, deadline time.Time, waiting func(holder string)) (release func() error, err error) {
	sum := sha256.Sum256([]byte(resource))
	base := filepath.Join(Dir(), fmt.Sprintf("hbtest-%x", sum[:10]))
	// The holder has a file of its own, since Windows hides a locked file's content.
	lockFile, holderFile := base+".lock", base+".holder"
	if err := errors.Join(createShared(lockFile), createShared(holderFile)); err != nil {
		return nil, fmt.Errorf("cannot lock %s: %w; set HBTEST_LOCK_DIR, for every user, to a folder that all can write to", resource, err)
	}
	// Without O_CREATE, which Linux refuses on another user's file in a shared folder.
	lock := flock.New(lockFile, flock.SetFlag(os.O_RDONLY))
	for told := false; ; told = true {
		if locked, err := lock.TryLock(); err != nil {
			return nil, fmt.Errorf("cannot lock %s: %w", resource, err)
		} else if locked {
			writeHolder(holderFile, purpose)
			return lock.Unlock, nil
		}
		if !time.Now().Before(deadline) {
			return nil, fmt.Errorf("%s is %w: %s; let that finish, or queue for it with --wait 10m", resource, driver.ErrBusy, readHolder(holderFile))
		}
		if !told && waiting != nil {
			waiting(readHolder(holderFile))
		}
		select {
		case <-ctx.Done():
			return nil, ctx.Err()
		case <-time.After(pollInterval):
		}
	}
}

// createShared makes a file that every user can write, unless it exists. The
// files are never removed: a lock on a removed file would exclude no one.
func createShared(path string) error {
	file, err := os.OpenFile(path, os.O_CREATE|os.O_EXCL|os.O_WRONLY, 0o666)
	if err == nil {
		return errors.Join(file.Chmod(0o666), file.Close())
	}
	if !errors.Is(err, fs.ErrExist) {
		return err
	}
	info, err := os.Lstat(path)
	if err == nil && !info.Mode().IsRegular() {
		err = fmt.Errorf("%s is not a plain file", path)
	}
	return err
}

// writeHolder does its best: the lock holds without it.
func writeHolder(path, purpose string) {
	name := "an unknown user"
	if current, err := user.Current(); err == nil {
		name = "user " + current.Username
	}
	if file, err := os.OpenFile(path, os.O_WRONLY|os.O_TRUNC|noFollow, 0); err == nil {
		fmt.Fprintf(file, "process %d of %s, on %s since %s", os.Getpid(), name, purpose, time.Now().Format(time.DateTime))
		_ = file.Close()
	}
}

// readHolder returns another user's text, made safe for a terminal.
func readHolder(path string) string {
	var text []byte
	if file, err := os.OpenFile(path, os.O_RDONLY|noFollow, 0); err == nil {
		text, _ = io.ReadAll(io.LimitReader(file, 300)) // whatever could be read
		_ = file.Close()
	}
	if len(text) == 0 {
		return "a process that has only just started"
	}
	return strings.Map(func(r rune) rune {
		if unicode.IsPrint(r) {
			return r
		}
		return '?'
	}, string(text))
}
