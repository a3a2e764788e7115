package arrayfile

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"hbtest/internal/ndarray"
)

// role is what an axis counts. Roles are numbered in the order (T, M, N).
type role int

const (
	snapshotAxis role = iota
	rxAxis
	txAxis
	// partAxis has size 2: the real part, then the imaginary one.
	partAxis
)

var roles = map[string]role{
	"snapshot": snapshotAxis, "snapshots": snapshotAxis, "t": snapshotAxis,
	"rx": rxAxis, "m": rxAxis, "tx": txAxis, "n": txAxis, "reim": partAxis,
}

type axis struct {
	role role
	// size is 0 until it is known.
	size int
}

// layout lists an array's axes, slowest first, with merged ones taken apart.
type layout []axis

// parseAxes reads text such as "snapshot,rx=4*tx" into one group per axis of the file.
func parseAxes(text string) ([]layout, error) {
	names := strings.ToLower(strings.Trim(strings.ReplaceAll(text, " ", ""), "()"))
	if strings.Trim(names, "tmn") == "" {
		names = strings.Join(strings.Split(names, ""), ",")
	}
	var groups []layout
	var seen [partAxis + 1]bool
	for merged := range strings.SplitSeq(names, ",") {
		var group layout
		for term := range strings.SplitSeq(merged, "*") {
			name, digits, sized := strings.Cut(term, "=")
			role, known := roles[name]
			size, err := strconv.Atoi(digits)
			if !known || sized && (err != nil || size < 1) || seen[role] && role != snapshotAxis {
				return nil, fmt.Errorf("--axes %s: %q is unknown or repeated; name each axis of the file as snapshot, rx, tx or reim, "+
					"as in rx,tx,snapshot, and join those that share an axis, slowest first, as in snapshot,rx=4*tx", text, term)
			}
			seen[role] = true
			group = append(group, axis{role, size})
		}
		groups = append(groups, group)
	}
	return groups, nil
}

// resolveAxes gives each named axis its size. The rig's m and n may be 0.
func resolveAxes(text string, shape []int, m, n int) (layout, error) {
	groups, err := parseAxes(text)
	if err != nil {
		return nil, err
	}
	sizes := shape
	if len(sizes) > len(groups) {
		sizes = squeeze(sizes)
	}
	// MATLAB drops trailing axes of size 1.
	if len(sizes) > len(groups) || len(sizes) < len(groups)-1 {
		return nil, fmt.Errorf("--axes %s names %d axes, but the array of %s has %d", text, len(groups), ndarray.Format(shape), len(shape))
	}
	sizes = append(slices.Clone(sizes), 1)
	for i, group := range groups {
		if !group.share(sizes[i], [...]int{rxAxis: m, txAxis: n, partAxis: 2}) {
			return nil, fmt.Errorf("--axes %s does not say how to split axis %d of %s; give sizes that divide it, as in rx=4*tx", text, i+1, ndarray.Format(shape))
		}
	}
	l := slices.Concat(groups...)
	switch {
	case slices.ContainsFunc(l, func(a axis) bool { return a.role == partAxis && a.size != 2 }):
		return nil, fmt.Errorf("--axes %s: the reim axis must have size 2, and the array is %s", text, ndarray.Format(shape))
	case m > 0 && (l.size(rxAxis) != m || l.size(txAxis) != n):
		return nil, fmt.Errorf("as (%s), its array of %s holds channels of %d×%d, but the rig's are %d×%d (receive × transmit antennas)",
			text, ndarray.Format(shape), l.size(rxAxis), l.size(txAxis), m, n)
	}
	return l, nil
}

// share divides one axis of the file among those merged in it.
func (l layout) share(total int, usual [partAxis + 1]int) bool {
	var open *axis
	for i := range l {
		if len(l) > 1 {
			l[i].size = cmp.Or(l[i].size, usual[l[i].role])
		}
		switch size := l[i].size; {
		case size == 0 && open == nil:
			open = &l[i]
		case size == 0 || total%size != 0:
			return false
		default:
			total /= size
		}
	}
	if open != nil {
		open.size, total = total, 1
	}
	return total == 1
}

func (l layout) size(r role) int {
	size := 1
	for _, a := range l {
		if a.role == r {
			size *= a.size
		}
	}
	return size
}

// arrange returns the data as (T, M, N). It may overwrite its argument.
func (l layout) arrange(data []complex128) []complex128 {
	shape, order := make([]int, len(l)), make([]int, len(l))
	for i, a := range l {
		shape[i], order[i] = a.size, i
	}
	slices.SortStableFunc(order, func(i, j int) int { return cmp.Compare(l[i].role, l[j].role) })
	data = ndarray.Array{Shape: shape, Data: data}.Transpose(order).Data
	if l.size(partAxis) == 1 {
		return data
	}
	for i := range len(data) / 2 {
		data[i] = data[2*i] + 1i*data[2*i+1]
	}
	return data[:len(data)/2]
}
