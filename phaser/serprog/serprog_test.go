//go:build unix

package serprog_test

import (
	"bytes"
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/creack/pty"
	"golang.org/x/term"

	"hbtest/driver"
	"hbtest/internal/boardtest"
	"hbtest/internal/emulator"
	"hbtest/internal/ser2nettest"
	"hbtest/phaser"
	_ "hbtest/phaser/adar1000"
	_ "hbtest/phaser/pe44820"
	_ "hbtest/sim/boards"
	_ "hbtest/sim/buses"
)

const sixteen = "pe44820 bus: bus, addresses: [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15]"

func ramp(first uint16) []driver.State {
	states := make([]driver.State, 16)
	for i := range states {
		states[i].Phase = first + uint16(i)
	}
	return states
}

// script is an adapter on a pseudo-terminal, which gives fixed answers to fixed
// bytes. By default they are those of pico-serprog.
type script struct {
	path    string
	end     *os.File
	answers map[string]string

	mu    sync.Mutex
	heard []byte
}

// play starts the adapter. It is deaf for a time, and then prints junk.
func play(t *testing.T, deaf time.Duration, answers map[string]string) *script {
	t.Helper()
	end, host, err := pty.Open()
	if err != nil {
		t.Skipf("needs a pseudo-terminal: %v", err)
	}
	if _, err := term.MakeRaw(int(host.Fd())); err != nil {
		t.Fatal(err)
	}
	s := &script{path: host.Name(), end: end, answers: map[string]string{
		"00": "06", "10": "15 06", "01": "06 01 00", "02": "06 3F 00 3D" + strings.Repeat(" 00", 29),
		"03": fmt.Sprintf("06 % X", "pico-serprog\x00\x00\x00\x00"), "04": "06 FF FF", "05": "06 08",
		"12 08": "06", "14 40 42 0F 00": "06 40 42 0F 00", "15 01": "06",
	}}
	for request, answer := range answers {
		s.answers[request] = answer
	}
	t.Cleanup(func() { _, _ = host.Close(), end.Close() })
	go s.serve(time.Now().Add(deaf))
	return s
}

func (s *script) serve(awake time.Time) {
	junk := []byte("\x15\x06\xFFbooting\r\n\x06")
	var pending []byte
	for next := make([]byte, 1); ; {
		if _, err := io.ReadFull(s.end, next); err != nil {
			return
		}
		if time.Now().Before(awake) {
			continue
		}
		s.mu.Lock()
		s.heard, pending = append(s.heard, next...), append(pending, next...)
		s.mu.Unlock()
		if answer, known := s.answers[fmt.Sprintf("% X", pending)]; known {
			answer, unplug := strings.CutSuffix(answer, "unplug")
			reply, _ := hex.DecodeString(strings.ReplaceAll(answer, " ", ""))
			_, _ = s.end.Write(append(junk, reply...))
			if junk, pending = nil, nil; unplug {
				_ = s.end.Close()
			}
		}
	}
}

// attach opens the driver on the script, as it would a real port.
func (s *script) attach(t *testing.T, keys string) (phaser.Bus, phaser.Target) {
	t.Helper()
	bench := boardtest.New(t)
	device, err := bench.Open("bus", "serprog port: "+s.path+keys, nil)
	bench.Must(err)
	target, err := device.(phaser.Bus).Attach(phaser.Claim{Board: "board"})
	bench.Must(err)
	return device.(phaser.Bus), target
}

const readScratchpad = "13 02 00 00 01 00 00 A0 0A"

func scratchpad(target phaser.Target) []phaser.Frame {
	return []phaser.Frame{{To: target, Write: []byte{0xA0, 0x0A}, Read: make([]byte, 1)}}
}

func TestGoldenCommands(t *testing.T) {
	adapter := play(t, 0, map[string]string{"13 03 00 00 00 00 00 00 28 01": "06", readScratchpad: "06 AD"})
	bus, target := adapter.attach(t, "")
	frames := append(scratchpad(target), phaser.Frame{To: target, Write: []byte{0x00, 0x28, 0x01}})
	if err := bus.Transfer(t.Context(), frames); err != nil || frames[0].Read[0] != 0xAD {
		t.Errorf("read % X, %v", frames[0].Read, err)
	}
	adapter.mu.Lock()
	defer adapter.mu.Unlock()
	if !bytes.Contains(adapter.heard, []byte{0x14, 0x40, 0x42, 0x0F, 0x00}) || bus.Identity().Model != "pico-serprog" {
		t.Errorf("%v heard % X", bus.Identity(), adapter.heard)
	}
	_, err := bus.Attach(phaser.Claim{Board: "second", Select: 1})
	boardtest.WantError(t, err, "this adapter has one", "GPIO line")
}

func TestAnAdapterThatRebootsOnOpening(t *testing.T) {
	t.Parallel()
	bus, _ := play(t, 2*time.Second, nil).attach(t, ", timeout: 500ms")
	if findings := bus.(driver.Checker).Check(t.Context()); findings[0].Verdict != driver.Passed {
		t.Error(findings)
	}
}

func TestAdaptersThatDoNotOpen(t *testing.T) {
	t.Parallel()
	silent, parallel := play(t, time.Hour, nil), play(t, 0, map[string]string{"05": "06 01"})
	_, err := boardtest.New(t).Open("bus", "serprog startup: 200ms, port: "+silent.path, nil)
	boardtest.WantError(t, err, silent.path, driver.ErrTimeout.Error(), "serprog firmware")
	_, err = boardtest.New(t).Open("bus", "serprog port: "+parallel.path, nil)
	boardtest.WantError(t, err, parallel.path, "SPI is not supported")

	closed := boardtest.ClosedPort(t)
	_, err = boardtest.New(t).Open("bus", "serprog address: '"+closed+"'", nil)
	boardtest.WantError(t, err, closed, "ser2net")
}

func TestAReplyThatStopsHalfway(t *testing.T) {
	t.Parallel()
	for answer, want := range map[string]error{"06": driver.ErrTimeout, "06 unplug": driver.ErrDisconnected, "06 06 AD": driver.ErrGarbled} {
		adapter, keys := play(t, 0, map[string]string{readScratchpad: answer}), ""
		if errors.Is(want, driver.ErrTimeout) {
			keys = ", timeout: 300ms"
		}
		bus, target := adapter.attach(t, keys)
		boardtest.WantError(t, bus.Transfer(t.Context(), scratchpad(target)), adapter.path, want.Error())
	}
}

func TestWaitsEndWithTheContext(t *testing.T) {
	t.Parallel()
	adapter := play(t, 0, map[string]string{readScratchpad: ""})
	bus, target := adapter.attach(t, ", timeout: 1h")
	config, err := boardtest.Config("serprog startup: 1h, port: " + play(t, time.Hour, nil).path)
	boardtest.New(t).Must(err)
	for name, wait := range map[string]func(context.Context) error{
		"transfer":  func(ctx context.Context) error { return bus.Transfer(ctx, scratchpad(target)) },
		"handshake": func(ctx context.Context) error { _, err := config.Open(ctx, driver.Env{}); return err },
	} {
		ctx, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
		if err := wait(ctx); !errors.Is(err, context.DeadlineExceeded) {
			t.Errorf("%s: got %v", name, err)
		}
		cancel()
	}
}

// Each command here is 9 bytes and each batch ends in a sync, so 16 bytes hold one.
func TestBatchesFitTheAdaptersBuffer(t *testing.T) {
	adapter := play(t, 0, map[string]string{"04": "06 10 00", readScratchpad: "06 AD"})
	bus, target := adapter.attach(t, "")
	boardtest.New(t).Must(bus.Transfer(t.Context(), append(scratchpad(target), scratchpad(target)...)))
	adapter.mu.Lock()
	defer adapter.mu.Unlock()
	if heard := fmt.Sprintf("% X", adapter.heard); !strings.HasSuffix(heard, readScratchpad+" 10 "+readScratchpad+" 10") {
		t.Error(heard)
	}
}

func TestABeamCostsOneRoundTripOnASlowLink(t *testing.T) {
	t.Parallel()
	bench := boardtest.New(t)
	bench.Add("bus", "serprog port: /dev/ttyUSB0, speed: 2 MHz")
	bench.Board("board", sixteen)
	bench.Ports["bus"].OnSpend(func(emulator.Traffic) { time.Sleep(16 * time.Millisecond) })
	for beam := range uint16(5) {
		bench.Ports["bus"].Spent()
		bench.Set("board", ramp(beam))
		// 16 commands of 9 bytes with their answers, and a sync; 256 bits at 2 MHz.
		if got, want := bench.Ports["bus"].Spent(), (emulator.Traffic{Bytes: 16*10 + 3, RoundTrips: 1, Wire: 128 * time.Microsecond}); got != want {
			t.Errorf("got %+v, want %+v", got, want)
		}
	}
}

func TestThroughSer2net(t *testing.T) {
	t.Parallel()
	bench := boardtest.New(t)
	address := ser2nettest.Start(t, bench.Emulate("bus", "serprog port: /dev/ttyACM0").Address)
	_, err := bench.Open("bus", "serprog address: '"+address+"'", nil)
	bench.Must(err)
	board := bench.Board("board", sixteen)
	reader := bench.Board("reader", "adar1000 bus: bus, direction: rx, no_external_pa: true, chips: [{select: 1}]")
	for i, fault := range []emulator.Fault{emulator.GarbledReply, emulator.Disconnect} {
		bench.Set("board", ramp(uint16(i)))
		bench.Ports["bus"].Inject(fault)
		if err := board.Apply(t.Context(), ramp(240)); !driver.Transient(err) {
			t.Fatalf("%s: got %v", fault, err)
		}
		bench.Must(board.(driver.Recoverer).Recover(t.Context()))
		bench.Set("board", ramp(240))
		bench.Set("reader", boardtest.Phases(1, 2, 3, 4))
		bench.Must(reader.(driver.Verifier).Verify(t.Context()))
	}
}

func TestASelectThatTheAdapterRefusesIsNoFaultOfTheCable(t *testing.T) {
	bench := boardtest.New(t)
	bench.Add("bus", "serprog port: /dev/ttyACM0")
	err := bench.Board("board", sixteen+", select: 5").Apply(t.Context(), ramp(0))
	if boardtest.WantError(t, err, "select 5 is not supported", "a lower one"); strings.Contains(err.Error(), "cable") {
		t.Error(err)
	}
}
