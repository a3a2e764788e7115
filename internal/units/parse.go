package units

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"unicode"
)

var quantity = regexp.MustCompile(`^([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*([^\d\s.,+-].*)?$`)

// typography undoes what word processors and keyboards do to a quantity.
var typography = strings.NewReplacer("−", "-", "–", "-", "\u00a0", " ", "\u202f", " ", "\u2009", " ", "µ", "u", "μ", "u", "º", "°")

// split separates "2.4 GHz" into its number and its unit.
func split(text string) (number float64, unit string, ok bool) {
	parts := quantity.FindStringSubmatch(strings.TrimSpace(typography.Replace(text)))
	if parts == nil {
		return 0, "", false
	}
	number, err := strconv.ParseFloat(parts[1], 64)
	return number, parts[2], err == nil
}

// kind describes how one quantity is written.
type kind struct {
	name     string
	examples string
	// scales maps each unit, in lower case, to the base unit. Without the unit
	// "", only 0 may be written bare.
	scales map[string]float64
}

func (k kind) parse(text string) (float64, error) {
	number, unit, ok := split(text)
	scale, known := k.scales[strings.ToLower(unit)]
	switch {
	case ok && known && scale >= 1e3 && math.Abs(number*scale-math.Round(number*scale)) < 1e-4:
		return math.Round(number * scale), nil // so that 2.4 GHz is exactly 2.4e9
	case ok && known && !math.IsInf(number*scale, 0):
		return number * scale, nil
	case ok && unit == "" && number == 0:
		return 0, nil
	case ok && unit == "":
		return 0, fmt.Errorf("%q needs a unit; write it like %s", text, k.examples)
	case strings.ContainsFunc(unit, func(r rune) bool { return r > unicode.MaxASCII && r != '°' }):
		return 0, fmt.Errorf("%q is not %s; if its unit looks garbled here, save the file as UTF-8. Write it like %s", text, k.name, k.examples)
	case strings.Contains(text, ","):
		return 0, fmt.Errorf("%q is not %s; use a decimal point and no commas, like %s", text, k.name, k.examples)
	}
	return 0, fmt.Errorf("%q is not %s; write it like %s", text, k.name, k.examples)
}

// set parses text into dst, and leaves dst alone on an error.
func set[T ~float64](dst *T, k kind, text []byte) error {
	value, err := k.parse(string(text))
	if err == nil {
		*dst = T(value)
	}
	return err
}

// format writes a value in the given unit if 12 digits there read back exactly,
// and otherwise in the base unit with all its digits.
func (k kind) format(value float64, unit, base string) string {
	text := strconv.FormatFloat(value/k.scales[strings.ToLower(strings.TrimSpace(unit))], 'g', 12, 64) + unit
	if back, err := k.parse(text); err == nil && back == value {
		return text
	}
	return strconv.FormatFloat(value, 'g', -1, 64) + base
}
