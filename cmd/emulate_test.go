package cmd

import (
	"bufio"
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"hbtest/internal/bench"
	"hbtest/internal/testenv"
)

// patience bounds each wait for another process.
const patience = 30 * time.Second

// emulated is a running `hbtest emulate`.
type emulated struct {
	bench.Emulation
	process *exec.Cmd
	events  chan string
}

// startEmulate serves a rig until the test ends.
func startEmulate(t *testing.T, args ...string) *emulated {
	t.Helper()
	e := &emulated{process: program(t, append([]string{"emulate", "--json"}, args...)...), events: make(chan string, 1000)}
	e.process.Cancel = func() error { return e.process.Process.Signal(syscall.SIGTERM) }
	e.process.WaitDelay = time.Second
	stdout, err := e.process.StdoutPipe()
	if err != nil {
		t.Fatal(err)
	}
	stderr, err := e.process.StderrPipe()
	if err == nil {
		err = e.process.Start()
	}
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = e.process.Wait() })
	go func() {
		for lines := bufio.NewScanner(stderr); lines.Scan(); {
			e.events <- lines.Text()
		}
		close(e.events)
	}()
	line, _ := bufio.NewReader(stdout).ReadBytes('\n')
	if err := json.Unmarshal(line, &e.Emulation); err != nil {
		t.Fatalf("the first line is not JSON: %v: %q; %s", err, line, <-e.events)
	}
	return e
}

func (e *emulated) address(name string) string {
	return e.Devices[slices.IndexFunc(e.Devices, func(d bench.Served) bool { return d.Name == name })].Address
}

// flags point another hbtest at the emulators.
func (e *emulated) flags() (flags []string) {
	for _, change := range e.Changes {
		flags = append(flags, "--set", change)
	}
	return flags
}

func (e *emulated) await(t *testing.T, event string) {
	t.Helper()
	for timeout := time.After(patience); ; {
		select {
		case line, open := <-e.events:
			if !open {
				t.Fatalf("the emulator ended before it said %q", event)
			} else if strings.Contains(line, event) {
				return
			}
		case <-timeout:
			t.Fatalf("the emulator never said %q", event)
		}
	}
}

func TestEmulateServesOtherProgramsUntilASignal(t *testing.T) {
	t.Parallel()
	needsSignals(t)
	path := filepath.Join(t.TempDir(), "emulated.yaml")
	e := startEmulate(t, "--rig", "sband", "--out", path, "--set", "devices.pico.timeout=1min", "--set", "devices.pluto.timeout=1min")
	if len(e.Devices) != 2 || e.Devices[0].Protocol != "serprog" || e.Devices[1].Protocol != "iiod" || !e.Simulated {
		t.Fatalf("got %+v", e.Emulation)
	}
	text, _ := os.ReadFile(path)
	if strings.Contains(string(text), "192.168") || strings.Contains(string(text), "ttyACM") || !strings.Contains(string(text), e.address("pluto")) {
		t.Fatalf("the rig file must name the emulators alone:\n%s", text)
	}
	if got := succeed(t, "tone", "--config", path, "--for", "300ms"); !strings.Contains(got.stdout, "SIMULATED") {
		t.Errorf("a tone on emulators must say that it is simulated:\n%s", got.stdout)
	}
	e.await(t, "transmitter ON")
	e.await(t, "transmitter off")
	t.Run("iio_info", func(t *testing.T) {
		out, err := exec.CommandContext(t.Context(), testenv.Program(t, "iio_info"), "-u", "ip:"+e.address("pluto")).CombinedOutput()
		if err != nil || !strings.Contains(string(out), "ad9361-phy") {
			t.Errorf("%v\n%s", err, out)
		}
	})
	_ = e.process.Process.Signal(os.Interrupt)
	if err := e.process.Wait(); err != nil {
		t.Errorf("a signal is its normal end: %v", err)
	}
	for _, left := range []string{path, e.address("pico")} {
		if _, err := os.Lstat(left); err == nil {
			t.Errorf("%s was left behind", left)
		}
	}
}

func TestEmulateNeverMixesEmulatorsWithRealDevices(t *testing.T) {
	t.Parallel()
	if e := startEmulate(t, "--rig", "xband"); len(e.Changes) != 0 || !slices.Equal(e.Unserved, []string{"tx-spi", "rx-spi"}) {
		t.Errorf("got %+v", e.Emulation)
	}
	path := filepath.Join(t.TempDir(), "emulated.yaml")
	call(t, "emulate", "--rig", "quad", "--out", path).wantError(t, 2, "spi, pins", "type: serprog")
	call(t, "emulate", "--rig", "sband", "--set", "devices.shifters.latch=GPIO5", "--out", path).wantError(t, 2, "not shifters")
	call(t, "emulate", "--rig", "lab1").wantError(t, 2, "names no devices")
	own := rigFile(t, smallRig)
	call(t, "emulate", "--rig", "sband", "--out", own).wantError(t, 2, "never overwritten")
	if text, _ := os.ReadFile(own); !strings.Contains(string(text), "test:") {
		t.Error("the user's file was changed")
	}
}

func TestEmulatedPhaserNeedsNeitherFixtureNorPositioner(t *testing.T) {
	t.Parallel()
	e := startEmulate(t, "--rig", "phaser", "--set", "before_trial=[move]")
	want := []string{"devices.kit.address=" + e.address("kit"), "devices.pluto.address=" + e.address("pluto"), "before_trial=null", "rx.alignment=fixed"}
	if !slices.Equal(e.Changes, want) {
		t.Errorf("got %q, want %q", e.Changes, want)
	}
}
