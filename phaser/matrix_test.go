package phaser_test

import (
	"context"
	"errors"
	"math/rand/v2"
	"runtime"
	"strings"
	"sync"
	"testing"
	"time"

	"go.uber.org/goleak"

	"hbtest/driver"
	"hbtest/internal/boardtest"
	"hbtest/internal/emulator"
	_ "hbtest/phaser/adar1000"
	_ "hbtest/phaser/command"
	_ "hbtest/phaser/gpiospi"
	_ "hbtest/phaser/pe44820"
	_ "hbtest/phaser/serprog"
	_ "hbtest/phaser/shiftregister"
	_ "hbtest/phaser/spidev"
	_ "hbtest/sim/boards"
	_ "hbtest/sim/buses"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

var buses = map[string]string{
	"spidev":   "spidev device: /dev/spidev0.0, more_devices: [/dev/spidev0.1]",
	"gpio":     "gpio-spi clock: GPIO21, data_out: GPIO20, data_in: GPIO19, selects: [GPIO16, GPIO18]",
	"terminal": "serprog port: /dev/ttyACM0",
	"tcp":      "serprog address: adapter.invalid:2000",
}

var boards = map[string]string{
	"adar rx":      "adar1000 bus: bus, direction: rx, no_external_pa: true, chips: [{address: 0}, {address: 2}, {address: 0, select: 1}]",
	"adar tx":      "adar1000 bus: bus, direction: tx, pa: {pinch_off: -1.75V, working: -1.1V, limit: -2V}, chips: [{address: 1}, {address: 0}]",
	"adar lines":   "adar1000 bus: bus, direction: rx, no_external_pa: true, load: GPIO17, chips: [{select_line: GPIO5}, {select_line: GPIO6}]",
	"pe44820":      "pe44820 bus: bus, addresses: [15, 0, 3, 8]",
	"pe44820 line": "pe44820 bus: bus, addresses: [1, 2], latch: GPIO5",
	"maps":         "shift-register bus: bus, preset: maps-010164, channels: 7, select: 1",
	"hmc line":     "shift-register bus: bus, preset: hmc649a, channels: 5, latch: GPIO5",
	"switch":       "shift-register bus: bus, preset: switch, channels: 12",
	"pin map":      "shift-register bus: bus, channels: 2, word: [not-bit1, high, bit0, not-enable], pins: [[9, 2, 3, 16], [1, 4, 12, 7]]",
	"command":      "command command: [no-such-program], channels: 3, codes: 16, gain_steps: 4, can_switch_off: true",
}

// everyPair runs the test on each board on each bus.
func everyPair(t *testing.T, test func(t *testing.T, bus, board string)) {
	for busName, bus := range buses {
		for boardName, board := range boards {
			if boardName != "command" || busName == "spidev" {
				t.Run(busName+"/"+boardName, func(t *testing.T) { test(t, bus, board) })
			}
		}
	}
}

func randomStates(random *rand.Rand, info driver.BoardInfo) []driver.State {
	states := make([]driver.State, info.Channels)
	for i := range states {
		states[i] = driver.State{Phase: uint16(random.IntN(info.Codes)), Gain: uint8(random.IntN(info.GainSteps + 1)),
			Off: info.CanSwitchOff && random.IntN(3) == 0}
	}
	return states
}

func TestEveryBoardOnEveryBus(t *testing.T) {
	everyPair(t, func(t *testing.T, bus, device string) {
		bench, random := boardtest.New(t), rand.New(rand.NewPCG(1, 2))
		bench.Add("bus", bus)
		board := bench.Board("board", device)
		var states []driver.State
		for range 20 {
			states = randomStates(random, board.Info())
			bench.Set("board", states)
		}
		bench.Ports["bus"].Spent()
		bench.Ports["board"].Spent()
		bench.Set("board", states)
		if bytes := bench.Ports["bus"].Spent().Bytes + bench.Ports["board"].Spent().Bytes; bytes != 0 {
			t.Errorf("repeating a setting cost %d bytes", bytes)
		}
		states[0].Phase = uint16(board.Info().Codes)
		for _, bad := range [][]driver.State{states, states[1:], nil} {
			if err := board.Apply(t.Context(), bad); !errors.Is(err, driver.ErrUnsupported) {
				t.Errorf("states %v: got %v", bad, err)
			}
		}
		ended, cancel := context.WithCancel(t.Context())
		cancel()
		if err := board.Apply(ended, randomStates(random, board.Info())); !errors.Is(err, context.Canceled) {
			t.Errorf("after the context ended: got %v", err)
		}
		bench.Set("board", randomStates(random, board.Info()))
		bench.Must(board.Halt(t.Context()))
		bench.Must(board.Halt(t.Context()))
		boardtest.WantError(t, board.Apply(t.Context(), randomStates(random, board.Info())), "halted")
		for channel := range board.Info().Channels {
			if board.Info().CanSwitchOff && !strings.HasPrefix(device, "command") && bench.Ports["board"].Channel(channel).Amplitude != 0 {
				t.Errorf("channel %d is still on after Halt", channel+1)
			}
		}
	})
}

func TestApplyDoesNotAllocate(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("the serial library allocates on some systems")
	}
	everyPair(t, func(t *testing.T, bus, device string) {
		bench, random := boardtest.New(t), rand.New(rand.NewPCG(3, 4))
		bench.Add("bus", bus)
		board := bench.Board("board", device)
		a, b := randomStates(random, board.Info()), randomStates(random, board.Info())
		if allocations := testing.AllocsPerRun(20, func() {
			a, b = b, a
			bench.Must(board.Apply(t.Context(), a))
		}); allocations > 0 {
			t.Errorf("%v allocations per setting", allocations)
		}
	})
}

// countingClock adds up the waits.
type countingClock struct {
	driver.WallClock
	slept time.Duration
}

func (c *countingClock) Sleep(_ context.Context, d time.Duration) error {
	c.slept += d
	return nil
}

func TestBitBangingKeepsToItsSpeed(t *testing.T) {
	bench, clock := boardtest.New(t), &countingClock{}
	config, err := boardtest.Config(buses["gpio"] + ", speed: 1 kHz")
	bench.Must(err)
	bus, err := config.Open(t.Context(), driver.Env{Clock: clock, Emulator: bench.Emulate("bus", buses["gpio"])})
	bench.Must(err)
	defer func() { bench.Must(bus.Halt(t.Context())) }()
	bench.Devices["bus"] = bus
	bench.Board("board", "pe44820 bus: bus, addresses: [0]")
	bench.Set("board", boardtest.Phases(99))
	// 16 periods, and half a period on each side of the select's rise.
	if clock.slept != 17*time.Millisecond {
		t.Errorf("a word took %v", clock.slept)
	}
}

func TestBoardsShareABus(t *testing.T) {
	for name, bus := range buses {
		t.Run(name, func(t *testing.T) {
			bench := boardtest.New(t)
			bench.Add("bus", bus)
			shared := map[string]string{
				"low":   "pe44820 bus: bus, select: 1, addresses: [0, 1]",
				"high":  "pe44820 bus: bus, select: 1, addresses: [2, 3]",
				"chain": "shift-register bus: bus, preset: hmc649a, channels: 3, latch: GPIO5",
				"rx":    "adar1000 bus: bus, direction: rx, no_external_pa: true, chips: [{select_line: GPIO6}]",
				"tx":    "adar1000 bus: bus, direction: tx, no_external_pa: true, chips: [{select_line: GPIO6, address: 1}]",
			}
			for name, device := range shared {
				bench.Board(name, device)
			}
			var group sync.WaitGroup
			for name := range shared {
				group.Go(func() {
					random := rand.New(rand.NewPCG(9, uint64(len(name))))
					for range 20 {
						bench.Set(name, randomStates(random, bench.Devices[name].(driver.Board).Info()))
					}
				})
			}
			group.Wait()

			// A reconnection that one board asked for puts the others in doubt.
			bench.Set("high", boardtest.Phases(7, 8))
			bench.Set("low", boardtest.Phases(0, 0))
			bench.Ports["bus"].Inject(emulator.Disconnect)
			boardtest.WantError(t, bench.Devices["low"].(driver.Board).Apply(t.Context(), boardtest.Phases(1, 2)), "connection lost")
			bench.Must(bench.Devices["low"].(driver.Recoverer).Recover(t.Context()))
			bench.Ports["high"].Shift(0, 99, 256, 1)
			bench.Set("high", boardtest.Phases(7, 8))
		})
	}
}

func TestCombinationsThatCannotWork(t *testing.T) {
	const adar = "adar1000 bus: bus, direction: rx, no_external_pa: true, "
	const chain = "shift-register bus: bus, preset: hmc649a, "
	for _, c := range []struct{ bus, first, second, want string }{
		{buses["spidev"], boards["pe44820"], chain + "channels: 2", "each other's frames on select 0"},
		{buses["spidev"], boards["pe44820"], chain + "channels: 2, latch: GPIO5", "each other's frames"},
		{buses["spidev"], chain + "channels: 2, latch: GPIO5", chain + "channels: 2, latch: GPIO5", "frames on GPIO5"},
		{buses["spidev"], boards["pe44820"], "pe44820 bus: bus, addresses: [3]", "both reach address 3"},
		{buses["spidev"], adar + "chips: [{address: 1}]", adar + "chips: [{address: 0}], reset: true", "both reach address 1"},
		{buses["spidev"], "", adar + "chips: [{select_line: GPIO5}], load: GPIO5", "both a load line and a select"},
		{buses["spidev"], "", "pe44820 bus: bus, addresses: [3], select: 2", "more_devices"},
		{buses["spidev"], "", "pe44820 bus: other, addresses: [3]", "not a bus"},
		{"spidev device: /dev/spidev0.0, speed: 30 MHz", "", adar + "chips: [{address: 0}]", "25 MHz or less"},
		{"spidev device: /dev/spidev0.0, buffer: 128", "", chain + "channels: 129", "128 at most"},
		{"gpio-spi clock: GPIO21, data_out: GPIO20, selects: [GPIO16]", "", adar + "chips: [{address: 0}]", "no data_in"},
	} {
		t.Run(c.want, func(t *testing.T) {
			bench := boardtest.New(t)
			bench.Add("bus", c.bus)
			if c.first != "" {
				bench.Add("first", c.first)
			}
			_, err := bench.Open("second", c.second, &driver.Endpoint{})
			boardtest.WantError(t, err, c.want)
			if !errors.As(err, new(*driver.SettingError)) {
				t.Errorf("%v is not a mistake in the rig file", err)
			}
		})
	}
}

// A board that is unpowered or miswired has no emulator on the wires.
func TestWriteOnlyBoardsAreNeverOK(t *testing.T) {
	for _, device := range []string{boards["pe44820"], boards["switch"], boards["adar rx"] + ", read_back: false"} {
		bench := boardtest.New(t)
		bench.Add("bus", buses["spidev"])
		board, err := bench.Open("board", device, &driver.Endpoint{})
		bench.Must(err)
		for _, checked := range []driver.Device{board, bench.Devices["bus"]} {
			if findings := checked.(driver.Checker).Check(t.Context()); len(findings) != 1 || findings[0].Verdict != driver.Unverifiable {
				t.Errorf("%s: got %v", device, findings)
			}
		}
	}
}

func BenchmarkApply(b *testing.B) {
	for name, bus := range buses {
		b.Run(name, func(b *testing.B) {
			bench, random := boardtest.New(b), rand.New(rand.NewPCG(1, 2))
			bench.Add("bus", bus)
			board := bench.Board("board", boards["adar tx"])
			next, other := randomStates(random, board.Info()), randomStates(random, board.Info())
			for b.Loop() {
				next, other = other, next
				bench.Must(board.Apply(b.Context(), next))
			}
		})
	}
}
