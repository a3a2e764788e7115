package adar1000

import (
	"context"
	"errors"
	"fmt"
	"hash/crc32"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"
	"testing/synctest"

	"hbtest/driver"
	"hbtest/internal/boardtest"
	"hbtest/internal/emulator"
	"hbtest/phaser"
	_ "hbtest/phaser/gpiospi"
	_ "hbtest/phaser/serprog"
	_ "hbtest/phaser/spidev"
	_ "hbtest/sim/boards"
	_ "hbtest/sim/buses"
)

const (
	spidev      = "spidev device: /dev/spidev0.0"
	receiver    = "direction: rx, no_external_pa: true, "
	transmitter = "direction: tx, no_external_pa: true, "
	amplified   = "direction: tx, pa: {pinch_off: -1.75V, working: -1.1V, limit: -2V}, chips: [{address: 0}]"
)

func open(t *testing.T, bus, keys string) (*boardtest.Bench, readable, *boardtest.Tap) {
	t.Helper()
	bench := boardtest.New(t)
	bench.Add("bus", bus)
	tap := bench.Tap("bus")
	board := bench.Board("board", "adar1000 bus: bus, "+keys)
	if blind, is := board.(*device); is {
		return bench, readable{blind}, tap
	}
	return bench, board.(readable), tap
}

// inOrder fails unless the runs of frames come in this order. Frames within a
// run, separated by commas, must be adjacent.
func inOrder(t *testing.T, frames []string, runs ...string) {
	t.Helper()
	rest := ", " + strings.Join(frames, ", ") + ","
	for _, run := range runs {
		var found bool
		if _, rest, found = strings.Cut(rest, " "+run+","); !found {
			t.Fatalf("no %s in its place in %q", run, frames)
		}
	}
}

func exactly(t *testing.T, frames []string, want ...string) {
	t.Helper()
	if !slices.Equal(frames, want) {
		t.Fatalf("got %q, want %q", frames, want)
	}
}

func TestGoldenScratchpadTest(t *testing.T) {
	_, _, tap := open(t, spidev, receiver+"chips: [{address: 1}, {address: 0}]")
	inOrder(t, tap.Frames(), "20 0A AD, 20 00 18, A0 0A 00, 20 00 00",
		"00 0A AD, 00 00 18, 20 00 00, 40 00 00, 60 00 00, 80 0A 00, 00 00 00")
}

func TestGoldenStartUpAndReceive(t *testing.T) {
	bench, _, tap := open(t, spidev, receiver+"chips: [{address: 0}], reset: true, modulator_current: 0x16")
	inOrder(t, tap.Frames(), "00 00 81", "00 0A AD", "00 0A EA", "00 38 60", "04 01 02, 04 00 55, 00 34 08, 00 35 16")
	bench.Set("board", []driver.State{{Gain: 9}, {}, {}, {}})
	inOrder(t, tap.Frames(), "00 28 01, 00 31 B0, 00 2E 7F")
	bench.Set("board", boardtest.Phases(16, 0, 0, 0))
	exactly(t, tap.Frames(), "00 10 FF", "00 14 36", "00 15 35", "00 28 01")
}

func TestGoldenTransmit(t *testing.T) {
	bench, _, tap := open(t, spidev, transmitter+"chips: [{address: 2}]")
	bench.Set("board", boardtest.Phases(0, 0, 0, 0))
	inOrder(t, tap.Frames(), "40 37 06, 40 36 2D", "40 31 D2, 40 2F 7F")
	bench.Set("board", boardtest.Phases(0, 0, 0, 96))
	exactly(t, tap.Frames(), "40 26 01", "40 27 1D", "40 28 02")
}

func TestGoldenBroadcastLoad(t *testing.T) {
	bench, _, tap := open(t, spidev, receiver+"chips: [{address: 0}, {address: 1}]")
	bench.Set("board", make([]driver.State, 8))
	tap.Frames()
	bench.Set("board", boardtest.Phases(1, 0, 0, 0, 1, 0, 0, 0))
	exactly(t, tap.Frames(), "00 15 21", "20 15 21", "08 28 01")
}

func TestGoldenBeamRAM(t *testing.T) {
	for mode, want := range map[string][]string{"single": {"70 54 FF, 70 55 21, 70 56 3D"}, "block": {"60 00 24", "70 54 FF 21 3D", "60 00 00"}} {
		bench, board, tap := open(t, spidev, receiver+"chips: [{address: 3}], beam_ram: "+mode)
		var plan [][]driver.State
		for code := range uint16(6) {
			plan = append(plan, boardtest.Phases(code, 32, 0, 0))
		}
		bench.Must(board.Preload(t.Context(), plan))
		inOrder(t, tap.Frames(), want...)
		bench.Set("board", plan[5])
		inOrder(t, tap.Frames(), "60 38 20, 60 39 85, FF, 60 28 01")
		bench.Set("board", plan[2])
		exactly(t, tap.Frames(), "60 39 82", "FF", "60 28 01")
	}
}

func TestEachElementLandsOnItsOwnChannel(t *testing.T) {
	bench, _, tap := open(t, spidev, receiver+"chips: [{address: 0}]")
	bench.Set("board", boardtest.Phases(0, 16, 32, 48))
	inOrder(t, tap.Frames(), "00 14 3F, 00 15 20", "00 16 36, 00 17 35", "00 18 21, 00 19 3D", "00 1A 16, 00 1B 35")
	bench.Set("board", []driver.State{{Off: true}, {Phase: 16}, {Phase: 32}, {Phase: 48}})
	exactly(t, tap.Frames(), "00 10 00", "00 28 01", "00 2E 3F")
}

func TestEveryCodeHasItsOwnVector(t *testing.T) {
	var table []byte
	distinct := map[[2]byte]bool{}
	bench, _, _ := open(t, spidev, receiver+"chips: [{address: 0}]")
	for code, vector := range vectors {
		table, distinct[vector] = append(table, vector[:]...), true
		bench.Set("board", boardtest.Phases(uint16(code), 0, 0, 0))
	}
	if sum := crc32.ChecksumIEEE(table); sum != 0x412F9508 || len(distinct) != 128 {
		t.Errorf("CRC %08X over %d distinct vectors", sum, len(distinct))
	}
}

func TestABoardThatIgnoresWritesDoesNotOpen(t *testing.T) {
	bench := boardtest.New(t)
	bench.Add("bus", "serprog port: /dev/ttyACM0")
	endpoint := bench.Emulate("board", "adar1000 bus: bus, "+receiver+"chips: [{address: 0}, {address: 2}]")
	_, err := bench.Open("board", "adar1000 bus: bus, "+receiver+"chips: [{address: 0}, {address: 1}]", endpoint)
	boardtest.WantError(t, err, "chip 2 (address 1 on select 0)", "address straps")
}

// Halting after the context has ended gets only a moment, so time is virtual.
func TestAmplifiersFollowTheirOrderAndAreNeverReset(t *testing.T) { synctest.Test(t, followAmplifiers) }

func followAmplifiers(t *testing.T) {
	bench, board, tap := open(t, spidev, amplified)
	var all []string
	step := func(runs ...string) {
		t.Helper()
		frames := tap.Frames()
		inOrder(t, frames, runs...)
		all = append(all, frames...)
	}
	step("00 2F 00", "00 29 5D, 00 46 5D", "00 2C 5D, 00 49 5D", "00 38 60, 00 30 40")
	bench.Set("board", boardtest.Phases(1, 2, 3, 4))
	step("00 29 3A", "00 2C 3A", "00 2F 7F")

	bench.Ports["board"].Inject(emulator.BoardReset)
	boardtest.WantError(t, board.Apply(t.Context(), boardtest.Phases(4, 3, 2, 1)), driver.ErrStateLost.Error())
	bench.Must(board.Recover(t.Context()))
	step("00 29 5D", "00 2C 5D")
	bench.Set("board", boardtest.Phases(1, 2, 3, 4))
	step("00 29 3A", "00 2F 7F")

	// Halt reconnects if it must, even when its context has ended.
	bench.Ports["bus"].Inject(emulator.Disconnect)
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	bench.Must(board.Halt(ended))
	step("00 2F 00", "00 29 5D", "00 2C 5D")
	for _, frame := range all {
		var reg, value byte
		if n, _ := fmt.Sscanf(frame, "00 %X %X", &reg, &value); n < 2 {
			continue
		}
		gate := reg >= 0x29 && reg <= 0x2C || reg >= 0x46 && reg <= 0x49
		if reg == 0 && value&0x81 != 0 || gate && (value < 0x3A || value > 0x6A) || reg == 0x30 && value&0x30 != 0 || reg == 0x38 && value&0x20 == 0 {
			t.Errorf("dangerous frame %s", frame)
		}
	}
}

func TestAReceiverKeepsItsAmplifiersPinchedOff(t *testing.T) {
	bench, _, tap := open(t, spidev, strings.Replace(amplified, "tx", "rx", 1)+", lna_bias: -0.48V")
	bench.Set("board", boardtest.Phases(1, 2, 3, 4))
	frames := tap.Frames()
	inOrder(t, frames, "00 29 5D", "00 2D 1A, 00 4A 1A", "00 30 50", "00 2E 7F")
	if slices.Contains(frames, "00 29 3A") {
		t.Error("a receiver turned an amplifier on")
	}
}

// An adapter that is stuck inside a frame takes the handshake's zeros as data.
func TestRecoverMendsAGateThatTheHandshakeZeroed(t *testing.T) {
	bench, board, tap := open(t, "serprog port: /dev/ttyACM0", amplified)
	bench.Ports["bus"].Inject(emulator.GarbledReply)
	boardtest.WantError(t, board.Apply(t.Context(), boardtest.Phases(1, 2, 3, 4)), "garbled")
	terminal := bench.Emulators["bus"].Endpoint().Address
	if !strings.HasPrefix(terminal, "/") {
		t.Skip("needs a pseudo-terminal")
	}
	tap.Frames()
	bench.Must(os.WriteFile(terminal, []byte{0x13, 3, 0, 0, 0, 0, 0, 0x00, 0x29}, 0))
	bench.Must(board.Recover(t.Context()))
	inOrder(t, tap.Frames(), "00 29 00", "00 29 5D")
}

func TestARestartIsReportedOnceEvenAfterRecover(t *testing.T) {
	bench, board, _ := open(t, spidev, receiver+"chips: [{address: 0}]")
	bench.Ports["board"].Inject(emulator.BoardReset)
	bench.Must(board.Apply(t.Context(), boardtest.Phases(1, 2, 3, 4)))
	bench.Must(board.Recover(t.Context()))
	bench.Set("board", boardtest.Phases(1, 2, 3, 4))
	if err := board.Verify(t.Context()); !errors.Is(err, driver.ErrStateLost) {
		t.Errorf("got %v", err)
	}
	bench.Must(board.Recover(t.Context()))
	bench.Must(board.Verify(t.Context()))
}

// Setting the chips up again turns them off, which the caller has to learn.
func TestVerifyReportsAReconnectionByAnotherBoard(t *testing.T) {
	bench, board, _ := open(t, spidev, receiver+"chips: [{address: 0}]")
	other := bench.Board("other", "adar1000 bus: bus, "+transmitter+"chips: [{address: 1}]").(readable)
	bench.Set("board", boardtest.Phases(1, 2, 3, 4))
	bench.Ports["bus"].Inject(emulator.Timeout)
	boardtest.WantError(t, other.Apply(t.Context(), boardtest.Phases(1, 2, 3, 4)), "/dev/spidev0.0")
	bench.Must(other.Recover(t.Context()))
	if err := board.Verify(t.Context()); !errors.Is(err, driver.ErrStateLost) {
		t.Errorf("got %v", err)
	}
	bench.Set("board", boardtest.Phases(1, 2, 3, 4))
	bench.Must(board.Verify(t.Context()))
}

// The transfer stops while the third chip's SDO is on.
func TestRecoverAfterAReadThatBrokeOff(t *testing.T) {
	bench, board, _ := open(t, spidev, receiver+"chips: [{address: 1}, {address: 2}, {address: 3}]")
	bench.Must(board.bus.Transfer(t.Context(), []phaser.Frame{{To: board.chips[2].target, Write: []byte{0x60, 0x00, 0x18}}}))
	bench.Must(board.Recover(t.Context()))
	bench.Must(board.Verify(t.Context()))
}

func TestCheck(t *testing.T) {
	bench, board, _ := open(t, spidev, receiver+"chips: [{address: 0}, {address: 3}]")
	for _, want := range []driver.Verdict{driver.Passed, driver.Failed} {
		if findings := board.Check(t.Context()); len(findings) != 2 || findings[0].Verdict != want || findings[1].Verdict != want {
			t.Errorf("got %v, want %s", findings, want)
		}
		bench.Ports["board"].Inject(emulator.BoardReset)
		bench.Must(board.Apply(t.Context(), make([]driver.State, 8)))
	}
}

func randomPlan(settings, channels int) [][]driver.State {
	random, plan := rand.New(rand.NewPCG(1, 2)), make([][]driver.State, settings)
	for i := range plan {
		for range channels {
			plan[i] = append(plan[i], driver.State{Phase: uint16(random.IntN(128)), Off: random.IntN(50) == 0})
		}
	}
	return plan
}

// Four full RAMs are 9.7 kB of frames, over a bus that takes 4096 bytes at once.
// Preload reads them back.
func TestPreloadOfMoreSettingsThanPositions(t *testing.T) {
	const chips = "chips: [{address: 0}, {address: 1}, {address: 2}, {address: 3}]"
	for _, c := range [][2]string{
		{spidev, receiver + chips},
		{"serprog port: /dev/ttyACM0", transmitter + chips + ", load: GPIO17"},
		{"gpio-spi clock: GPIO21, data_out: GPIO20, selects: [GPIO16]", receiver + "chips: [{address: 1}], read_back: false, beam_ram: single"},
	} {
		bench, board, _ := open(t, c[0], c[1])
		plan := randomPlan(150, board.Info().Channels)
		bench.Set("board", plan[149])
		before := bench.Ports["board"].Channel(0)
		bench.Must(board.Preload(t.Context(), plan))
		if bench.Ports["board"].Channel(0) != before {
			t.Error("Preload changed the beam")
		}
		for i, states := range slices.Concat(plan, plan[100:130]) {
			if i == 50 {
				bench.Ports["board"].Inject(emulator.BoardReset)
				bench.Must(board.Apply(t.Context(), states))
				_ = board.Verify(t.Context())
				bench.Must(board.Recover(t.Context()))
			}
			bench.Set("board", states)
		}
		bench.Must(board.Verify(t.Context()))
		slices.Reverse(plan)
		bench.Must(board.Preload(t.Context(), plan))
		bench.Set("board", plan[20])
	}
}

func TestRecallCostsOneFramePerChip(t *testing.T) {
	bench := boardtest.New(t)
	bench.Add("bus", spidev)
	board := bench.Board("board", "adar1000 bus: bus, "+receiver+"chips: [{address: 0}, {address: 1}]").(readable)
	plan := [][]driver.State{boardtest.Phases(0, 1, 2, 3, 4, 5, 6, 7), boardtest.Phases(70, 71, 72, 73, 74, 75, 76, 77)}
	cost := func() int {
		bench.Set("board", plan[0])
		bench.Ports["bus"].Spent()
		bench.Set("board", plan[1])
		return bench.Ports["bus"].Spent().Bytes
	}
	written := cost()
	bench.Must(board.Preload(t.Context(), plan))
	// 16 registers and a load, against two indexes, the fetch's byte and a load.
	if recalled := cost(); written != 17*3 || recalled != 3*3+1 {
		t.Errorf("%d bytes written, %d recalled", written, recalled)
	}
	if allocations := testing.AllocsPerRun(10, func() { cost() }); allocations > 0 {
		t.Errorf("%v allocations", allocations)
	}
}
