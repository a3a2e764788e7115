package drivertest

import (
	"context"
	"errors"
	"math/rand/v2"
	"slices"
	"testing"

	"hbtest/driver"
)

// BoardTest says how to reach a board under test.
type BoardTest struct {
	// Open returns the board, newly opened. The suite halts it.
	Open func(*testing.T) driver.Board
	// Latched returns the state that the last opened board holds on each channel.
	// Gains are not compared. If it is nil, the suite cannot see the states, and
	// skips the tests that need them.
	Latched func() []driver.State
}

// Board tests a board's driver.
func Board(t *testing.T, b BoardTest) {
	device(t, b.Open, func(ctx context.Context, board driver.Board) error {
		return board.Apply(ctx, randomStates(board.Info(), rand.New(rand.NewPCG(0, 0))))
	})
	t.Run("describes itself", func(t *testing.T) {
		if info := fresh(t, b.Open).Info(); info.Channels < 1 || info.Codes < 1 || info.Codes > 1<<16 || info.GainSteps < 0 || info.Settling < 0 {
			t.Errorf("Info is %+v", info)
		}
	})
	t.Run("latches every code on every channel", func(t *testing.T) {
		board := fresh(t, b.Open)
		info := board.Info()
		states := make([]driver.State, info.Channels)
		for step := range info.Codes {
			for channel := range states {
				states[channel].Phase = uint16((step + channel) % info.Codes)
			}
			b.apply(t, board, states)
		}
	})
	t.Run("follows small changes to a reused slice", func(t *testing.T) {
		board, rng := fresh(t, b.Open), rand.New(rand.NewPCG(1, 0))
		states := randomStates(board.Info(), rng)
		for range 50 {
			b.apply(t, board, states)
			channel := rng.IntN(len(states))
			states[channel] = randomStates(board.Info(), rng)[channel]
		}
	})
	t.Run("refuses states that it lacks", b.refuses)
	t.Run("works after recovering", func(t *testing.T) {
		board := fresh(t, b.Open)
		states := randomStates(board.Info(), rand.New(rand.NewPCG(2, 0)))
		must(t, "Apply", board.Apply(t.Context(), states))
		recoverIfAble(t, board)
		b.apply(t, board, states)
	})
	t.Run("takes any states after preloading", b.preloads)
}

func (b BoardTest) refuses(t *testing.T) {
	board := fresh(t, b.Open)
	info := board.Info()
	good := make([]driver.State, info.Channels)
	must(t, "Apply", board.Apply(t.Context(), good))
	if board.Apply(t.Context(), good[1:]) == nil || board.Apply(t.Context(), append(slices.Clone(good), driver.State{})) == nil {
		t.Error("it takes the wrong number of states")
	}
	for state, lacks := range map[driver.State]bool{
		{Phase: uint16(info.Codes)}: info.Codes < 1<<16, {Gain: uint8(info.GainSteps + 1)}: info.GainSteps < 255, {Off: true}: !info.CanSwitchOff,
	} {
		if !lacks {
			continue
		}
		// The other channels change too, and must not be written.
		bad := slices.Repeat([]driver.State{{Phase: uint16(info.Codes - 1)}}, info.Channels)
		bad[info.Channels-1] = state
		if err := board.Apply(t.Context(), bad); !errors.Is(err, driver.ErrUnsupported) {
			t.Errorf("the state %+v gave %v, want an error that wraps driver.ErrUnsupported", state, err)
		}
	}
	b.want(t, good)
}

func (b BoardTest) preloads(t *testing.T) {
	board, rng := fresh(t, b.Open), rand.New(rand.NewPCG(3, 0))
	preloader, ok := board.(driver.Preloader)
	if !ok {
		t.Skip("it is no driver.Preloader")
	}
	settings := make([][]driver.State, 150)
	for i := range settings {
		settings[i] = randomStates(board.Info(), rng)
	}
	must(t, "Preload", preloader.Preload(t.Context(), settings[1:]))
	for _, states := range slices.Concat(settings, settings[:3]) {
		b.apply(t, board, states)
	}
}

func (b BoardTest) apply(t *testing.T, board driver.Board, states []driver.State) {
	t.Helper()
	must(t, "Apply", board.Apply(t.Context(), states))
	if verifier, ok := board.(driver.Verifier); ok {
		must(t, "Verify", verifier.Verify(t.Context()))
	}
	b.want(t, states)
}

func (b BoardTest) want(t *testing.T, states []driver.State) {
	t.Helper()
	if b.Latched == nil {
		t.Skip("the latched states cannot be seen")
	}
	same := func(a, b driver.State) bool { return a.Off == b.Off && (a.Off || a.Phase == b.Phase) }
	if got := b.Latched(); !slices.EqualFunc(got, states, same) {
		t.Fatalf("the board holds %v, want %v", got, states)
	}
}

func randomStates(info driver.BoardInfo, rng *rand.Rand) []driver.State {
	states := make([]driver.State, info.Channels)
	for channel := range states {
		states[channel] = driver.State{Phase: uint16(rng.IntN(info.Codes)), Off: info.CanSwitchOff && rng.IntN(4) == 0}
	}
	return states
}
