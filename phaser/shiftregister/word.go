package shiftregister

import (
	"fmt"
	"math/bits"
	"strconv"
	"strings"

	"hbtest/driver"
)

// presets holds the words of known parts, from the output nearest the host.
var presets = map[string][]string{
	"maps-010164": {"bit0", "bit1", "bit2", "bit3", "bit4", "bit5"},
	"hmc649a":     {"bit0", "bit1", "bit2", "bit3", "bit4", "bit5", "low", "low"},
	"switch":      {"enable"},
}

// A channel's inputs are its phase code, and above it a flag for a closed path.
const (
	enabled  = 1 << driver.MaxBits
	codeMask = enabled - 1
)

// signal is what one output carries: one of the inputs, or with no mask a constant.
type signal struct {
	mask     uint16
	inverted bool
}

func (s signal) high(state driver.State) bool {
	inputs := state.Phase
	if !state.Off {
		inputs |= enabled
	}
	return inputs&s.mask != 0 != s.inverted
}

func parseSignal(text string) (s signal, ok bool) {
	if text == "low" || text == "high" {
		return signal{inverted: text == "high"}, true
	}
	text, s.inverted = strings.CutPrefix(text, "not-")
	if text == "enable" {
		s.mask = enabled
		return s, true
	}
	number, isBit := strings.CutPrefix(text, "bit")
	bit, err := strconv.ParseUint(number, 10, 8)
	s.mask = 1 << bit
	return s, isBit && err == nil && bit < driver.MaxBits
}

// word holds the signals of one channel.
type word []signal

func parseWord(texts []string) (word, error) {
	w := make(word, len(texts))
	for i, text := range texts {
		var ok bool
		if w[i], ok = parseSignal(text); !ok {
			return nil, driver.BadSetting(fmt.Sprintf("word.%d", i),
				"%q is not a signal; use bit0 to bit%d or enable, either with not- in front, or low or high", text, driver.MaxBits-1)
		}
	}
	if w.inputs() == 0 {
		return nil, driver.BadSetting("word", "it sets nothing; give it phase bits or enable")
	}
	if codes := w.codes(); codes&(codes-1) != 0 {
		return nil, driver.BadSetting("word", "it lacks bit%d; number the bits from bit0, the smallest step, without a gap", bits.TrailingZeros(uint(codes)))
	}
	return w, nil
}

func (w word) inputs() (used uint16) {
	for _, s := range w {
		used |= s.mask
	}
	return used
}

func (w word) codes() int { return int(w.inputs()&codeMask) + 1 }
