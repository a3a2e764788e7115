package tune

import (
	"slices"

	"hbtest/driver"
	"hbtest/internal/cmat"
)

// Order returns the bursts in an order that changes few shifters from one to the
// next. Bursts with equal states become one.
func Order(bursts []Burst) []Burst {
	// Past this many comparisons of paths, the search looks only a little ahead.
	const work = 5e7
	ahead := max(int(work/float64(len(bursts))/float64(len(bursts[0].Tx)+len(bursts[0].Rx))), 2)
	left := slices.Clone(bursts[1:])
	ordered := []Burst{bursts[0]}
	for len(left) > 0 {
		last := &ordered[len(ordered)-1]
		nearest, least := 0, -1
		for i, b := range left[:min(ahead, len(left))] {
			if count := changes(last.Tx, b.Tx) + changes(last.Rx, b.Rx); least < 0 || count < least {
				nearest, least = i, count
			}
		}
		next := left[nearest]
		copy(left[1:], left[:nearest])
		left = left[1:]
		if least > 0 {
			ordered = append(ordered, next)
			continue
		}
		data := slices.Concat(last.Weights.Clone().Data, next.Weights.Clone().Data)
		last.Weights = cmat.Wrap(last.Weights.Rows+next.Weights.Rows, next.Weights.Cols, data)
	}
	return ordered
}

// changes counts the paths whose states differ.
func changes(a, b driver.Setting) int {
	if &a[0] == &b[0] {
		return 0
	}
	count := 0
	for i, state := range a {
		if state != b[i] {
			count++
		}
	}
	return count
}
