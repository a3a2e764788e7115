package ndarray_test

import (
	"encoding/binary"
	"math"
	"testing"

	"hbtest/internal/ndarray"
)

func TestUnusualFloats(t *testing.T) {
	for stored, want := range map[string]float64{
		"\x01\x00": math.Ldexp(1, -24), // The least subnormal half.
		"\xff\xfb": -65504,
		"\x00\x00\x00\x00\x00\x00\x00\xc0\xff\xbfjunk..": -1.5,
	} {
		if got := ndarray.Decoder('f', len(stored), binary.LittleEndian)([]byte(stored)); got != want {
			t.Errorf("%x: got %g, want %g", stored, got, want)
		}
	}
}
