package sweep

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
)

// maxValues bounds the values of one key.
const maxValues = 1000

var quantityPattern = regexp.MustCompile(`^([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*([\pL°%/]*)$`)

// quantity is a finite number and the unit that followed it.
type quantity struct {
	number float64
	unit   string
}

func parseQuantity(text string) (quantity, bool) {
	parts := quantityPattern.FindStringSubmatch(strings.ReplaceAll(strings.TrimSpace(text), "−", "-"))
	if parts == nil {
		return quantity{}, false
	}
	number, err := strconv.ParseFloat(parts[1], 64)
	return quantity{number, parts[2]}, err == nil
}

// number writes v with the digits that a person could have meant.
func number(v float64) string {
	v, _ = strconv.ParseFloat(strconv.FormatFloat(v, 'g', 12, 64), 64)
	if size := math.Abs(v); size == 0 {
		return "0"
	} else if size < 1e-6 || size >= 1e15 {
		return strconv.FormatFloat(v, 'g', -1, 64)
	}
	return strconv.FormatFloat(v, 'f', -1, 64)
}

// parseValues expands a list of values and ranges.
func parseValues(list string) ([]string, error) {
	var values []string
	for _, item := range splitList(list) {
		item = strings.TrimSpace(item)
		switch {
		case item == "":
			return nil, errors.New("a value is empty; write a list like 1,2,3 or a range like 0dB:40dB:5dB")
		case strings.Contains(item, ":") && !strings.ContainsAny(item, `[{"'/\`), strings.Contains(item, "/h:"), strings.Contains(item, "/s:"):
			expanded, err := parseRange(item)
			if err != nil {
				return nil, err
			}
			values = append(values, expanded...)
		default:
			values = append(values, item)
		}
		if len(values) > maxValues {
			return nil, fmt.Errorf("there are more than %d values; use fewer", maxValues)
		}
	}
	return values, nil
}

// splitList splits at the commas that stand outside brackets.
func splitList(list string) []string {
	var items []string
	depth, start := 0, 0
	for i, r := range list {
		switch {
		case r == '[' || r == '{':
			depth++
		case r == ']' || r == '}':
			depth--
		case r == ',' && depth == 0:
			items, start = append(items, list[start:i]), i+1
		}
	}
	return append(items, list[start:])
}

// parseRange expands FROM:TO, FROM:TO:STEP or FROM:TO:xFACTOR.
func parseRange(text string) ([]string, error) {
	parts := strings.Split(text, ":")
	if len(parts) == 2 {
		parts = append(parts, "1")
	}
	if len(parts) != 3 {
		return nil, errors.New("a range reads FROM:TO:STEP, like 0dB:40dB:5dB")
	}
	var geometric bool
	parts[2], geometric = strings.CutPrefix(strings.TrimSpace(parts[2]), "x")
	var given [3]quantity
	for i, part := range parts {
		var ok bool
		if given[i], ok = parseQuantity(part); !ok {
			return nil, fmt.Errorf("%q is not a finite number; a range reads FROM:TO:STEP, like 0dB:40dB:5dB", part)
		}
	}
	unit := given[0].unit
	if given[1].unit != unit || given[2].unit != "" && (geometric || given[2].unit != unit) {
		return nil, errors.New("the parts of the range differ in their units; use one, like 0dB:40dB:5dB or 1:1000:x10")
	}
	from, to, step := given[0].number, given[1].number, given[2].number
	steps := (to - from) / step
	if geometric {
		if from <= 0 || to <= 0 || step <= 0 {
			return nil, errors.New("a range that multiplies needs numbers above 0, like 4:64:x2")
		}
		steps = math.Log(to/from) / math.Log(step)
	}
	switch {
	case math.IsNaN(steps) || math.IsInf(steps, 0):
		return nil, errors.New("the range never ends; give it a step that moves from FROM to TO")
	case steps < 0:
		return nil, errors.New("the range is empty, since its step leads away from its end; a range reads FROM:TO:STEP")
	case steps >= maxValues:
		return nil, fmt.Errorf("the range has %.4g values, and the limit is %d; use a larger step", math.Floor(steps)+1, maxValues)
	}
	values := make([]string, int(steps+1e-9)+1)
	for i := range values {
		v := from + float64(i)*step
		if geometric {
			v = from * math.Pow(step, float64(i))
		} else if math.Abs(v) < 1e-12*math.Abs(step) {
			v = 0
		}
		values[i] = number(v) + unit
	}
	return values, nil
}
