package arrayfile

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"hbtest/internal/arrayfile/csvtable"
	"hbtest/internal/ndarray"
)

// sortNumbered puts series that are named like tx1, tx2, … in the order of their
// numbers. Sorted as text, tx10 comes before tx2.
func sortNumbered(all []series) {
	numbers, pairs := map[string]int{}, true
	words := func(s series) string { return strings.Join(s.name, " ") }
	var stem string
	for i, one := range all {
		digits := one.name.numbers()
		if len(digits) != 1 {
			return
		}
		number, err := strconv.Atoi(digits[0])
		own := strings.Replace(words(one), digits[0], "", 1)
		if _, repeated := numbers[words(one)]; err != nil || repeated || i > 0 && own != stem {
			return
		}
		stem, numbers[words(one)], pairs = own, number, pairs && len(digits[0]) == 2 && digits[0][0] != '0'
	}
	if !pairs { // h12 names two antennas
		slices.SortStableFunc(all, func(a, b series) int { return cmp.Compare(numbers[words(a)], numbers[words(b)]) })
	}
}

// placeColumns makes the array (T, M, N) if the headings name every antenna pair.
func (s *source) placeColumns(all []series) {
	rx, tx := make([]int, len(all)), make([]int, len(all))
	for i, one := range all {
		var named bool
		if rx[i], tx[i], named = one.name.antennas(); !named {
			return
		}
	}
	everyPort := slices.Max(rx) == slices.Max(tx) && slices.Min(rx) == 1 && slices.Min(tx) == 1
	rx, m := rank(rx)
	tx, n := rank(tx)
	places, taken := make([]int, len(all)), map[int]bool{}
	for i := range all {
		places[i] = rx[i]*n + tx[i]
		taken[places[i]] = true
	}
	if m*n != len(all) || len(taken) != len(all) {
		return
	}
	for row := range slices.Chunk(s.Data, len(all)) {
		for i, value := range slices.Clone(row) {
			row[places[i]] = value
		}
	}
	s.Shape, s.axes = []int{s.Shape[0], m, n}, documented
	s.network = everyPort && m == n && all[0].name[0] == "s"
}

// rank returns each value's place among the distinct ones, and counts those.
func rank[T cmp.Ordered](values []T) (places []int, count int) {
	distinct := slices.Compact(slices.Sorted(slices.Values(values)))
	places = make([]int, len(values))
	for i, value := range values {
		places[i], _ = slices.BinarySearch(distinct, value)
	}
	return places, len(distinct)
}

// placeRows makes the array (T, M, N) from rows that say where they belong. A row
// holds one entry, or with only one antenna column, a row or column of H.
func (s *source) placeRows(table *csvtable.Table, indices map[role][]int) error {
	width := s.Shape[1]
	if len(indices[rxAxis]) > 1 || len(indices[txAxis]) > 1 {
		return errors.New("more than one column counts the antennas of an end; keep one rx and one tx column")
	}
	if len(indices[rxAxis])+len(indices[txAxis]) == 2 && width > 1 {
		return fmt.Errorf("it has %d columns of values beside rx and tx; choose one with --variable NAME", width)
	}
	var places [3][]int
	sizes := make([]int, 3)
	for r := range places {
		var err error
		if places[r], sizes[r], err = indexRows(table, indices[role(r)], role(r)); err != nil {
			return err
		}
	}
	if need := float64(sizes[0]) * float64(sizes[1]) * float64(sizes[2]); need > float64(table.Rows()) {
		return fmt.Errorf("its snapshot, rx and tx columns span %s, which takes %.0f rows, but there are %d; the file was cut or rows are missing",
			ndarray.Format(sizes), need, table.Rows())
	}
	data, lines := make([]complex128, len(s.Data)), map[int]int{}
	for row := range table.Rows() {
		place := (places[snapshotAxis][row]*sizes[rxAxis]+places[rxAxis][row])*sizes[txAxis] + places[txAxis][row]
		if line, taken := lines[place]; taken {
			return fmt.Errorf("lines %d and %d give the same entry; remove one, or tell them apart in a column headed snapshot", line, table.Line(row))
		}
		lines[place] = table.Line(row)
		copy(data[place*width:], s.Data[row*width:(row+1)*width])
	}
	s.Shape, s.Data, s.axes = []int{sizes[snapshotAxis], sizes[rxAxis], sizes[txAxis] * width}, data, documented
	if len(indices[rxAxis]) == 0 {
		s.Array = ndarray.Array{Shape: []int{sizes[snapshotAxis], sizes[txAxis], width}, Data: data}.Transpose([]int{0, 2, 1})
	}
	return nil
}

// indexRows gives each row its place along an axis. Antennas are in the order of
// their numbers; snapshots are too if one column numbers them, and else as they come.
func indexRows(table *csvtable.Table, columns []int, r role) (places []int, size int, err error) {
	places = make([]int, table.Rows())
	if len(columns) == 1 {
		numbers, _, err := realColumn(table, columns[0])
		if bad := slices.IndexFunc(numbers, math.IsNaN); err == nil && bad >= 0 {
			return nil, 0, table.Errorf(bad, columns[0], "must number the row")
		}
		if err == nil {
			places, size = rank(numbers)
			return places, size, nil
		}
		if r != snapshotAxis {
			return nil, 0, err
		}
	}
	seen := map[string]int{}
	for row := range places {
		var key string
		for _, column := range columns {
			key += table.Text(row, column) + "\n"
		}
		if _, found := seen[key]; !found {
			seen[key] = len(seen)
		}
		places[row] = seen[key]
	}
	return places, len(seen), nil
}
