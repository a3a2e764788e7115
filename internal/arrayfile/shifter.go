package arrayfile

import (
	"fmt"
	"maps"
	"os"
	"slices"

	"hbtest/driver"
	"hbtest/internal/arrayfile/touchstone"
	"hbtest/internal/textfile"
)

const (
	maxCodes      = 1 << driver.MaxBits
	maxTableBytes = 4 << 20
)

// Shifter is a phase shifter's measured response.
type Shifter struct {
	// Table has gains as they were measured, insertion loss included.
	Table driver.Table
	// Missing lists the codes that the file skips. Each repeats the code below
	// it, so that later codes keep their place and it is never the better choice.
	Missing []int
}

// ReadShifterTable returns the table of [ReadShifter].
func ReadShifterTable(path string, frequency float64) (driver.Table, error) {
	shifter, err := ReadShifter(path, frequency)
	return shifter.Table, err
}

// ReadShifter reads a CSV file of code, phase and optional gain, or a folder with
// one two-port Touchstone sweep per code. From a folder it takes S21 at frequency,
// in Hz, with phases relative to code 0.
func ReadShifter(path string, frequency float64) (Shifter, error) {
	if info, err := os.Stat(path); err == nil && info.IsDir() {
		return readSweeps(path, frequency)
	}
	if _, isSweep := touchstone.Named(path); isSweep {
		return Shifter{}, fmt.Errorf("%s: one sweep holds one state of a shifter; name the folder that has a sweep for each code", path)
	}
	text, err := textfile.Read(path, maxTableBytes)
	if err != nil {
		return Shifter{}, err
	}
	responses, err := parseResponses(text)
	if err != nil {
		return Shifter{}, textfile.Named(path, err)
	}
	return newShifter(path, responses)
}

// newShifter takes the responses by code.
func newShifter(path string, responses map[int]complex128) (Shifter, error) {
	codes := slices.Sorted(maps.Keys(responses))
	last := codes[len(codes)-1]
	switch {
	case codes[0] != 0:
		return Shifter{}, fmt.Errorf("%s: the first code is %d; count the codes from 0, as they are written to the board", path, codes[0])
	case last >= min(2*len(codes), maxCodes):
		return Shifter{}, fmt.Errorf("%s: its codes run to %d, but only %d are given; number the states 0, 1, 2 and so on, up to %d", path, last, len(codes), maxCodes-1)
	}
	shifter := Shifter{Table: make(driver.Table, last+1)}
	for code := range shifter.Table {
		response, given := responses[code]
		if !given {
			response, shifter.Missing = shifter.Table[code-1], append(shifter.Missing, code)
		}
		shifter.Table[code] = response
	}
	return shifter, nil
}
