package npy_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"hbtest/internal/npy"
	"hbtest/internal/testenv"
)

func python(t *testing.T, dir, script string) {
	t.Helper()
	cmd := exec.Command(testenv.Python(t, "numpy"), "-c", "import numpy as np\n"+script)
	cmd.Dir = dir
	if out, err := cmd.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestNumPyOpensWhatWeWrite(t *testing.T) {
	dir := t.TempDir()
	must(t, npy.Write(filepath.Join(dir, "c.npy"), []int{2, 2}, []complex128{1, 2i, 3, 4 - 1i}))
	must(t, npy.Write(filepath.Join(dir, "vector.npy"), []int{3}, []float64{1, 2, 3.5}))
	must(t, npy.Write(filepath.Join(dir, "scalar.npy"), nil, []int32{-7}))
	must(t, npy.WriteRows(filepath.Join(dir, "rows.npy"), []int{2, 2}, func(row int, dst []int16) { dst[row] = -1 }))
	growing, err := npy.Create[float64](filepath.Join(dir, "growing.npy"), []int{5000})
	must(t, err)
	defer growing.Close()
	for row := range 13 {
		must(t, growing.Append(slices.Repeat([]float64{float64(row)}, 5000)))
		if row == 9 {
			must(t, growing.Sync())
		}
	}
	python(t, dir, `
assert np.load('c.npy').tolist() == [[1, 2j], [3, 4-1j]]
assert np.load('vector.npy').tolist() == [1, 2, 3.5]
assert np.load('scalar.npy').tolist() == -7
assert np.load('rows.npy').tolist() == [[-1, 0], [0, -1]]
for mode in None, 'r':
    assert np.load('growing.npy', mmap_mode=mode)[:, -1].tolist() == list(range(10))`)
}

func TestReadsEveryOrderAndType(t *testing.T) {
	dir := t.TempDir()
	python(t, dir, `
a = np.arange(24).reshape(2, 3, 4)
for kind in 'c8 c16 f2 f4 f8 i1 i2 i4 i8 u1 u2 u4 u8'.split():
    for name, mark in ('little', '<'), ('big', '>'):
        for order in 'CF':
            v = {'c': a*(1-2j), 'u': a}.get(kind[0], -a).astype(mark+kind, order=order)
            with open(f'{kind}_{name}_{order}.npy', 'wb') as f:
                np.lib.format.write_array(f, v, version=(1 + (order == 'F') + (name == 'big'), 0))`)
	paths, _ := filepath.Glob(filepath.Join(dir, "*.npy"))
	if len(paths) != 52 {
		t.Fatalf("NumPy wrote %d files", len(paths))
	}
	for _, path := range paths {
		factor := map[byte]complex128{'c': 1 - 2i, 'u': 1, 'f': -1, 'i': -1}[filepath.Base(path)[0]]
		want := make([]complex128, 24)
		for i := range want {
			want[i] = complex(float64(i), 0) * factor
		}
		r, err := npy.Open(path)
		must(t, err)
		all, err := r.ReadAll()
		must(t, err)
		row := make([]complex128, 12)
		must(t, r.ReadRow(1, row))
		if !slices.Equal(r.Shape(), []int{2, 3, 4}) || !slices.Equal(all, want) || !slices.Equal(row, want[12:]) {
			t.Errorf("%s: shape %v, data %v, row %v", path, r.Shape(), all, row)
		}
		must(t, r.Close())
	}
}

func TestReopenAfterACut(t *testing.T) {
	path := filepath.Join(t.TempDir(), "a.npy")
	a, err := npy.Create[int16](path, []int{2})
	must(t, err)
	for i := range int16(12) {
		must(t, a.Append([]int16{i, -i}))
	}
	must(t, a.Close())
	must(t, os.Truncate(path, 128+3*4+1))
	if _, err := npy.Open(path); err == nil || !strings.Contains(err.Error(), "cut") {
		t.Errorf("a cut file gave %v", err)
	}
	if _, err := npy.Reopen[int16](path, []int{2}, 4); err == nil {
		t.Error("kept a row that is not there")
	}
	if _, err := npy.Reopen[int32](path, []int{2}, 1); err == nil {
		t.Error("reopened as another type")
	}
	a, err = npy.Reopen[int16](path, []int{2}, 2)
	must(t, err)
	must(t, a.Append([]int16{7, 8}))
	must(t, a.Close())
	r, err := npy.Open(path)
	must(t, err)
	defer r.Close()
	if got, _ := r.ReadAll(); !slices.Equal(got, []complex128{0, 0, 1, -1, 7, 8}) {
		t.Errorf("got %v", got)
	}
}
