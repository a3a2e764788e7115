package planfile

import (
	"errors"
	"fmt"
	"io/fs"
	"math/cmplx"
	"os"
	"path/filepath"
	"slices"

	"hbtest/driver"
	"hbtest/internal/npy"
)

// maxSlots bounds a plan that is read.
const maxSlots = 1 << 20

// reader reads a plan's arrays row by row, and keeps the first error.
type reader struct {
	dir    string
	tx, rx *driver.Frontend
	slots  int
	opened []*array
	err    error
}

type array struct {
	*npy.Reader
	path    string
	rowSize int
}

// open opens an array with a row per slot. A negative length is an upper bound.
func (r *reader) open(name string, rowShape ...int) *array {
	a := &array{path: filepath.Join(r.dir, name), rowSize: 1}
	if r.err == nil {
		a.Reader, r.err = npy.Open(a.path)
	}
	if r.err != nil {
		return a
	}
	r.opened = append(r.opened, a)
	shape := a.Shape()
	if r.slots == 0 && len(shape) > 0 {
		r.slots = min(max(shape[0], 1), maxSlots)
	}
	want := append([]int{r.slots}, rowShape...)
	for axis, length := range want {
		if length < 0 && len(shape) == len(want) {
			want[axis] = max(min(-length, shape[axis]), 1)
		} else if length < 0 {
			want[axis] = -length
		}
	}
	if !slices.Equal(shape, want) {
		r.err = fmt.Errorf("%s has the shape %v, but the rig (tx: %v; rx: %v) needs %v, with up to %d slots; use a plan made for this rig", a.path, shape, r.tx.Array, r.rx.Array, want, maxSlots)
		return a
	}
	for _, length := range want[1:] {
		a.rowSize *= length
	}
	return a
}

func (r *reader) close() {
	for _, a := range r.opened {
		_ = a.Close() // only read
	}
}

// row returns a new slice; after an error, one of zeros.
func (r *reader) row(a *array, slot int) []complex128 {
	row := make([]complex128, a.rowSize)
	if r.err == nil {
		r.err = a.ReadRow(slot, row)
	}
	if r.err == nil && slices.ContainsFunc(row, func(x complex128) bool { return !(cmplx.Abs(x) < 1e50) }) {
		r.err = fmt.Errorf("%s: row %d holds NaN, infinity or a value past 1e50; mend it", a.path, slot)
	}
	return row
}

// has reports whether the folder holds a file.
func (r *reader) has(name string) bool {
	_, err := os.Stat(filepath.Join(r.dir, name))
	return !errors.Is(err, fs.ErrNotExist)
}
