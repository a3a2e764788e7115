// Package csvtable finds the table of numbers in a text file. It copes with any
// usual separator, decimal commas, comments, title rows and empty rows, and with
// complex numbers as NumPy, MATLAB, C++ and spreadsheets write them.
package csvtable

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// Limits on a table, which takes some tens of bytes a cell.
const (
	maxLines = 1 << 22
	maxCells = 1 << 24
)

// Table is a grid of cells. Rows and columns count from 0.
type Table struct {
	// Headings has one entry per column, empty where the file gives none.
	Headings []string
	rows     []row
	// columns gives each column's place in the file, where some may be empty.
	columns []int
}

// Parse finds the table in text with \n line ends. Its errors give the line.
func Parse(text string) (*Table, error) {
	if lines := strings.Count(text, "\n"); lines > maxLines {
		return nil, fmt.Errorf("it has %d lines, over the limit of %d for text; save it as .npy or .mat", lines, maxLines)
	}
	rows := readRows(text)
	separator := detectSeparator(rows)
	cells := 0
	for i := range rows {
		rows[i].cells, rows[i].width = split(rows[i].text, separator)
		if cells += rows[i].width; cells > maxCells {
			return nil, fmt.Errorf("it has over %d cells, the limit for text; save it as .npy or .mat", maxCells)
		}
	}
	start, typical := findData(rows)
	if typical == 0 {
		return nil, errors.New("it holds no table of numbers")
	}
	headings := findHeadings(rows[:start], typical)
	data := slices.DeleteFunc(rows[start:], func(r row) bool { return r.comment || slices.Equal(r.cells, headings) })
	// Analysers end a table with a word such as END.
	for last := len(data) - 1; last > 0 && len(data[last].cells) <= 1 && isFooter(data[last].text); last-- {
		data = data[:last]
	}
	if len(data) == 0 {
		return nil, errors.New("it holds no table of numbers")
	}
	if err := checkDecimalMarks(data, separator); err != nil {
		return nil, err
	}
	t := &Table{rows: data}
	return t, t.findColumns(headings)
}

func isFooter(text string) bool {
	text = strings.Trim(text, "\" \t,;")
	return isWord(text) && !beginsLikeNumber(text)
}

func beginsLikeNumber(cell string) bool {
	return cell != "" && strings.ContainsAny(cell[:1], "0123456789+-.(") || isNumber(cell)
}

// findData returns the first row of data, and the count of numbers in a typical row.
// A row with a typing mistake must count as data, so that it is reported.
func findData(rows []row) (start, typical int) {
	const sampleRows = 200
	var counts []int
	for _, r := range rows {
		if count := countNumbers(r.cells); count > 0 && !r.comment {
			if counts = append(counts, count); len(counts) == sampleRows {
				break
			}
		}
	}
	if len(counts) == 0 {
		return 0, 0
	}
	slices.Sort(counts)
	typical = counts[len(counts)/2]
	start = -1
	for i, r := range rows {
		count := countNumbers(r.cells)
		switch {
		case r.comment:
		case count == 0 && len(r.cells) >= typical && slices.ContainsFunc(r.cells, isWord):
			start = -1 // Headings: all above them is a preamble.
		case start < 0 && (2*count > typical || count > 0 && beginsLikeNumber(r.cells[0]) || count == 0 && !slices.ContainsFunc(r.cells, isWord)):
			start = i
		}
		if start >= 0 && count >= typical && !r.comment {
			break
		}
	}
	return max(start, 0), typical
}

func isWord(cell string) bool {
	_, _, isValue := parseCell(cell)
	return !isValue
}

var unitCell = regexp.MustCompile(`(?i)^[(\[]?(-|°|deg|degrees|rad|radians|db|[kmg]?hz|v|lin|linear)?[)\]]?$`)

// findHeadings returns the last row of a preamble if it is wide enough, with
// any row of units under it joined on.
func findHeadings(preamble []row, typical int) []string {
	var units []string
	for _, r := range slices.Backward(preamble) {
		switch {
		case units == nil && !slices.ContainsFunc(r.cells, func(cell string) bool { return !unitCell.MatchString(cell) }):
			units = r.cells
		case len(r.cells) >= typical:
			headings := slices.Clone(r.cells)
			for i := range min(len(units), len(headings)) {
				headings[i] += " " + units[i]
			}
			return headings
		}
	}
	return units
}

// findColumns keeps the columns that hold anything, and checks that no row is short of them.
func (t *Table) findColumns(headings []string) error {
	var used []bool
	var widest row
	for _, r := range t.rows {
		if len(r.cells) > len(used) {
			used, widest = append(used, make([]bool, len(r.cells)-len(used))...), r
		}
		for i, cell := range r.cells {
			used[i] = used[i] || cell != ""
		}
	}
	for _, r := range t.rows {
		if r.width < len(used) {
			return fmt.Errorf("line %d (%.30q) has %d cells, but line %d has %d; every row needs the same number, so the file was cut or holds more than one table",
				r.line, r.text, r.width, widest.line, len(used))
		}
	}
	// R leaves out the heading of its row names.
	if len(headings) == len(used)-1 && len(headings) > 0 && strings.HasPrefix(t.rows[0].text, `"1"`) {
		headings = append([]string{""}, headings...)
	}
	headings = append(headings, make([]string, len(used))...)
	for i, isUsed := range used {
		if isUsed {
			t.columns, t.Headings = append(t.columns, i), append(t.Headings, headings[i])
		}
	}
	return nil
}

// Rows returns the number of rows of data.
func (t *Table) Rows() int { return len(t.rows) }

// Line returns the line of the file that holds a row, counting from 1.
func (t *Table) Line(row int) int { return t.rows[row].line }

// Text returns a cell as it was written.
func (t *Table) Text(row, column int) string {
	if cells := t.rows[row].cells; t.columns[column] < len(cells) {
		return cells[t.columns[column]]
	}
	return ""
}

// Errorf returns an error that begins with a cell's place and text.
func (t *Table) Errorf(row, column int, format string, args ...any) error {
	return fmt.Errorf("line %d, column %d: %.40q %s", t.Line(row), t.columns[column]+1, t.Text(row, column), fmt.Sprintf(format, args...))
}

// Column returns a column's numbers, with NaN where one is missing, and the unit
// that its cells carry: "deg", "rad", "db" or none.
func (t *Table) Column(column int) (values []complex128, unit string, err error) {
	values = make([]complex128, len(t.rows))
	for row := range values {
		value, cellUnit, ok := parseCell(t.Text(row, column))
		switch {
		case !ok:
			return nil, "", t.Errorf(row, column, "is not a number; write one like -1.5e-3 or 0.5+2i")
		case cellUnit != "" && unit != "" && cellUnit != unit:
			return nil, "", t.Errorf(row, column, "has another unit than the rows above")
		case cellUnit != "":
			unit = cellUnit
		}
		values[row] = value
	}
	return values, unit, nil
}

// IsText reports whether a column holds no number at all.
func (t *Table) IsText(column int) bool {
	for row := range t.rows {
		if cell := t.Text(row, column); cell != "" && !isWord(cell) {
			return false
		}
	}
	return true
}

// PromoteRow makes the first row the headings, for a file whose headings are numbers.
func (t *Table) PromoteRow() {
	for column := range t.Headings {
		t.Headings[column] = t.Text(0, column)
	}
	t.rows = t.rows[1:]
}
