package boardtest

import (
	"net"
	"testing"
)

// SilentPort returns an address on loopback that accepts connections, and never answers.
func SilentPort(t testing.TB) string {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = listener.Close() })
	return listener.Addr().String()
}

// ClosedPort returns an address on loopback that refuses connections. It is the
// near end of one, so no other test can listen there, or hold its device lock.
func ClosedPort(t testing.TB) string {
	conn, err := net.Dial("tcp", SilentPort(t))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = conn.Close() })
	return conn.LocalAddr().String()
}
