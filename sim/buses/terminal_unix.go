//go:build unix

package buses

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"sync"

	"github.com/creack/pty"
	"golang.org/x/sys/unix"
	"golang.org/x/term"
)

// terminalListener keeps a symbolic link on the current pseudo-terminal, as udev
// does for an adapter that is unplugged and plugged in again.
type terminalListener struct {
	mu     sync.Mutex
	folder string
	first  *terminal
}

// terminal is the adapter's end. It holds the host's end open too, so that
// clients can come and go without a hang-up.
type terminal struct {
	*os.File
	host *os.File
}

func (t *terminal) Close() error { return errors.Join(t.File.Close(), t.host.Close()) }

func listenTerminal() (listener, error) {
	folder, err := os.MkdirTemp("", "hbtest-serprog-")
	if err != nil {
		return nil, err
	}
	l := &terminalListener{folder: folder}
	if l.first, err = l.plug(); err != nil {
		return nil, errors.Join(err, l.Close())
	}
	return l, nil
}

func (l *terminalListener) address() string { return filepath.Join(l.folder, "tty") }

// next moves the link first, so that it never dangles.
func (l *terminalListener) next(last io.Closer) (io.ReadWriteCloser, error) {
	if last == nil {
		return l.first, nil
	}
	defer last.Close()
	return l.plug()
}

func (l *terminalListener) plug() (*terminal, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	blocking, host, err := pty.Open()
	if err != nil {
		return nil, err
	}
	defer blocking.Close()
	// Close ends a read only on a file that was non-blocking from the start.
	fd, err := unix.FcntlInt(blocking.Fd(), unix.F_DUPFD_CLOEXEC, 0)
	if err != nil {
		return nil, errors.Join(err, host.Close())
	}
	err = unix.SetNonblock(fd, true)
	t := &terminal{os.NewFile(uintptr(fd), blocking.Name()), host}
	_, rawErr := term.MakeRaw(int(host.Fd()))
	staged := l.address() + ".new"
	if err := errors.Join(err, rawErr, os.Symlink(host.Name(), staged), os.Rename(staged, l.address())); err != nil {
		return nil, errors.Join(err, t.Close())
	}
	return t, nil
}

func (l *terminalListener) Close() error {
	l.mu.Lock()
	defer l.mu.Unlock()
	return os.RemoveAll(l.folder)
}
