package phaser_test

import (
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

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
		faults := linkFaults(bus)
		var hurried *string // the device whose timeout has to end a silence
		switch {
		case device == boards["command"]:
			faults, hurried = linkFaults(device), &device
		case !strings.HasPrefix(bus, "serprog"):
		case device == boards["adar tx"] || device == boards["hmc line"]:
			hurried = &bus
		default: // Silence takes real time, so two boards stand for all.
			maps.DeleteFunc(faults, func(_ emulator.Fault, err error) bool { return errors.Is(err, driver.ErrTimeout) })
		}
		if hurried == nil {
			boardtest.New(t).Must(strike(t, bus, device, faults))
			return
		}
		// That timeout also bounds the exchanges that must succeed. If the machine
		// is too busy for one, the whole trial starts over with a longer timeout.
		keys := *hurried
		for timeout := 50 * time.Millisecond; ; timeout *= 4 {
			*hurried = fmt.Sprintf("%s, timeout: %v", keys, timeout)
			if err := strike(t, bus, device, faults); !errors.Is(err, driver.ErrTimeout) || timeout > 10*time.Second {
				boardtest.New(t).Must(err)
				return
			}
		}
	})
}

// strike returns an error unless each fault gives its own, and one Recover mends it.
func strike(t *testing.T, bus, device string, faults map[emulator.Fault]error) error {
	bench, random := boardtest.New(t), rand.New(rand.NewPCG(5, 6))
	bench.Add("bus", bus)
	opened, err := bench.Open("board", device, bench.Emulate("board", device))
	if err != nil {
		return err
	}
	board, faulty := opened.(driver.Board), bench.Ports["bus"]
	if strings.HasPrefix(device, "command") {
		faulty = bench.Ports["board"]
	}
	for fault, want := range faults {
		if err := bench.Try("board", make([]driver.State, board.Info().Channels)); err != nil {
			return err
		}
		states := randomStates(random, board.Info())
		states[0] = driver.State{Phase: uint16(board.Info().Codes - 1), Off: board.Info().Codes == 1}
		faulty.Inject(fault)
		if err := board.Apply(t.Context(), states); !errors.Is(err, want) {
			return errors.Join(fmt.Errorf("%s did not give %q", fault, want.Error()), err)
		}
		if err := board.(driver.Recoverer).Recover(t.Context()); err != nil {
			return err
		}
		if err := bench.Try("board", states); err != nil {
			return err
		}
	}
	return nil
}

// A panic on the goroutine that guards a call would end the program at once,
// with the transmitter on.
func TestAPanicInALinkIsAnError(t *testing.T) {
	bench := boardtest.New(t)
	bench.Add("bus", buses["spidev"])
	board := bench.Board("board", boards["pe44820"])
	bench.Ports["bus"].OnSpend(func(emulator.Traffic) { panic("a bug in a library") })
	boardtest.WantError(t, board.Apply(t.Context(), boardtest.Phases(1, 2, 3, 4)), "/dev/spidev0.0", "a bug in a library")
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
