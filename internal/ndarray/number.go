package ndarray

import (
	"encoding/binary"
	"math"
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
	case 16:
		if kind == 'f' && order == binary.LittleEndian {
			return extended
		}
		return nil
	default:
		return nil
	}
	switch unused := 64 - 8*size; {
	case kind == 'u':
		return func(b []byte) float64 { return float64(bits(b)) }
	case kind == 'i':
		return func(b []byte) float64 { return float64(int64(bits(b)<<unused) >> unused) }
	case kind == 'f' && size == 2:
		return func(b []byte) float64 { return half(order.Uint16(b)) }
	case kind == 'f' && size == 4:
		return func(b []byte) float64 { return float64(math.Float32frombits(order.Uint32(b))) }
	case kind == 'f' && size == 8:
		return func(b []byte) float64 { return math.Float64frombits(bits(b)) }
	}
	return nil
}

// half reads an IEEE 16-bit float. Channel gains under 6e-5 are subnormal in it.
func half(bits uint16) float64 {
	sign, exponent, fraction := 1-2*float64(bits>>15), int(bits>>10&0x1f), float64(bits&0x3ff)
	switch exponent {
	case 0:
		return sign * math.Ldexp(fraction, -24)
	case 0x1f:
		return math.NaN()
	}
	return sign * math.Ldexp(1024+fraction, exponent-25)
}

// extended reads x86's long double: 80 bits, padded to 16 bytes. A pattern that
// x86 cannot make, as in another processor's long double, is NaN.
func extended(b []byte) float64 {
	mantissa, top := binary.LittleEndian.Uint64(b), binary.LittleEndian.Uint16(b[8:])
	sign, exponent := 1-2*float64(top>>15), int(top&0x7fff)
	if exponent == 0x7fff || (exponent == 0) != (mantissa>>63 == 0) {
		return math.NaN()
	}
	return sign * math.Ldexp(float64(mantissa), exponent-16383-63)
}
