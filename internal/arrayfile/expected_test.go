package arrayfile

import (
	"encoding/csv"
	"errors"
	"math"
	"math/cmplx"
	"os"
	"strconv"
	"strings"
	"testing"

	"hbtest/internal/arrayfile/matfile"
	"hbtest/internal/ndarray"
	"hbtest/internal/testenv"
)

func TestFilesOfOtherTools(t *testing.T) {
	list, err := os.Open(testenv.Shared(t, "data/formats/expected.csv"))
	if err != nil {
		t.Fatal(err)
	}
	defer list.Close()
	rows, err := csv.NewReader(list).ReadAll()
	if err != nil || len(rows) < 40 {
		t.Fatalf("%d rows, %v", len(rows), err)
	}
	for _, row := range rows[1:] {
		name, variable, shape, index := row[0], row[1], strings.ReplaceAll(row[2], "x", "×"), strings.Fields(row[3])
		got, err := load(testenv.Shared(t, "data/formats/"+name), Options{Variable: variable}, nil)
		if strings.Contains(name, "hdf5") {
			if !errors.Is(err, matfile.ErrVersion73) {
				t.Errorf("%s: got %v", name, err)
			}
			continue
		}
		if len(index) == 1 {
			got.Shape = squeeze(got.Shape)
		}
		if err != nil || ndarray.Format(got.Shape) != shape {
			t.Errorf("%s: shape %v, %v; want %s", name, got.Shape, err, shape)
			continue
		}
		at := 0
		for axis, text := range index {
			i, _ := strconv.Atoi(text)
			at = at*got.Shape[axis] + i
		}
		re, _ := strconv.ParseFloat(row[5], 64)
		im, _ := strconv.ParseFloat(row[6], 64)
		if want := complex(re, im); cmplx.Abs(got.Data[at]-want) > 1e-12*cmplx.Abs(want) {
			t.Errorf("%s%v: got %v, want %v", name, index, got.Data[at], want)
		}
	}
}

func TestMeasuredShifters(t *testing.T) {
	for raw, tidied := range map[string]string{"analog_5g8": "analog_5g8.csv", "pe44820/PE44820_Lookup_2.4GHz.csv": "pe44820_2g4.csv"} {
		got, err := ReadShifterTable(testenv.Shared(t, "data/shifters/"+raw), 5.79795e9)
		want, wantErr := ReadShifterTable(testenv.Shared(t, "data/shifters/"+tidied), 0)
		if err != nil || wantErr != nil || len(got) != len(want) {
			t.Fatalf("%s: %d codes and %d; %v, %v", raw, len(got), len(want), err, wantErr)
		}
		for code := range want {
			if cmplx.Abs(got[code]/want[code]-1) > 1e-4 {
				t.Errorf("%s, code %d: got %v, want %v", raw, code, got[code], want[code])
			}
		}
		if degrees := cmplx.Phase(got[2]) * 180 / math.Pi; math.Abs(degrees-map[int]float64{45: 5.438, 256: 2.71}[len(got)]) > 1e-3 {
			t.Errorf("%s: code 2 of %d is at %g°", raw, len(got), degrees)
		}
	}
}
