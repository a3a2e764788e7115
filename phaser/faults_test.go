package phaser_test

import (
	"errors"
	"maps"
	"math/rand/v2"
	"strings"
	"testing"

	"hbtest/driver"
	"hbtest/internal/boardtest"
	"hbtest/internal/emulator"
)

// linkFaults returns the faults that a type of link can have, each with the
// error that it gives.
func linkFaults(device string) map[emulator.Fault]error {
	faults := map[emulator.Fault]error{emulator.Timeout: driver.ErrTimeout, emulator.Disconnect: driver.ErrDisconnected}
	switch kind, _, _ := strings.Cut(device, " "); kind {
	case "spidev":
		faults[emulator.ShortReply] = driver.ErrGarbled
	case "serprog", "command":
		faults[emulator.ShortReply], faults[emulator.GarbledReply] = driver.ErrTimeout, driver.ErrGarbled
	}
	return faults
}

func TestRecoverAfterEachFault(t *testing.T) {
	everyPair(t, func(t *testing.T, bus, device string) {
		t.Parallel()
		bench, random := boardtest.New(t), rand.New(rand.NewPCG(5, 6))
		faulty, faults := "bus", linkFaults(bus)
		switch {
		case device == boards["command"]:
			faulty, faults, device = "board", linkFaults(device), device+", timeout: 300ms"
		case !strings.HasPrefix(bus, "serprog"):
		case device == boards["adar tx"] || device == boards["hmc line"]:
			bus += ", timeout: 300ms"
		default: // Silence takes real time, so two boards stand for all.
			maps.DeleteFunc(faults, func(_ emulator.Fault, err error) bool { return errors.Is(err, driver.ErrTimeout) })
		}
		bench.Add("bus", bus)
		board := bench.Board("board", device)
		for fault, want := range faults {
			bench.Set("board", make([]driver.State, board.Info().Channels))
			states := randomStates(random, board.Info())
			states[0] = driver.State{Phase: uint16(board.Info().Codes - 1), Off: board.Info().Codes == 1}
			bench.Ports[faulty].Inject(fault)
			if err := board.Apply(t.Context(), states); !errors.Is(err, want) {
				t.Fatalf("%s: got %v", fault, err)
			}
			bench.Must(board.(driver.Recoverer).Recover(t.Context()))
			bench.Set("board", states)
		}
	})
}

// An ioctl has no deadline of its own.
func TestASystemCallThatHangs(t *testing.T) {
	bench := boardtest.New(t)
	bench.Add("bus", buses["spidev"]+", timeout: 20ms")
	board := bench.Board("board", boards["pe44820"])
	release := make(chan struct{})
	bench.Ports["bus"].OnSpend(func(emulator.Traffic) { <-release })
	err := board.Apply(t.Context(), boardtest.Phases(1, 2, 3, 4))
	close(release)
	boardtest.WantError(t, err, "/dev/spidev0.0", driver.ErrTimeout.Error())
	bench.Must(board.(driver.Recoverer).Recover(t.Context()))
}

func TestRecoverRewritesABoardThatWasReset(t *testing.T) {
	everyPair(t, func(t *testing.T, bus, device string) {
		bench := boardtest.New(t)
		bench.Add("bus", bus)
		board := bench.Board("board", device)
		states := randomStates(rand.New(rand.NewPCG(7, 8)), board.Info())
		bench.Ports["board"].Inject(emulator.BoardReset)
		// Only a board with amplifiers looks for a reset at once.
		if err := board.Apply(t.Context(), states); errors.Is(err, driver.ErrStateLost) != (device == boards["adar tx"]) {
			t.Errorf("Apply gave %v", err)
		}
		if verifier, ok := board.(driver.Verifier); ok && !errors.Is(verifier.Verify(t.Context()), driver.ErrStateLost) {
			t.Error("Verify missed the reset")
		}
		bench.Must(board.(driver.Recoverer).Recover(t.Context()))
		bench.Set("board", states)
		if verifier, ok := board.(driver.Verifier); ok {
			bench.Must(verifier.Verify(t.Context()))
		}
	})
}
