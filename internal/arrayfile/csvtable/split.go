package csvtable

import (
	"fmt"
	"regexp"
	"strings"
)

// spaces, as a separator, stands for any run of blanks.
const spaces = ' '

// row is a line that is neither empty nor a rule of dashes.
type row struct {
	line    int
	text    string
	comment bool
	cells   []string
	// width counts the cells with the empty ones at the end.
	width int
}

// readRows cuts the text into rows, with the marks taken off comments.
func readRows(text string) []row {
	lines := strings.Split(text, "\n")
	var rows []row
	for i := 0; i < len(lines); i++ {
		r := row{line: i + 1, text: lines[i]}
		trimmed := strings.TrimSpace(r.text)
		if strings.Trim(trimmed, ",;|\t\" -=") == "" {
			continue
		}
		if isComment(trimmed) {
			r.text, r.comment = strings.TrimLeft(trimmed, "#!%/ "), true
		} else if extra := quotedBreaks(lines[i:]); extra > 0 {
			r.text = strings.Join(lines[i:i+extra+1], " ")
			i += extra
		}
		rows = append(rows, r)
	}
	return rows
}

func isComment(line string) bool {
	if end := strings.IndexAny(line, ",;|\t "); end > 0 && isMissing(line[:end]) {
		return false // A spreadsheet's #N/A.
	}
	return strings.ContainsAny(line[:1], "#!%") || strings.HasPrefix(line, "//")
}

// quotedBreaks counts the line breaks inside a quoted cell that opens on the first line.
func quotedBreaks(lines []string) int {
	const most = 3
	if strings.Count(lines[0], `"`)%2 == 0 {
		return 0
	}
	if open := strings.LastIndex(lines[0], `"`); open > 0 && !strings.ContainsAny(lines[0][open-1:open], ",;|\t") {
		return 0
	}
	for extra := 1; extra < min(len(lines), most+1); extra++ {
		if strings.Count(lines[extra], `"`)%2 == 1 {
			return extra
		}
	}
	return 0
}

// split cuts a line into trimmed cells, without the empty ones at its end. It
// does not cut inside quotes or brackets. encoding/csv cannot be used: analysers
// write headings such as "A,1"(REAL), and NumPy separates by runs of blanks.
func split(line string, separator byte) (cells []string, width int) {
	start, quoted, bracketed := 0, false, false
	lastQuote, lastBracket := strings.LastIndexByte(line, '"'), strings.LastIndexByte(line, ')')
	for i := 0; i <= len(line) && len(cells) <= maxCells; i++ {
		switch {
		case i == len(line), !quoted && !bracketed && (line[i] == separator || separator == spaces && line[i] == '\t'):
			cell := strings.TrimSpace(strings.ReplaceAll(line[start:i], `"`, ""))
			if start = i + 1; cell != "" || separator != spaces {
				cells = append(cells, cell)
			}
		case line[i] == '"':
			quoted = !quoted && i < lastQuote
		case !quoted && (line[i] == '(' || line[i] == ')'):
			bracketed = line[i] == '(' && i < lastBracket
		}
	}
	if separator == spaces {
		cells = joinLoneSigns(cells)
	}
	width = len(cells)
	for len(cells) > 0 && cells[len(cells)-1] == "" {
		cells = cells[:len(cells)-1]
	}
	return cells, width
}

// joinLoneSigns mends "1 + 2i", as MATLAB displays it.
func joinLoneSigns(cells []string) []string {
	joined := cells[:0]
	for i := 0; i < len(cells); i++ {
		if (cells[i] == "+" || cells[i] == "-") && i > 0 && i+1 < len(cells) && strings.ContainsAny(cells[i+1], "ij") && len(joined[len(joined)-1]) < 64 {
			joined[len(joined)-1] += cells[i] + cells[i+1]
			i++
		} else {
			joined = append(joined, cells[i])
		}
	}
	return joined
}

// detectSeparator picks the separator that explains most of the last rows as numbers.
func detectSeparator(rows []row) byte {
	const sampleRows, sampleBytes = 100, 2000
	best, most := byte(','), 0
	for _, separator := range []byte{',', ';', '\t', '|', spaces} {
		explained := 0
		for _, r := range rows[max(0, len(rows)-sampleRows):] {
			cells, width := split(r.text[:min(len(r.text), sampleBytes)], separator)
			for _, cell := range cells {
				if width > 1 && !r.comment && isNumber(cell) {
					explained += len(cell) - strings.Count(cell, " ") + 1
				}
			}
		}
		if explained > most {
			best, most = separator, explained
		}
	}
	return best
}

// checkDecimalMarks refuses a table in which a comma or a point may be grouping thousands.
func checkDecimalMarks(rows []row, separator byte) error {
	var comma, point struct {
		cell string
		line int
	}
	surelyDecimal := separator == ';'
	for _, r := range rows {
		for _, cell := range r.cells {
			hasComma, hasPoint := strings.Contains(cell, ","), strings.Contains(cell, ".")
			if hasPoint && point.line == 0 && isNumber(cell) {
				point.cell, point.line = cell, r.line
			}
			if hasComma && cell[0] != '(' && (comma.line == 0 || !surelyDecimal) && isNumber(cell) {
				comma.cell, comma.line = cell, r.line
				whole, fraction, _ := strings.Cut(strings.TrimLeft(cell, "+-"), ",")
				surelyDecimal = surelyDecimal || len(fraction) != 3 || len(whole) > 3 || strings.HasPrefix(whole, "0")
			}
		}
	}
	switch {
	case comma.line != 0 && point.line != 0:
		return fmt.Errorf("line %d has %q and line %d has %q; use one decimal mark, and no thousands separator", comma.line, comma.cell, point.line, point.cell)
	case comma.line != 0 && !surelyDecimal:
		return fmt.Errorf("line %d: the comma in %q may mark decimals or thousands; save the file with decimal points and no thousands separator", comma.line, comma.cell)
	case point.line != 0 && separator == ';' && pointsMayGroup(rows):
		return fmt.Errorf("line %d: the point in %q may mark decimals or thousands; save the file with no thousands separator, or with commas between the cells", point.line, point.cell)
	}
	return nil
}

var (
	groupedInteger = regexp.MustCompile(`^[-+−]?[1-9]\d{0,2}(\.\d{3})+$`)
	shortInteger   = regexp.MustCompile(`^[-+−]?[1-9]\d{0,2}$`)
)

// pointsMayGroup reports whether the numbers could all be integers as a German
// spreadsheet shows them: 1.309 in one column with 377.
func pointsMayGroup(rows []row) bool {
	grouped, short, mixed := map[int]bool{}, map[int]bool{}, false
	for _, r := range rows {
		for column, cell := range r.cells {
			switch {
			case groupedInteger.MatchString(cell):
				grouped[column] = true
			case shortInteger.MatchString(cell):
				short[column] = true
			case strings.Contains(cell, ".") && isNumber(cell):
				return false
			}
			mixed = mixed || grouped[column] && short[column]
		}
	}
	return mixed
}
