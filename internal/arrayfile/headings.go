package arrayfile

import (
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// part says which part of a complex number a column holds.
type part int

const (
	wholeNumber part = iota
	realPart
	imagPart
	magnitude
	decibels
	angle
)

var (
	wordPattern = regexp.MustCompile(`\p{Lu}?\p{Ll}+|\p{L}+|\d+|°`)
	partWords   = map[string]part{
		"re": realPart, "real": realPart, "im": imagPart, "imag": imagPart, "imaginary": imagPart,
		"mag": magnitude, "magnitude": magnitude, "abs": magnitude, "amp": magnitude, "amplitude": magnitude, "db": decibels,
		"phase": angle, "ang": angle, "angle": angle, "arg": angle, "deg": angle, "degree": angle, "degrees": angle,
		"rad": angle, "radian": angle, "radians": angle,
	}
	snapshotWords = []string{"snapshot", "t", "time", "timestamp", "trial", "f", "freq", "frequency", "subcarrier",
		"packet", "frame", "position", "sample", "index", "idx", "id", "unnamed"}
	rxWords = []string{"rx", "row", "m", "receive", "receiver"}
	txWords = []string{"tx", "col", "column", "n", "transmit", "transmitter"}
)

// heading is a column's heading, as lower-case words and numbers.
type heading []string

func parseHeading(text string) heading {
	words := wordPattern.FindAllString(strings.NewReplacer("dB", " db ", "°", " deg ", "º", " deg ").Replace(text), -1)
	for i, word := range words {
		words[i] = strings.ToLower(word)
	}
	return words
}

func (h heading) has(words ...string) bool {
	return slices.ContainsFunc(h, func(word string) bool { return slices.Contains(words, word) })
}

// angleUnit returns "deg", "rad" or nothing.
func (h heading) angleUnit() string {
	switch {
	case h.has("rad", "radian", "radians"):
		return "rad"
	case h.has("deg", "degree", "degrees", "grad"):
		return "deg"
	}
	return ""
}

// splitPart separates "S21 (real)" into its part and the rest.
func (h heading) splitPart() (p part, rest heading) {
	for _, word := range h {
		if named := partWords[word]; named != wholeNumber {
			p = max(p, named)
		} else if word != "part" && word != "log" && word != "lin" {
			rest = append(rest, word)
		}
	}
	return p, rest
}

// counts returns the axis that a column with this heading indexes, if it does.
func (h heading) counts() (r role, isIndex bool) {
	if p, _ := h.splitPart(); len(h) == 0 || p != wholeNumber || len(h.numbers()) > 0 && h[0] != "unnamed" {
		return 0, false
	}
	switch {
	case slices.Contains(rxWords, h[0]):
		return rxAxis, true
	case slices.Contains(txWords, h[0]):
		return txAxis, true
	}
	return snapshotAxis, slices.Contains(snapshotWords, h[0])
}

func (h heading) numbers() (digits []string) {
	for _, word := range h {
		if word[0] >= '0' && word[0] <= '9' {
			digits = append(digits, word)
		}
	}
	return digits
}

// antennas reads the receive and transmit antenna from "h21", "H(2,1)" or "tx1 rx2".
func (h heading) antennas() (rx, tx int, ok bool) {
	digits := h.numbers()
	if len(digits) == 1 && len(digits[0]) == 2 {
		digits = strings.Split(digits[0], "")
	}
	if len(digits) != 2 {
		return 0, 0, false
	}
	rx, rxErr := strconv.Atoi(digits[0])
	tx, txErr := strconv.Atoi(digits[1])
	if first := slices.IndexFunc(h, func(word string) bool { return word == "rx" || word == "tx" }); first >= 0 && h[first] == "tx" {
		rx, tx = tx, rx
	}
	return rx, tx, rxErr == nil && txErr == nil
}
