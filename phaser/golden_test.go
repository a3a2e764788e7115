package phaser_test

import (
	"encoding/csv"
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"hbtest/driver"
	"hbtest/internal/boardtest"
	"hbtest/internal/testenv"
)

func TestGoldenFramesOnEveryBus(t *testing.T) {
	const chain = "shift-register bus: bus, "
	for _, c := range []struct {
		board  string
		states []driver.State
		frames []string
	}{
		{"pe44820 bus: bus, addresses: [0]", boardtest.Phases(0), []string{"00 00"}},
		{"pe44820 bus: bus, addresses: [0]", boardtest.Phases(1), []string{"10 00"}},
		{"pe44820 bus: bus, addresses: [0, 1, 3, 15]", boardtest.Phases(64, 128, 146, 255), []string{"00 50", "00 28", "09 2C", "1F FF"}},
		{chain + "preset: maps-010164, channels: 1", boardtest.Phases(16), []string{"10"}},
		{chain + "preset: maps-010164, channels: 2", boardtest.Phases(1, 32), []string{"08 01"}},
		{chain + "preset: maps-010164, channels: 4", boardtest.Phases(63, 3, 2, 1), []string{"04 20 FF"}},
		{chain + "preset: hmc649a, channels: 2", boardtest.Phases(8, 48), []string{"30 08"}},
		// Output 9 is QA of the second register, and output 2 is QB of the first.
		{chain + "word: [bit0, high, not-enable], channels: 1, pins: [[9, 2, 8]]", []driver.State{{Phase: 1, Off: true}}, []string{"01 82"}},
	} {
		for name, bus := range buses {
			t.Run(name+"/"+c.frames[0], func(t *testing.T) {
				bench := boardtest.New(t)
				bench.Add("bus", bus)
				bench.Board("board", c.board)
				tap := bench.Tap("bus")
				bench.Set("board", c.states)
				if got := tap.Frames(); !slices.Equal(got, c.frames) {
					t.Errorf("got %q, want %q", got, c.frames)
				}
			})
		}
	}
}

func TestPE44820WritesOnlyWhatChanged(t *testing.T) {
	bench := boardtest.New(t)
	bench.Add("bus", buses["spidev"])
	bench.Board("board", "pe44820 bus: bus, addresses: [0, 1, 2]")
	bench.Set("board", boardtest.Phases(5, 6, 7))
	tap := bench.Tap("bus")
	bench.Set("board", boardtest.Phases(5, 128, 7))
	if got := tap.Frames(); !slices.Equal(got, []string{"00 28"}) {
		t.Errorf("got %q", got)
	}
}

// The maker's table gives each word in decimal and in binary, OPT first.
func TestPE44820OptimizedWords(t *testing.T) {
	file, err := os.Open(testenv.Shared(t, "data/shifters/pe44820/PE44820_Lookup_2.4GHz.csv"))
	bench := boardtest.New(t)
	bench.Must(err)
	defer file.Close()
	rows, err := csv.NewReader(file).ReadAll()
	bench.Must(err)
	var words []string
	for _, row := range rows[1:] {
		words = append(words, row[4])
	}
	bench.Add("bus", buses["spidev"])
	board := bench.Board("board", "pe44820 bus: bus, addresses: [0], words: ["+strings.Join(words, ",")+"]")
	tap := bench.Tap("bus")
	for code, row := range rows[1:] {
		bench.Must(board.Apply(t.Context(), boardtest.Phases(uint16(code))))
		inTimeOrder := []byte(row[5])
		slices.Reverse(inTimeOrder)
		frame, err := strconv.ParseUint(string(inTimeOrder)+"0000", 2, 16)
		bench.Must(err)
		if got, want := tap.Frames()[0], fmt.Sprintf("%02X %02X", frame>>8, frame&0xFF); got != want {
			t.Errorf("code %d: got %s, want %s", code, got, want)
		}
		if got := bench.Ports["board"].Channel(0).Code; words[got] != words[code] {
			t.Errorf("code %d became %d in the emulator", code, got)
		}
	}
}
