package ndarray

import (
	"encoding/binary"
	"math"

	"codeberg.org/sbinet/npyio/npy/float16"
)

// Decoder returns the function that reads one real number of size bytes, or nil
// if there is no such type. The kind is 'f' for floats, 'i' for signed integers
// and 'u' for unsigned ones.
func Decoder(kind byte, size int, order binary.ByteOrder) func([]byte) float64 {
	var bits func([]byte) uint64
	switch size {
	case 1:
		bits = func(b []byte) uint64 { return uint64(b[0]) }
	case 2:
		bits = func(b []byte) uint64 { return uint64(order.Uint16(b)) }
	case 4:
		bits = func(b []byte) uint64 { return uint64(order.Uint32(b)) }
	case 8:
		bits = order.Uint64
	default:
		return nil
	}
	switch unused := 64 - 8*size; {
	case kind == 'u':
		return func(b []byte) float64 { return float64(bits(b)) }
	case kind == 'i':
		return func(b []byte) float64 { return float64(int64(bits(b)<<unused) >> unused) }
	case kind == 'f' && size == 2:
		return func(b []byte) float64 { return float64(float16.Float16Frombits(order.Uint16(b)).Float32()) }
	case kind == 'f' && size == 4:
		return func(b []byte) float64 { return float64(math.Float32frombits(order.Uint32(b))) }
	case kind == 'f' && size == 8:
		return func(b []byte) float64 { return math.Float64frombits(bits(b)) }
	}
	return nil
}
