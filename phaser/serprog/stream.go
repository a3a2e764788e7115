package serprog

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net"
	"os"
	"sync/atomic"
	"syscall"
	"time"

	"go.bug.st/serial"

	"hbtest/driver"
	"hbtest/phaser/internal/bus"
)

// stream is a serial port, or a socket that behaves like one: a read that
// times out returns no bytes and no error.
type stream interface {
	io.ReadWriteCloser
	SetReadTimeout(time.Duration) error
}

// serialPort finishes a write that a signal cuts short, which the library leaves
// to its caller. The Go runtime sends such signals itself.
type serialPort struct {
	stream
	closed atomic.Bool
}

func (p *serialPort) Write(data []byte) (sent int, err error) {
	for sent < len(data) {
		if p.closed.Load() { // its descriptor may be another file's by now
			return sent, os.ErrClosed
		}
		n, err := p.stream.Write(data[sent:])
		sent += n
		switch {
		case errors.Is(err, syscall.EINTR):
		case err != nil:
			return sent, err
		case n == 0:
			return sent, io.ErrShortWrite
		}
	}
	return sent, nil
}

func (p *serialPort) Close() error {
	p.closed.Store(true)
	return p.stream.Close()
}

type socket struct{ net.Conn }

func (s socket) SetReadTimeout(timeout time.Duration) error {
	if timeout == serial.NoTimeout {
		return s.SetReadDeadline(time.Time{})
	}
	return s.SetReadDeadline(time.Now().Add(timeout))
}

func (s socket) Read(p []byte) (int, error) {
	n, err := s.Conn.Read(p)
	if errors.Is(err, os.ErrDeadlineExceeded) {
		err = nil
	}
	return n, err
}

func (c *config) connect(ctx context.Context) (stream, error) {
	if c.Port == "" {
		conn, err := new(net.Dialer).DialContext(ctx, "tcp", c.Address)
		if err != nil {
			return nil, fmt.Errorf("%w: %w; see that ser2net is running there, and serves this port as raw TCP", driver.ErrDisconnected, err)
		}
		return socket{conn}, nil
	}
	port, err := serial.Open(c.Port, &serial.Mode{BaudRate: c.Baud})
	if err != nil {
		return nil, portError(err)
	}
	return &serialPort{stream: port}, nil
}

func portError(err error) error {
	if portErr, ok := errors.AsType[*serial.PortError](err); ok {
		switch portErr.Code() {
		case serial.PortBusy:
			err = syscall.EBUSY
		case serial.PermissionDenied:
			err = fs.ErrPermission
		case serial.PortNotFound:
			err = fs.ErrNotExist
		}
	}
	return bus.OpenError(err, "dialout", "plug the adapter in, and check the port's name (on Linux, ls /dev/serial/by-id)")
}

func write(s stream, request []byte) error {
	_, err := s.Write(request)
	return bus.CallError(err)
}

// read fills reply, or fails once the stream's timeout has passed in silence.
func read(s stream, reply []byte) error {
	for len(reply) > 0 {
		n, err := s.Read(reply)
		if err != nil {
			return bus.CallError(err)
		}
		if n <= 0 {
			return driver.ErrTimeout
		}
		reply = reply[n:]
	}
	return nil
}
