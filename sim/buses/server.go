package buses

import (
	"errors"
	"io"
	"net"
	"sync"

	"hbtest/driver"
	"hbtest/internal/emulator"
	"hbtest/internal/host"
)

// listener hands out the links of a serprog adapter, one after another.
type listener interface {
	io.Closer
	address() string
	// next closes the last link, if there is one, and waits for another.
	next(last io.Closer) (io.ReadWriteCloser, error)
}

// serprogBus serves one client at a time, as a serial port does.
type serprogBus struct {
	carrier
	listener listener
	done     chan struct{}

	mu     sync.Mutex
	link   io.Closer
	closed bool
}

func startSerprog(setup emulator.Setup) (emulator.Emulator, error) {
	var keys struct {
		Port string `yaml:"port"`
	}
	err := setup.Decode(&keys)
	if err != nil {
		return nil, err
	}
	b := &serprogBus{carrier: carrier{port: setup.Port}, done: make(chan struct{})}
	if keys.Port != "" {
		b.listener, err = listenTerminal()
	}
	if keys.Port == "" || err != nil {
		socket, err := net.Listen("tcp", "127.0.0.1:0")
		if err != nil {
			return nil, err
		}
		b.listener = tcpListener{socket}
	}
	go b.serve()
	return b, nil
}

func (b *serprogBus) serve() {
	defer close(b.done)
	for {
		link, err := b.listener.next(b.link)
		if err != nil {
			return
		}
		b.mu.Lock()
		b.link = link
		closed := b.closed
		b.mu.Unlock()
		if closed {
			_ = link.Close()
			return
		}
		b.serveSerprog(link)
	}
}

func (b *serprogBus) Endpoint() driver.Endpoint {
	return driver.Endpoint{Protocol: "serprog", Address: b.listener.address(), InProcess: host.Kernel{GPIO: &b.wire}}
}

func (b *serprogBus) Close() error {
	b.mu.Lock()
	b.closed = true
	if b.link != nil {
		_ = b.link.Close()
	}
	b.mu.Unlock()
	err := b.listener.Close()
	<-b.done
	if errors.Is(err, net.ErrClosed) {
		return nil
	}
	return err
}

type tcpListener struct{ net.Listener }

func (l tcpListener) address() string { return l.Addr().String() }

func (l tcpListener) next(last io.Closer) (io.ReadWriteCloser, error) {
	if last != nil {
		_ = last.Close()
	}
	return l.Accept()
}
