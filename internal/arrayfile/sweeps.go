package arrayfile

import (
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"hbtest/internal/arrayfile/touchstone"
	"hbtest/internal/textfile"
	"hbtest/internal/units"
)

// readSweeps makes a table from a folder with one two-port sweep per code.
func readSweeps(dir string, frequency float64) (Shifter, error) {
	entries, err := os.ReadDir(dir)
	if err != nil {
		return Shifter{}, textfile.Named(dir, err)
	}
	var files []string
	for _, entry := range entries {
		// macOS leaves a "._" twin of each file on a USB stick.
		if _, isSweep := touchstone.Named(entry.Name()); isSweep && !strings.HasPrefix(entry.Name(), ".") {
			files = append(files, entry.Name())
		}
	}
	if len(files) < 2 || len(files) > maxCodes {
		return Shifter{}, fmt.Errorf("%s: a shifter's folder needs 2 to %d Touchstone files (.s2p), one per code, and this has %d", dir, maxCodes, len(files))
	}
	codes, err := codesFromNames(files)
	if err != nil {
		return Shifter{}, textfile.Named(dir, err)
	}
	responses := map[int]complex128{}
	for i, name := range files {
		if responses[codes[i]], err = readTransmission(filepath.Join(dir, name), frequency); err != nil {
			return Shifter{}, err
		}
	}
	reference := cmplx.Rect(1, -cmplx.Phase(responses[0]))
	for code := range responses {
		responses[code] *= reference
	}
	return newShifter(dir, responses)
}

// A minus is a sign only where it cannot be a hyphen: at the start, or after _ or =.
var nameNumber = regexp.MustCompile(`(?:(?:^|[_= ])(-))?(\d+(?:[.,p]\d+)?)`)

// codesFromNames orders files by the one number that differs between their names:
// a code, or a control voltage.
func codesFromNames(files []string) ([]int, error) {
	errNames := errors.New("cannot order the sweeps; name them so that they differ in one number, as in code0.s2p, code1.s2p")
	var fields [][]string
	for i, name := range files {
		found := nameNumber.FindAllStringSubmatch(strings.TrimSuffix(name, filepath.Ext(name)), -1)
		if i == 0 {
			fields = make([][]string, len(found))
		}
		if len(found) != len(fields) {
			return nil, fmt.Errorf("%w (compare %s and %s)", errNames, files[0], name)
		}
		for field, match := range found {
			fields[field] = append(fields[field], match[1]+strings.NewReplacer(",", ".", "p", ".").Replace(match[2]))
		}
	}
	fields = slices.DeleteFunc(fields, func(texts []string) bool { return len(slices.Compact(slices.Clone(texts))) == 1 })
	if len(fields) != 1 {
		return nil, errNames
	}
	numbers, isCoded := binaryOrHex(fields[0])
	if !isCoded {
		for _, text := range fields[0] {
			number, _ := strconv.ParseFloat(text, 64)
			numbers = append(numbers, number)
		}
	}
	codes, distinct := rank(numbers)
	if distinct != len(files) {
		return nil, errNames
	}
	if steps, even := countSteps(numbers); even {
		return steps, nil
	}
	return codes, nil
}

// countSteps places numbers on an even grid, so that a missing sweep does not
// shift the codes after it.
func countSteps(numbers []float64) (steps []int, even bool) {
	sorted, step := slices.Sorted(slices.Values(numbers)), math.Inf(1)
	for i := range len(sorted) - 1 {
		step = min(step, sorted[i+1]-sorted[i])
	}
	for _, number := range numbers {
		count := (number - sorted[0]) / step
		if !(math.Abs(count-math.Round(count)) < 1e-6 && count < float64(2*len(numbers))) {
			return nil, false
		}
		steps = append(steps, int(math.Round(count)))
	}
	return steps, true
}

// readTransmission returns S21 at a frequency. Between points it interpolates
// magnitude and phase, since a cable's delay turns the phase quickly.
func readTransmission(path string, frequency float64) (complex128, error) {
	text, err := textfile.Read(path, maxTextBytes)
	if err != nil {
		return 0, err
	}
	ports, _ := touchstone.Named(path)
	network, err := touchstone.Parse(text, ports)
	if err != nil {
		return 0, textfile.Named(path, err)
	}
	if network.Ports != 2 {
		return 0, fmt.Errorf("%s: a shifter's sweep needs 2 ports, and this has %d", path, network.Ports)
	}
	const s21, tolerance = 2, 1e-9
	points := network.Frequencies
	above, _ := slices.BinarySearch(points, frequency*(1-tolerance))
	if !slices.IsSorted(points) || above == len(points) || frequency*(1+tolerance) < points[0] {
		return 0, fmt.Errorf("%s: its sweep from %v to %v does not rise through %v; set a frequency inside it",
			path, units.Frequency(points[0]), units.Frequency(points[len(points)-1]), units.Frequency(frequency))
	}
	response := network.S[4*above+s21]
	if above > 0 {
		below, share := network.S[4*(above-1)+s21], (frequency-points[above-1])/(points[above]-points[above-1])
		response = cmplx.Rect((1-share)*cmplx.Abs(below)+share*cmplx.Abs(response), cmplx.Phase(below)+share*cmplx.Phase(response*cmplx.Conj(below)))
	}
	if response == 0 || notFinite(response) {
		return 0, fmt.Errorf("%s: S21 is %v at %v; measure the shifter from port 1 to port 2", path, response, units.Frequency(frequency))
	}
	return response, nil
}
