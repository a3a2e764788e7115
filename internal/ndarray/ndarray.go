// Package ndarray holds what the readers of array files share: shapes, their
// limits, and the binary forms of numbers.
package ndarray

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// Limits on an array that is read into memory, where it takes 16 bytes an element.
const (
	MaxElements = 1 << 26
	MaxAxes     = 32
)

// Array is an array in C order: the last index runs fastest.
type Array struct {
	Shape []int
	Data  []complex128
}

// Variable is one named array of a file that can hold several.
type Variable struct {
	Name  string
	Shape []int
	// Other says what the variable is, as in "text", if it is not numbers.
	Other string
	// Load reads the numbers. It is nil if Other is set.
	Load func() (Array, error)
}

// Count returns the number of elements of a shape, or an error past [MaxElements].
func Count(shape []int) (int, error) {
	count := 1.0
	for _, size := range shape {
		count *= float64(max(size, 1))
	}
	switch {
	case len(shape) > MaxAxes || slices.ContainsFunc(shape, func(size int) bool { return size < 0 }):
		return 0, fmt.Errorf("the shape is impossible (a negative size, or over %d axes); the file is damaged", MaxAxes)
	case count > MaxElements:
		return 0, fmt.Errorf("an array of %s is over the limit of %d numbers; save a part of it", Format(shape), MaxElements)
	case slices.Contains(shape, 0):
		return 0, nil
	}
	return int(count), nil
}

// Format writes a shape as in "480×4×4".
func Format(shape []int) string {
	if len(shape) == 0 {
		return "1"
	}
	sizes := make([]string, len(shape))
	for i, size := range shape {
		sizes[i] = strconv.Itoa(size)
	}
	return strings.Join(sizes, "×")
}

// FromFortran returns the array whose data, with the first index running fastest, is given.
func FromFortran(shape []int, data []complex128) Array {
	reversed := slices.Clone(shape)
	slices.Reverse(reversed)
	order := make([]int, len(shape))
	for i := range order {
		order[i] = len(shape) - 1 - i
	}
	return Array{reversed, data}.Transpose(order)
}

// Transpose returns the array whose axis i is a's axis order[i]. It shares a's
// data if the order is unchanged.
func (a Array) Transpose(order []int) Array {
	if slices.IsSorted(order) {
		return a
	}
	shape, strides := make([]int, len(order)), make([]int, len(order))
	for i, axis := range order {
		shape[i], strides[i] = a.Shape[axis], 1
		for _, size := range a.Shape[axis+1:] {
			strides[i] *= size
		}
	}
	data, index, from := make([]complex128, len(a.Data)), make([]int, len(shape)), 0
	for to := range data {
		data[to] = a.Data[from]
		for axis := len(shape) - 1; axis >= 0; axis-- {
			index[axis]++
			from += strides[axis]
			if index[axis] < shape[axis] {
				break
			}
			index[axis] = 0
			from -= strides[axis] * shape[axis]
		}
	}
	return Array{shape, data}
}
