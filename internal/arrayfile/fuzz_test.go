package arrayfile

import (
	"bytes"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"hbtest/internal/arrayfile/matfile"
	"hbtest/internal/ndarray"
	"hbtest/internal/npy"
)

// checkArray passes an array that was read through the rest of the channel reader.
func checkArray(t *testing.T, s source, opts Options) {
	if count, err := ndarray.Count(s.Shape); err != nil || count != len(s.Data) {
		t.Fatalf("shape %v with %d numbers", s.Shape, len(s.Data))
	}
	for _, rig := range [][2]int{{0, 0}, {2, 3}, {1, 2}} {
		if len(s.Data) == 0 {
			return
		}
		if c, err := s.channels(rig[0], rig[1], opts); err == nil && (len(c.Snapshots) == 0 || rig[0] > 0 && rig != [2]int{c.M, c.N}) {
			t.Fatalf("got %+v for a rig of %v", c, rig)
		}
	}
}

// addSamples seeds a fuzzer with SciPy's files.
func addSamples(f *testing.F, pattern string) {
	paths, _ := filepath.Glob(filepath.Join(writeSamples(f), "good", pattern))
	for _, path := range paths {
		data, err := os.ReadFile(path)
		if err != nil {
			f.Fatal(err)
		}
		f.Add(data)
	}
}

func FuzzBinary(f *testing.F) {
	addSamples(f, "*.[mn]??")
	f.Fuzz(func(t *testing.T, data []byte) {
		r, size := bytes.NewReader(data), int64(len(data))
		inArchive, _ := npy.Archive(r, size)
		inMat, _ := matfile.Variables(r, size)
		alone := ndarray.Variable{Load: func() (ndarray.Array, error) { return npy.Decode(r, size) }}
		for _, variable := range append(slices.Concat(inArchive, inMat), alone) {
			if variable.Load == nil {
				continue
			}
			if array, err := variable.Load(); err == nil {
				checkArray(t, source{Array: array}, Options{})
			}
		}
	})
}

func FuzzCSV(f *testing.F) {
	for _, text := range slices.Concat(matrixTexts, shifterTexts, []string{"t,S11_db,S11_deg\n1,2,30\n", ",0,1\n0,1j,2\n"}) {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		var s source
		if s.readCSV(text, "") == nil {
			checkArray(t, s, Options{})
		}
		if responses, err := parseResponses(text); err == nil {
			if shifter, _ := newShifter("", responses); slices.ContainsFunc(shifter.Table, notFinite) || slices.Contains(shifter.Table, 0) {
				t.Fatalf("the table is %v", shifter.Table)
			}
		}
	})
}

func FuzzTouchstone(f *testing.F) {
	f.Add("# Hz S DB R 50\n1 1 2 3 4 5 6 7 8 ! note\n1 1 2 3 4\n", "rx=2,tx=1")
	f.Add("[Version] 2.0\n#\n[Number of Ports] 3\n[Reference] 1\n2 3\n[Matrix Format] Lower\n[Network Data]\n1 1 2\n3 4 5 6\n1 2 3 4 5 6\n[End]", "rx=1-2,tx=1-3")
	f.Fuzz(func(t *testing.T, text, ports string) {
		if s := (source{name: "a.s2p", format: formatTouchstone}); s.readText(text, "") == nil {
			checkArray(t, s, Options{Ports: ports})
		}
	})
}

func FuzzAxes(f *testing.F) {
	for _, axes := range []string{"TMN", "snapshot*rx=2,tx,reim", "t,t,m*n"} {
		f.Add(axes)
	}
	f.Fuzz(func(t *testing.T, axes string) {
		checkArray(t, source{Array: ndarray.Array{Shape: []int{4, 3, 2}, Data: slices.Repeat([]complex128{1}, 24)}}, Options{Axes: axes})
	})
}
