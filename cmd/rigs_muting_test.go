package cmd

import (
	"bytes"
	"context"
	"io"
	"net"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"hbtest/driver"
	"hbtest/internal/iiod"
)

func needsSignals(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("needs POSIX signals")
	}
}

func wantMuted(t *testing.T, address string, want bool) {
	t.Helper()
	if err := unmuted(t, address); (err == nil) != want {
		t.Errorf("muted is not %t: %v", want, err)
	}
}

// unmuted asks an emulated Pluto for its attenuation and its tones' levels, and
// returns the first that is not that of a muted one.
func unmuted(t *testing.T, address string) error {
	t.Helper()
	conn, err := iiod.New(address, patience, driver.Env{})
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	described, err := conn.Describe(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	var settings []iiod.Setting
	core := described.Find("cf-ad9361-dds-core-lpc")
	for _, channel := range core.Channels {
		if strings.HasPrefix(channel.ID, "altvoltage") {
			settings = append(settings, iiod.Want(core.Out(channel.ID, "scale"), "0"))
		}
	}
	for _, id := range []string{"voltage0", "voltage1"}[:len(settings)/4] {
		settings = append(settings, iiod.Want(described.Find("ad9361-phy").Out(id, "hardwaregain"), "-89.75"))
	}
	if len(settings) < 5 {
		t.Fatalf("only %d attributes were found", len(settings))
	}
	return conn.Verify(t.Context(), settings...)
}

// awaitTone waits until a lasting tone is at its level. The emulator says "ON"
// when the waveform is loaded, and the attenuation is lowered only after that.
func (e *emulated) awaitTone(t *testing.T) {
	t.Helper()
	e.await(t, "transmitter ON")
	for deadline := time.Now().Add(patience); unmuted(t, e.address("pluto")) == nil; {
		if time.Now().After(deadline) {
			t.Fatal("the tone never came on")
		}
	}
}

// cable relays to an address on loopback until it is pulled.
func cable(t *testing.T, to string) (address string, pull func()) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	ctx, pull := context.WithCancel(t.Context())
	context.AfterFunc(ctx, func() { _ = listener.Close() })
	var relays sync.WaitGroup
	t.Cleanup(relays.Wait)
	relays.Go(func() {
		for near, err := listener.Accept(); err == nil; near, err = listener.Accept() {
			far, err := net.Dial("tcp", to)
			if err != nil {
				t.Error(err)
				return
			}
			for _, ends := range [][2]net.Conn{{near, far}, {far, near}} {
				context.AfterFunc(ctx, func() { _ = ends[0].Close() })
				relays.Go(func() {
					_, _ = io.Copy(ends[0], ends[1])
					_ = ends[0].Close()
				})
			}
		}
	})
	return listener.Addr().String(), pull
}

// panicSwitch names a file. Once it exists, the "faulty" board's driver panics.
const panicSwitch = "HBTEST_TEST_PANIC_SWITCH"

// faultyBoard is registered only in the process that is to panic.
type faultyBoard struct{}

func init() {
	if os.Getenv(panicSwitch) != "" {
		driver.Register(driver.Type{Name: "faulty", New: func() driver.Config { return &faultyBoard{} }})
	}
}

func (*faultyBoard) Validate() error                                           { return nil }
func (b *faultyBoard) Open(context.Context, driver.Env) (driver.Device, error) { return b, nil }
func (*faultyBoard) Identity() driver.Identity                                 { return driver.Identity{} }
func (*faultyBoard) Info() driver.BoardInfo                                    { return driver.BoardInfo{Channels: 4, Codes: 128} }
func (b *faultyBoard) Halt(ctx context.Context) error                          { return b.Verify(ctx) }
func (b *faultyBoard) Apply(ctx context.Context, _ []driver.State) error       { return b.Verify(ctx) }

func (*faultyBoard) Verify(context.Context) error {
	if _, err := os.Stat(os.Getenv(panicSwitch)); err == nil {
		panic("a bug in the driver")
	}
	return nil
}

func TestEveryWayOutLeavesTheTransmitterMuted(t *testing.T) {
	t.Parallel()
	needsSignals(t)
	for _, way := range []wayOut{
		{name: "the end", status: 0, short: true},
		{name: "closed output", status: 2, short: true},
		{name: "SIGINT", status: 130, signal: syscall.SIGINT},
		{name: "SIGTERM", status: 130, signal: syscall.SIGTERM},
		{name: "SIGHUP", status: 130, signal: syscall.SIGHUP},
		{name: "board error", status: 3, says: "device shifters"},
		{name: "panic", status: 2, says: "a bug in the driver"},
	} {
		for _, command := range []string{"run", "tone"} {
			t.Run(command+"/"+way.name, func(t *testing.T) {
				t.Parallel()
				e := way.take(t, command)
				wantMuted(t, e.address("pluto"), true)
			})
		}
	}
	// The control: this is what the others would show without muting.
	t.Run("SIGKILL cannot", func(t *testing.T) {
		t.Parallel()
		e := wayOut{status: -1, signal: syscall.SIGKILL}.take(t, "tone")
		wantMuted(t, e.address("pluto"), false)
		succeed(t, append([]string{"check", "--no-transmit", "--config", rigFile(t, loopbackRig)}, e.flags()...)...)
		wantMuted(t, e.address("pluto"), true)
	})
}

type wayOut struct {
	name, says string
	status     int
	short      bool
	signal     os.Signal
}

// take runs a command against an emulator, and ends it once it transmits.
func (way wayOut) take(t *testing.T, command string) *emulated {
	config, dir := rigFile(t, loopbackRig), t.TempDir()
	serve := []string{"--config", config}
	if way.name == "panic" { // the emulated boards are never written, so they must start closed
		serve = append(serve, "--set", "devices.shifters={type: pe44820, bus: pico, addresses: [0, 1, 2, 3]}")
	}
	e := startEmulate(t, serve...)
	bus, pull := cable(t, e.address("pico"))
	args := append([]string{command, "--json", "--config", config}, append(e.flags(), "--set", "devices.pico.address="+bus)...)
	length := map[bool][2]string{true: {"20", "300ms"}, false: {"1000000", "10min"}}[way.short]
	if command == "run" {
		args = append(args, "--out", filepath.Join(dir, "run"), "--trials", length[0])
	} else {
		args = append(args, "--for", length[1])
	}
	process := program(t, args...)
	var stderr bytes.Buffer
	process.Stderr = &stderr
	switch way.name {
	case "panic":
		process.Args = append(process.Args, "--set", "devices.shifters={type: faulty}")
		process.Env = append(process.Env, panicSwitch+"="+filepath.Join(dir, "panic"))
	case "closed output":
		reader, writer, err := os.Pipe()
		if err != nil {
			t.Fatal(err)
		}
		_ = reader.Close()
		defer writer.Close()
		process.Stdout, process.Stderr = writer, writer
	}
	if err := process.Start(); err != nil {
		t.Fatal(err)
	}
	if command == "tone" && !way.short {
		e.awaitTone(t)
	} else {
		e.await(t, "transmitter ON")
	}
	switch {
	case way.signal != nil:
		_ = process.Process.Signal(way.signal)
	case way.name == "board error":
		pull()
	case way.name == "panic":
		_ = os.WriteFile(filepath.Join(dir, "panic"), nil, 0o644)
	}
	_ = process.Wait()
	outcome{status: process.ProcessState.ExitCode(), stderr: stderr.String()}.wantError(t, way.status, way.says)
	e.await(t, "transmitter off")
	return e
}
