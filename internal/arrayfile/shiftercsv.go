package arrayfile

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"slices"
	"strconv"
	"strings"

	"hbtest/internal/arrayfile/csvtable"
)

func parseResponses(text string) (map[int]complex128, error) {
	cells, err := csvtable.Parse(text)
	if err != nil {
		return nil, err
	}
	if cells.Rows() < 2 || cells.Rows() > maxCodes {
		return nil, fmt.Errorf("a shifter's table needs 2 to %d rows, one per code, and this has %d", maxCodes, cells.Rows())
	}
	columns, err := findShifterColumns(cells)
	if err != nil {
		return nil, err
	}
	codes, err := codeColumn(cells, columns.code)
	if err != nil {
		return nil, err
	}
	phases, err := phaseColumn(cells, columns.phase)
	if err != nil {
		return nil, err
	}
	gains := slices.Repeat([]float64{1}, len(codes))
	if columns.gain >= 0 {
		if gains, err = gainColumn(cells, columns.gain); err != nil {
			return nil, err
		}
	}
	responses := map[int]complex128{}
	for row, code := range codes {
		if math.IsNaN(phases[row]) || math.IsInf(phases[row], 0) {
			return nil, cells.Errorf(row, columns.phase, "is not a phase; every code needs one")
		}
		if !(gains[row] > 1e-10 && gains[row] < 1e10) {
			return nil, cells.Errorf(row, columns.gain, "is not a gain within ±200 dB; give one for every code, or for none")
		}
		responses[code] = cmplx.Rect(gains[row], phases[row])
	}
	return responses, nil
}

// shifterColumns holds column numbers; gain is -1 if there is none.
type shifterColumns struct{ code, phase, gain int }

var errShifterColumns = errors.New("head the columns code, phase_deg and, if there are gains, gain_db")

func findShifterColumns(cells *csvtable.Table) (shifterColumns, error) {
	var codes, phases, gains, unknown []int
	for column, text := range cells.Headings {
		switch h := parseHeading(text); {
		case h.has("code", "state", "index", "setting", "step") && h.angleUnit() == "" && !h.has("phase") || h.has("code"):
			codes = append(codes, column)
		case h.has("phase", "angle") || h.angleUnit() != "":
			phases = append(phases, column)
		case h.has("gain", "db", "loss", "attenuation", "mag", "magnitude", "amplitude"):
			gains = append(gains, column)
		case !cells.IsText(column) && !h.has("v", "volt", "volts", "voltage", "freq", "frequency", "hz", "word", "binary", "temperature", "time"):
			unknown = append(unknown, column)
		}
	}
	// Without headings that we know, the order is code, phase, gain.
	for _, list := range []*[]int{&codes, &phases} {
		if len(*list) == 0 && len(unknown) > 0 && len(cells.Headings) <= 3 {
			*list, unknown = unknown[:1], unknown[1:]
		}
	}
	if len(unknown) == 1 && len(gains) == 0 && len(cells.Headings) == 3 && cells.Headings[unknown[0]] == "" {
		gains, unknown = unknown, nil
	}
	phases, gains = preferMeasured(cells, phases), preferMeasured(cells, gains)
	if len(codes) != 1 || len(phases) != 1 || len(gains) > 1 || len(gains) == 0 && len(unknown) > 0 {
		return shifterColumns{}, fmt.Errorf("cannot tell the code, phase and gain among its %d columns (%.200s); %w",
			len(cells.Headings), cmp.Or(strings.Trim(strings.Join(cells.Headings, ", "), ", "), "no headings"), errShifterColumns)
	}
	return shifterColumns{codes[0], phases[0], append(gains, -1)[0]}, nil
}

// preferMeasured picks "measured phase" from beside "desired phase".
func preferMeasured(cells *csvtable.Table, columns []int) []int {
	measured := slices.DeleteFunc(slices.Clone(columns), func(column int) bool {
		return !parseHeading(cells.Headings[column]).has("measured", "actual")
	})
	if len(measured) > 0 {
		return measured
	}
	return columns
}

// codeColumn returns each row's code, having checked that none comes twice.
func codeColumn(cells *csvtable.Table, column int) ([]int, error) {
	texts := make([]string, cells.Rows())
	for row := range texts {
		texts[row] = cells.Text(row, column)
	}
	numbers, isCoded := binaryOrHex(texts)
	if !isCoded {
		var err error
		if numbers, _, err = realColumn(cells, column); err != nil {
			return nil, err
		}
	}
	codes, lines := make([]int, len(numbers)), map[float64]int{}
	for row, number := range numbers {
		if number < 0 || number >= maxCodes || number != math.Trunc(number) {
			return nil, cells.Errorf(row, column, "is not a code; codes are whole numbers from 0 to %d", maxCodes-1)
		}
		if line, taken := lines[number]; taken {
			return nil, cells.Errorf(row, column, "is already on line %d; give each code once", line)
		}
		codes[row], lines[number] = int(number), cells.Line(row)
	}
	return codes, nil
}

// binaryOrHex reads codes that are all like 0x1f, or all like 0101 and of one length.
func binaryOrHex(texts []string) (numbers []float64, ok bool) {
	for _, text := range texts {
		if len(text) == len(texts[0]) && len(text) > 1 && strings.Trim(text, "01") == "" {
			text = "0b" + text
		}
		number, err := strconv.ParseUint(text, 0, 16)
		if err != nil || !strings.ContainsAny(text, "bBxX") {
			return nil, false
		}
		numbers = append(numbers, float64(number))
	}
	return numbers, true
}

// gainColumn returns amplitude factors.
func gainColumn(cells *csvtable.Table, column int) ([]float64, error) {
	gains, unit, err := realColumn(cells, column)
	if err != nil {
		return nil, err
	}
	h := parseHeading(cells.Headings[column])
	isLoss := h.has("loss", "attenuation", "il")
	allPositive := !slices.ContainsFunc(gains, func(gain float64) bool { return gain <= 0 })
	if unit != "db" && !h.has("db") && !isLoss {
		if h.has("lin", "linear") || allPositive && h.has("mag", "magnitude", "amplitude") {
			return gains, nil
		}
		if allPositive && !slices.ContainsFunc(gains, math.IsNaN) {
			return nil, cells.Errorf(0, column, "begins gains that may be in dB or linear; head the column gain_db or gain_linear")
		}
	}
	// A loss is written with either sign.
	negate := isLoss && slices.ContainsFunc(gains, func(gain float64) bool { return gain > 0 })
	for row, gain := range gains {
		if negate {
			gain = -gain
		}
		gains[row] = amplitude(gain)
	}
	return gains, nil
}
