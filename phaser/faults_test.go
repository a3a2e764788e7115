package phaser_test

import (
	"errors"
	"math/rand/v2"
	"strings"
	"testing"

	"hbtest/driver"
	"hbtest/internal/boardtest"
	"hbtest/internal/emulator"
)

func TestRecoverAfterEachFault(t *testing.T) {
	sentinels := map[emulator.Fault]error{emulator.Timeout: driver.ErrTimeout, emulator.Disconnect: driver.ErrDisconnected,
		emulator.ShortReply: nil, emulator.GarbledReply: driver.ErrGarbled}
	everyPair(t, func(t *testing.T, bus, device string) {
		t.Parallel()
		bench, random, faulty := boardtest.New(t), rand.New(rand.NewPCG(5, 6)), "bus"
		if strings.HasPrefix(device, "command") {
			faulty, device = "board", device+", timeout: 200ms"
		} else if strings.HasPrefix(bus, "serprog") && !strings.Contains(device, "pa: {") && !strings.Contains(device, "latch") {
			return // Each timeout takes real time, and three boards cover this bus.
		}
		bench.Add("bus", bus+", timeout: 200ms")
		board := bench.Board("board", device)
		for fault, sentinel := range sentinels {
			if fault == emulator.GarbledReply && faulty == "bus" && !strings.HasPrefix(bus, "serprog") || fault == emulator.ShortReply && strings.HasPrefix(bus, "gpio") {
				continue
			}
			bench.Set("board", make([]driver.State, board.Info().Channels))
			states := randomStates(random, board.Info())
			states[0] = driver.State{Phase: uint16(board.Info().Codes - 1), Off: board.Info().Codes == 1}
			bench.Ports[faulty].Inject(fault)
			err := board.Apply(t.Context(), states)
			if !driver.Transient(err) || sentinel != nil && !errors.Is(err, sentinel) {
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
		bench.Must(board.Apply(t.Context(), states))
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
