package arrayfile

import (
	"fmt"
	"math"
	"math/cmplx"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"gonum.org/v1/gonum/cmplxs"
)

func writeText(t testing.TB, dir, name, text string) string {
	path := filepath.Join(dir, name)
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

var matrixTexts = []string{
	"1.5,2-i\n2+i,-0.003\n",
	"Run 7 of 2024\n\nname,a,b\nrx1,1.5,2-1j\n\nrx2,2+j1,-3e-3\nEND\n",
	"\"1,5\",\"2-1,0i\"\n\"2+1i\",\"−0,003\"\n",
	"% a comment\n  1.5   2.0-1.0i\n  2.0+1.0i  -3E-03",
	",1.5,(2+-1j),\n,(2+1j),-.003,\n",
	"row|col|I|Q\n0|0|1.5|0\n1|0|2|1\n0|1|2|-1\n1|1|-0.003|0\n",
	"a,b\n-,-\n1.5,2-i\n2+i,-0.003\n",
	"Q10,I10,Q2,I2\n-1,2,0,1.5\n0,-0.003,1,2\n",
	"Re,Re,Im,Im\n1.5,2,0,-1\n2,-0.003,1,0\n",
}

func TestMatrixTexts(t *testing.T) {
	for _, text := range matrixTexts {
		got, err := ReadMatrix(writeText(t, t.TempDir(), "m.csv", text), Options{})
		if err != nil || got.RawCMatrix().Rows != 2 || !cmplxs.Equal(got.RawCMatrix().Data, []complex128{1.5, 2 - 1i, 2 + 1i, -0.003}) {
			t.Errorf("%q: got %v, %v", text, got, err)
		}
	}
}

func TestBadMatrixTexts(t *testing.T) {
	for text, words := range map[string]string{
		"1,2x\n3,4\n5,6\n":                  `line 1, column 2: "2x"`,
		"1O,2\n3,4\n5,6\n":                  `line 1, column 1: "1O"`,
		"1,2\n3,4\n5\n":                     "line 3",
		"1,2\n3,4\nTotal,6\n":               "line 3",
		"1,2\n3,\n":                         "row 2, column 2",
		"1,2\n3,(4)\n":                      "(4)",
		"1,234\t2\n3\t4,567\n":              "thousands",
		"1,5;2\n3;4.567\n":                  "one decimal mark",
		"377;-1.309\n-1.607;987\n":          "thousands",
		"a_re,b\n1,2\n":                     "no partner",
		"rx,tx,h\n1,1,5\n1,1,6\n":           "lines 2 and 3",
		"just words\n":                      "no table",
		"# GHz Z RI R 50\n1 2 3\n":          "Z-parameters",
		"[Version] 2.0\n#\n1 2 3\n":         "number of ports",
		"# Created by Octave 8\n1 2\n3 4\n": "save -v7",
	} {
		path := writeText(t, t.TempDir(), "m.csv", text)
		_, err := ReadMatrix(path, Options{})
		checkError(t, path, err, words)
	}
}

func TestRowsUnderAFrequencyAreNeverAntennas(t *testing.T) {
	path := writeText(t, t.TempDir(), "traces.csv", "Freq(Hz),A(REAL),A(IMAG),B(REAL),B(IMAG)\n1e9,1,2,3,4\n2e9,5,6,7,8\n")
	for _, size := range []int{0, 2} {
		_, err := ReadChannels(path, size, size, Options{})
		checkError(t, path, err, "2 snapshots of 2 values (a, b)")
	}
	if got, err := ReadChannels(path, 2, 1, Options{}); err != nil || len(got.Snapshots) != 2 {
		t.Errorf("for a rig of 2×1: got %+v, %v", got, err)
	}
	if got, err := ReadChannels(path, 0, 0, Options{Variable: "B"}); err != nil || len(got.Snapshots) != 2 {
		t.Errorf("one column: got %+v, %v", got, err)
	}
}

var shifterTexts = []string{
	"code,phase_deg,gain_db\n0,0,0\n1,100.5,-1\n2,-90,-2\n",
	"2,270,-2\n0,0,0\n1,100.5,-1\n",
	"Board 7;;\nGain (dB);State;Phase [°];Note\n0;0;0;ok\n-1;1;100,5;\n-2;2;-90;\"a;b\"\n",
	"# code phase loss\n0x0 0 0\n0x1 100.5 1\n0x2 -90 2\n",
	"code,phase,gain\n,rad,linear\n00,0,1\n01,1.754055898,0.891250938\n10,-1.570796327,0.794328235\n",
	"0,0°,0 dB\n1,100.5°,-1 dB\n2,-90°,-2 dB\n",
}

func TestShifterTexts(t *testing.T) {
	want := []complex128{1, cmplx.Rect(math.Pow(10, -0.05), 100.5*math.Pi/180), complex(0, -math.Pow(10, -0.1))}
	for _, text := range shifterTexts {
		if got, err := ReadShifterTable(writeText(t, t.TempDir(), "t.csv", text), 0); err != nil || !cmplxs.EqualApprox(got, want, 1e-8) {
			t.Errorf("%q: got %v, %v", text, got, err)
		}
	}
}

func TestBadShifterTexts(t *testing.T) {
	for text, words := range map[string]string{
		"0,0\n1,90\n30,270\n":                  "only 3 are given",
		"1,0\n2,90\n":                          "first code is 1",
		"0,0\n1,90\n1,180\n":                   "already on line 2",
		"0,0\n0.5,90\n":                        "whole numbers",
		"0,0\n1,3.14\n":                        "degrees or radians",
		"0,0,1\n1,90,0.9\n":                    "dB or linear",
		"0,0,0\n1,90,\n2,180,-1\n":             "line 2, column 3",
		"code,phase\n0,0\n1,\n2,180\n":         "line 3, column 2",
		"code,phase,Dämpfung\n0,0,1\n1,90,2\n": "gain_db",
		"code,phase\n0,0\n":                    "2 to 4096 rows",
	} {
		path := writeText(t, t.TempDir(), "t.csv", text)
		_, err := ReadShifterTable(path, 0)
		checkError(t, path, err, words)
	}
}

func TestFolderOfSweeps(t *testing.T) {
	dir := t.TempDir()
	for code := range 11 {
		// The phase passes through 180° between the points.
		writeText(t, dir, fmt.Sprintf("board2-%d.s2p", code), fmt.Sprintf("# GHz S MA\n1 0 0 0.4 %d 9 0 0 0\n2 0 0 0.6 %d 9 0 0 0\n", 170+code, -170+3*code))
	}
	table, err := ReadShifterTable(dir, 1.5e9)
	if err != nil || len(table) != 11 || cmplx.Abs(table[10]-cmplx.Rect(0.5, 20*math.Pi/180)) > 1e-12 {
		t.Errorf("got %v, %v", table, err)
	}
	_, err = ReadShifterTable(dir, 2.4e9)
	checkError(t, dir, err, "from 1 GHz to 2 GHz")
	if err := os.Remove(filepath.Join(dir, "board2-4.s2p")); err != nil {
		t.Fatal(err)
	}
	gapped, err := ReadShifter(dir, 1.5e9)
	if err != nil || !slices.Equal(gapped.Missing, []int{4}) || gapped.Table[10] != table[10] || gapped.Table.Nearest(table[4]) == 4 {
		t.Errorf("without a sweep: got %v, %v", gapped, err)
	}
}
