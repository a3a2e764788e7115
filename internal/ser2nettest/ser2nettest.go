// Package ser2nettest runs the real ser2net for a test.
package ser2nettest

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"

	"hbtest/internal/testenv"
)

// Start serves a terminal as raw TCP on loopback until the test ends, and
// returns its host:port.
func Start(t testing.TB, terminal string) (address string) {
	t.Helper()
	program := testenv.Program(t, "ser2net")
	probe, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	address = probe.Addr().String()
	_, port, _ := net.SplitHostPort(address)
	_ = probe.Close()

	config := filepath.Join(t.TempDir(), "ser2net.yaml")
	text := fmt.Sprintf("connection: &adapter\n  accepter: tcp,127.0.0.1,%s\n  connector: serialdev,%s,115200n81,local\n"+
		"  options:\n    chardelay: false\n    kickolduser: true\n", port, terminal)
	if err := os.WriteFile(config, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	// -n stays in the foreground, and -u leaves no lock file.
	server := exec.Command(program, "-n", "-u", "-c", config)
	server.Stderr = os.Stderr
	if err := server.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		_ = server.Process.Kill()
		_ = server.Wait()
	})
	for deadline := time.Now().Add(10 * time.Second); ; time.Sleep(10 * time.Millisecond) {
		conn, err := net.Dial("tcp", address)
		if err == nil {
			_ = conn.Close()
			return address
		}
		if time.Now().After(deadline) {
			t.Fatalf("ser2net does not listen: %v", err)
		}
	}
}
