package radiotest

import (
	"bufio"
	"fmt"
	"io"
	"net"
	"os/exec"
	"strings"
	"sync"
	"testing"
	"time"

	"hbtest/internal/testenv"
)

// Serve hands each connection to a new loopback port to serve, until the test
// ends, and returns the port's address.
func Serve(t testing.TB, serve func(*net.TCPConn)) string {
	t.Helper()
	listener, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		t.Fatal(err)
	}
	var serving sync.WaitGroup
	serving.Go(func() {
		for {
			socket, err := listener.AcceptTCP()
			if err != nil {
				return
			}
			serving.Go(func() {
				defer socket.Close()
				serve(socket)
			})
		}
	})
	t.Cleanup(func() {
		listener.Close()
		serving.Wait()
	})
	return listener.Addr().String()
}

// RealDaemon returns a loopback address at which each connection is served by
// libiio's own iiod, in front of the context at uri. With -i, that program
// listens on no socket itself.
func RealDaemon(t testing.TB, uri string) string {
	t.Helper()
	program := testenv.Program(t, "iiod")
	return Serve(t, func(socket *net.TCPConn) {
		file, err := socket.File()
		if err != nil {
			t.Error(err)
			return
		}
		defer file.Close()
		daemon := exec.CommandContext(t.Context(), program, "-i", "-u", uri)
		daemon.Stdin, daemon.Stdout = file, file
		_ = daemon.Run() // it is killed when the test ends
	})
}

// Peer is a plain client of an iiod, which shares no code with ours.
type Peer struct {
	t      testing.TB
	socket net.Conn
	reader *bufio.Reader
}

// Dial connects a Peer until the test ends.
func Dial(t testing.TB, address string) *Peer {
	t.Helper()
	socket, err := net.Dial("tcp", address)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { socket.Close() })
	_ = socket.SetDeadline(time.Now().Add(20 * time.Second))
	return &Peer{t, socket, bufio.NewReader(socket)}
}

// Ask sends a request, and returns so many bytes of the reply.
func (p *Peer) Ask(request string, size int) string {
	p.t.Helper()
	reply := make([]byte, size)
	_, err := io.WriteString(p.socket, request)
	if err == nil {
		_, err = io.ReadFull(p.reader, reply)
	}
	if err != nil {
		p.t.Fatalf("%q gave %q, then %v", request, reply, err)
	}
	return string(reply)
}

// Expect fails unless the request gets exactly this reply.
func (p *Peer) Expect(request, want string) {
	p.t.Helper()
	if got := p.Ask(request, len(want)); got != want {
		p.t.Fatalf("%q gave %q; want %q", request, got, want)
	}
}

// Write sets an attribute, such as "ad9361-phy DEBUG loopback".
func (p *Peer) Write(attribute, value string) {
	p.t.Helper()
	p.Expect(fmt.Sprintf("WRITE %s %d\r\n%s\x00", attribute, len(value)+1, value), fmt.Sprintln(len(value)+1))
}

// Holds fails unless the attribute has the value.
func (p *Peer) Holds(attribute, value string) {
	p.t.Helper()
	p.Ask("READ "+attribute+"\r\n", 0)
	count, _ := p.reader.ReadString('\n')
	if strings.HasPrefix(count, "-") {
		p.t.Fatalf("reading %s gave %s", attribute, count)
	}
	if got, _ := p.reader.ReadString('\n'); got != value+"\x00\n" {
		p.t.Errorf("%s is %q; want %q", attribute, got, value)
	}
}
