package adar1000

import (
	"math/rand/v2"
	"strings"
	"testing"

	"hbtest/driver"
	"hbtest/internal/boardtest"
	"hbtest/internal/emulator"
)

// Faults also strike while recovering. Whenever Apply and Verify both succeed,
// the chips must hold the setting.
func TestSeededFaults(t *testing.T) {
	bench, board, tap := open(t, spidev, transmitter+"chips: [{address: 1}, {address: 0}]")
	random, plan := rand.New(rand.NewPCG(3, 4)), randomPlan(5, 8)
	bench.Must(board.Preload(t.Context(), plan[:3]))
	faults := []emulator.Fault{emulator.Timeout, emulator.Disconnect, emulator.ShortReply}
	bench.Ports["bus"].OnSpend(func(emulator.Traffic) {
		if draw := random.IntN(60); draw < len(faults) {
			bench.Ports["bus"].Inject(faults[draw])
		} else if draw == len(faults) {
			bench.Ports["board"].Inject(emulator.BoardReset)
		}
	})
	var err error
	failures := 0
	for i := range 1000 {
		states := plan[i%len(plan)]
		if err != nil {
			err = board.Recover(t.Context())
		}
		if err == nil {
			err = board.Apply(t.Context(), states)
		}
		if err == nil {
			err = board.Verify(t.Context())
		}
		tap.Frames()
		if driver.Transient(err) {
			failures++
			continue
		}
		bench.Must(err)
		for channel, state := range states {
			if got := bench.Ports["board"].Channel(channel); got.Code != int(state.Phase) || state.Off != (got.Amplitude == 0) {
				t.Fatalf("round %d, channel %d: %+v after %+v", i, channel+1, got, state)
			}
		}
	}
	if failures < 100 || failures > 900 {
		t.Errorf("%d of 1000 rounds failed", failures)
	}
}

// A rig writes a board whole at each trial unless it is a Verifier.
func TestWithoutReadBackItClaimsNoVerification(t *testing.T) {
	bench := boardtest.New(t)
	bench.Add("bus", spidev)
	board := bench.Board("board", "adar1000 bus: bus, "+receiver+"chips: [{address: 0}], read_back: false")
	if _, verifies := board.(driver.Verifier); verifies {
		t.Error("a restart would go unseen, and spoil every later trial")
	}
	bench.Ports["board"].Inject(emulator.BoardReset)
	bench.Must(board.Apply(t.Context(), boardtest.Phases(1, 2, 3, 4)))
	bench.Must(board.(driver.Recoverer).Recover(t.Context()))
	bench.Set("board", boardtest.Phases(1, 2, 3, 4))
}

// The gates are at 0 V after power-up, and at their working point after SIGKILL.
func TestAFailedOpeningStillPinchesTheAmplifiersOff(t *testing.T) {
	bench := boardtest.New(t)
	bench.Add("bus", spidev)
	tap, device := bench.Tap("bus"), "adar1000 bus: bus, "+amplified
	_, err := bench.Open("board", strings.Replace(device, "}]", "}, {address: 1}]", 1), bench.Emulate("board", device))
	boardtest.WantError(t, err, "no ADAR1000 answers: chip 2", "turn their drain supply off")
	inOrder(t, tap.Frames(), "00 2F 00", "00 29 5D", "00 2C 5D", "20 29 5D")
}
