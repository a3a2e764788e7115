package csvtable

import (
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// missingMarks are how spreadsheets, R and people write that there is no value.
var missingMarks = []string{"", "na", "n/a", "#n/a", "#num!", "#div/0!", "#value!", "null", "none", "-"}

var (
	typography = strings.NewReplacer("−", "-", "–", "-", "\u00a0", " ", "\u202f", " ", "º", "°", "*", "")
	// NumPy writes a negative imaginary part as "+-".
	signs        = strings.NewReplacer("+-", "-", "+ -", "-", " + ", "+", " - ", "-", " +", "+", " -", "-", "+ ", "+", "- ", "-")
	decimalComma = regexp.MustCompile(`(\d),(\d)`)
	withUnit     = regexp.MustCompile(`^(.*\d) ?(°|deg|rad|db)$`)
)

// isMissing reports whether a cell says that it has no value.
func isMissing(cell string) bool {
	return len(cell) < 8 && slices.Contains(missingMarks, strings.ToLower(cell))
}

// parseCell reads a real or complex number, with either decimal mark, and its
// unit in lower case if it has one.
func parseCell(cell string) (value complex128, unit string, ok bool) {
	if value, ok = parseComplex(cell); ok {
		return value, "", true
	}
	if isMissing(cell) {
		return complex(math.NaN(), 0), "", true
	}
	text := signs.Replace(strings.TrimSpace(strings.ToLower(typography.Replace(cell))))
	// C++ and Fortran write "(re,im)".
	if inner, found := unbracket(text); found && strings.Count(inner, ",") == 1 && !strings.ContainsAny(inner, "ij") {
		first, second, _ := strings.Cut(inner, ",")
		re, reOK := parseReal(strings.TrimSpace(first))
		im, imOK := parseReal(strings.TrimSpace(second))
		return complex(re, im), "", reOK && imOK
	}
	if strings.Contains(text, ",") {
		text = decimalComma.ReplaceAllString(text, "$1.$2")
	}
	if value, ok = parseComplex(text); ok {
		return value, "", true
	}
	if match := withUnit.FindStringSubmatch(text); match != nil {
		number, ok := parseReal(match[1])
		return complex(number, 0), strings.Replace(match[2], "°", "deg", 1), ok
	}
	return 0, "", false
}

func unbracket(text string) (string, bool) {
	if len(text) > 2 && text[0] == '(' && text[len(text)-1] == ')' {
		return text[1 : len(text)-1], true
	}
	return text, false
}

// parseComplex reads "1.5", "1+2i", "(1+2j)", "1-j2" and "-i". A real number in
// brackets is refused: to a spreadsheet it is negative.
func parseComplex(text string) (complex128, bool) {
	if number, ok := parseReal(text); ok {
		return complex(number, 0), true
	}
	text, _ = unbracket(text)
	split := 0
	for i := 1; i < len(text); i++ {
		if (text[i] == '+' || text[i] == '-') && text[i-1] != 'e' && text[i-1] != 'E' {
			split = i
		}
	}
	im, ok := parseImaginary(text[split:])
	if !ok || split == 0 {
		return complex(0, im), ok
	}
	re, ok := parseReal(text[:split])
	return complex(re, im), ok
}

func parseImaginary(text string) (float64, bool) {
	sign := 1.0
	text, negative := strings.CutPrefix(text, "-")
	if negative {
		sign = -1
	} else {
		text = strings.TrimPrefix(text, "+")
	}
	switch last := len(text) - 1; {
	case text == "i" || text == "j":
		return sign, true
	case last > 0 && (text[last] == 'i' || text[last] == 'j'):
		text = text[:last]
	case last > 0 && (text[0] == 'i' || text[0] == 'j'):
		text = text[1:]
	default:
		return 0, false
	}
	number, ok := parseReal(text)
	return sign * number, ok
}

func parseReal(text string) (float64, bool) {
	// Failing early spares ParseFloat's error, and Go's own "0x1p3" and "1_000".
	if text == "" || strings.ContainsAny(text, "xX_j(,") || text[len(text)-1] == 'i' {
		return 0, false
	}
	number, err := strconv.ParseFloat(text, 64)
	return number, err == nil
}

// isNumber reports whether a cell can only be data. "i" and "j1" may be headings.
func isNumber(cell string) bool {
	if isMissing(cell) || strings.ContainsAny(cell[:1], "ijIJ") && !strings.EqualFold(cell, "inf") {
		return false
	}
	_, _, ok := parseCell(cell)
	return ok
}

func countNumbers(cells []string) (count int) {
	for _, cell := range cells {
		if isNumber(cell) {
			count++
		}
	}
	return count
}
