package arrayfile

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"hbtest/internal/arrayfile/csvtable"
	"hbtest/internal/failure"
)

// readCSV reads a grid of numbers, a row per snapshot under headings that name
// antenna pairs, or a row per entry with columns that index it.
func (s *source) readCSV(text, variable string) error {
	table, err := csvtable.Parse(text)
	if err != nil {
		return err
	}
	if hasNumberedHeadings(table) {
		table.PromoteRow()
	}
	headings := make([]heading, len(table.Headings))
	for column, text := range table.Headings {
		headings[column] = parseHeading(text)
	}
	indices, columns := sortColumns(table, headings)
	all, err := pickSeries(groupSeries(headings, columns), variable)
	if err != nil {
		return err
	}
	sortNumbered(all)
	s.Shape, s.Data = []int{table.Rows(), len(all)}, make([]complex128, table.Rows()*len(all))
	for i, one := range all {
		values, err := one.read(table)
		if err != nil {
			return err
		}
		for row, value := range values {
			s.Data[row*len(all)+i] = value
		}
	}
	if len(indices[rxAxis])+len(indices[txAxis]) > 0 {
		return s.placeRows(table, indices)
	}
	s.placeColumns(all)
	for _, column := range indices[snapshotAxis] {
		if _, distinct, _ := indexRows(table, []int{column}, snapshotAxis); distinct == table.Rows() && !headings[column].has("index", "idx", "id", "unnamed") {
			s.traces = seriesNames(all)
		}
	}
	return nil
}

func seriesNames(all []series) []string {
	names := make([]string, min(len(all), mostListed))
	for i := range names {
		names[i] = strings.Join(all[i].name, "_")
	}
	return names
}

// hasNumberedHeadings recognises the 0, 1, 2… that pandas puts over a matrix.
func hasNumberedHeadings(table *csvtable.Table) bool {
	width := len(table.Headings)
	if table.Rows() < 2 || width < 2 {
		return false
	}
	corner := 0
	if table.Text(0, 0) == "" {
		corner = 1
	}
	first, err := strconv.Atoi(table.Text(0, corner))
	for column := corner; column < width; column++ {
		if err != nil || first > 1 || table.Text(0, column) != strconv.Itoa(first+column-corner) {
			return false
		}
	}
	return corner == 1 || width > 2 && strings.ContainsAny(table.Text(1, width-1), "ij")
}

// sortColumns separates the columns that index or label rows from those of values.
func sortColumns(table *csvtable.Table, headings []heading) (indices map[role][]int, values []int) {
	indices = map[role][]int{}
	headed := slices.ContainsFunc(headings, func(h heading) bool { return len(h) > 0 })
	for column, h := range headings {
		r, isIndex := h.counts()
		switch {
		case isIndex && !holdsComplex(table, column):
			indices[r] = append(indices[r], column)
		case table.IsText(column) && (column == 0 || len(h) > 0):
		case column == 0 && headed && table.Headings[0] == "" && !holdsComplex(table, column):
		default:
			values = append(values, column)
		}
	}
	return indices, values
}

func holdsComplex(table *csvtable.Table, column int) bool {
	values, _, _ := table.Column(column)
	return slices.ContainsFunc(values, func(v complex128) bool { return imag(v) != 0 })
}

func pickSeries(all []series, variable string) ([]series, error) {
	if len(all) == 0 {
		return nil, errors.New("it has no column of values, only columns that index or label the rows")
	}
	if variable == "" {
		return all, nil
	}
	for _, one := range all {
		if slices.Equal(one.name, parseHeading(variable)) {
			return []series{one}, nil
		}
	}
	if len(all[0].name) == 0 {
		return nil, errors.New("its columns have no names; leave out --variable")
	}
	return nil, fmt.Errorf("--variable: there is no column %q; %s", variable, failure.Choices(variable, seriesNames(all)))
}
