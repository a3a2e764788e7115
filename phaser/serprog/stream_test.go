package serprog

import (
	"errors"
	"os"
	"syscall"
	"testing"
)

// interrupted is a port whose writes meet a signal: in turn before the first
// byte, and after the third.
type interrupted struct {
	stream
	calls int
	got   []byte
	after func()
}

func (p *interrupted) Write(data []byte) (int, error) {
	defer p.after()
	if p.calls++; p.calls%2 == 1 {
		return 0, syscall.EINTR
	}
	data = data[:min(len(data), 3)]
	p.got = append(p.got, data...)
	return len(data), nil
}

func (p *interrupted) Close() error { return nil }

func TestASignalDoesNotCutAWriteShort(t *testing.T) {
	raw := &interrupted{after: func() {}}
	if err := write(&serialPort{stream: raw}, []byte("0123456789")); err != nil || string(raw.got) != "0123456789" {
		t.Errorf("the port got %q, with %v", raw.got, err)
	}
}

func TestAWriteEndsOnceItsPortIsClosed(t *testing.T) {
	raw := &interrupted{}
	port := &serialPort{stream: raw}
	raw.after = func() { _ = port.Close() }
	if _, err := port.Write([]byte("0123456789")); !errors.Is(err, os.ErrClosed) || raw.calls != 1 {
		t.Errorf("%d calls ended with %v", raw.calls, err)
	}
}
