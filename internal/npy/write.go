package npy

import (
	"encoding/binary"
	"fmt"
	"io"
	"math"

	"hbtest/internal/atomicfile"
	"hbtest/internal/ndarray"
)

// Element is a type of number that can be written.
type Element interface {
	complex128 | float64 | int32 | int16
}

// Write atomically replaces the file with data, which is in C order.
func Write[T Element](path string, shape []int, data []T) error {
	if len(data) != product(shape) {
		return fmt.Errorf("cannot write %s: %d numbers do not make an array of %s", path, len(data), ndarray.Format(shape))
	}
	return WriteRows(path, shape, func(row int, dst []T) { copy(dst, data[row*len(dst):]) })
}

// WriteRows is [Write] with one element of the first axis in memory at a time.
// The dst given to fill is zeroed.
func WriteRows[T Element](path string, shape []int, fill func(row int, dst []T)) error {
	return atomicfile.WriteFunc(path, func(w io.Writer) error {
		encoded := encodeHeader(descrOf[T](), shape)
		_, err := w.Write(encoded)
		split := min(1, len(shape))
		row := make([]T, product(shape[split:]))
		for i := 0; i < product(shape[:split]) && err == nil; i++ {
			clear(row)
			fill(i, row)
			encoded = appendElements(encoded[:0], row)
			_, err = w.Write(encoded)
		}
		return err
	})
}

func product(shape []int) int {
	count := 1
	for _, size := range shape {
		count *= size
	}
	return count
}

func descrOf[T Element]() string {
	switch any(*new(T)).(type) {
	case complex128:
		return "<c16"
	case float64:
		return "<f8"
	case int32:
		return "<i4"
	}
	return "<i2"
}

func appendElements[T Element](dst []byte, elements []T) []byte {
	order := binary.LittleEndian
	if values, ok := any(elements).([]complex128); ok {
		// binary.Append would take these one by one through reflection.
		for _, v := range values {
			dst = order.AppendUint64(order.AppendUint64(dst, math.Float64bits(real(v))), math.Float64bits(imag(v)))
		}
		return dst
	}
	dst, _ = binary.Append(dst, order, elements) // It fails only for other types.
	return dst
}
