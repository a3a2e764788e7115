package adar1000

import (
	"math/rand/v2"
	"testing"

	"hbtest/driver"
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
