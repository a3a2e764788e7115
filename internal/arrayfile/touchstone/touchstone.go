// Package touchstone reads S-parameters from Touchstone 1 and 2 files.
package touchstone

import (
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"regexp"
	"strconv"
	"strings"

	"hbtest/internal/ndarray"
)

// MaxPorts allows for the largest array at each end.
const MaxPorts = 2048

// Network is a sweep of S-parameters.
type Network struct {
	Ports int
	// Frequencies are in Hz, in the file's order.
	Frequencies []float64
	// S is indexed by frequency, then the port that receives, then the one that sends.
	S []complex128
}

var extension = regexp.MustCompile(`(?i)\.(?:s(\d{1,4})p|ts)$`)

// Named reports whether a file's name is that of a Touchstone file, and the
// number of ports that it gives: 0 for ".ts".
func Named(path string) (ports int, ok bool) {
	match := extension.FindStringSubmatch(path)
	if match == nil {
		return 0, false
	}
	ports, _ = strconv.Atoi(match[1])
	return ports, true
}

var optionLine = regexp.MustCompile(`(?im)^[ \t]*(#\s*[kmg]?hz\s+[syzgh]\s+(ri|ma|db)\b|\[version\] 2)`)

// Resembles reports whether text is Touchstone, whatever its file is called.
func Resembles(text string) bool { return optionLine.MatchString(text[:min(len(text), 1<<14)]) }

type parser struct {
	Network
	options
	// record holds the numbers so far of one frequency.
	record []float64
	// skipping is set in a section that holds no network data.
	skipping bool
}

// Parse reads a file's text. Version 1 needs the ports from the file's name.
func Parse(text string, ports int) (*Network, error) {
	p := parser{Network: Network{Ports: ports}, options: options{columnsFirst: true}}
	number := 0
	for line := range strings.Lines(text) {
		number++
		line, _, _ = strings.Cut(line, "!")
		if err := p.line(strings.TrimSpace(line)); err != nil {
			return nil, fmt.Errorf("line %d: %w", number, err)
		}
	}
	switch {
	case len(p.record) > 0:
		return nil, fmt.Errorf("the last frequency has %d of the %d numbers that %d ports need; the file was cut", len(p.record), p.recordLength(), p.Ports)
	case len(p.Frequencies) == 0:
		return nil, errors.New("it holds no network data")
	case p.promised != 0 && p.promised != len(p.Frequencies):
		return nil, fmt.Errorf("[Number of Frequencies] is %d, but the file holds %d; it was cut or edited", p.promised, len(p.Frequencies))
	}
	return &p.Network, nil
}

func (p *parser) line(line string) error {
	switch {
	case line == "":
		return nil
	case line[0] == '[':
		return p.keyword(line)
	case p.skipping && !p.inReference:
		return nil
	case line[0] == '#':
		return p.optionLine(line[1:])
	case p.skipping:
		return nil
	case p.unit == 0:
		return errors.New(`data comes before an option line such as "# Hz S RI R 50"; comments must begin with "!"`)
	case p.Ports < 1 || p.Ports > MaxPorts:
		return fmt.Errorf("the number of ports must be 1 to %d, in the file's name (as in .s4p) or in [Number of Ports]", MaxPorts)
	}
	return p.data(strings.Fields(line))
}

func (p *parser) recordLength() int {
	if p.triangle != "" {
		return 1 + p.Ports*(p.Ports+1)
	}
	return 1 + 2*p.Ports*p.Ports
}

func (p *parser) data(fields []string) error {
	starts := len(p.record) == 0
	for _, field := range fields {
		// Some analysers write their locale's decimal comma.
		value, err := strconv.ParseFloat(strings.Replace(field, ",", ".", 1), 64)
		if err != nil {
			return fmt.Errorf("%.40q is not a number", field)
		}
		p.record = append(p.record, value)
	}
	// In version 1, a two-port's noise data begins where the frequency falls back.
	if last := len(p.Frequencies) - 1; starts && p.Ports == 2 && len(fields) == 5 && last >= 0 && p.record[0]*p.unit <= p.Frequencies[last] {
		p.record, p.skipping = nil, true
		return nil
	}
	if len(p.record) > p.recordLength() {
		return fmt.Errorf("%d ports need %d numbers for each frequency, and here there are %d; a number is missing, or the file has another count of ports",
			p.Ports, p.recordLength(), len(p.record))
	}
	if len(p.record) < p.recordLength() {
		return nil
	}
	return p.finishRecord()
}

func (p *parser) finishRecord() error {
	if _, err := ndarray.Count([]int{len(p.Frequencies) + 1, p.Ports, p.Ports}); err != nil {
		return err
	}
	matrix, pairs := make([]complex128, p.Ports*p.Ports), p.record[1:]
	for row := range p.Ports {
		for column := range p.Ports {
			if p.triangle == "lower" && column > row || p.triangle == "upper" && column < row {
				continue
			}
			value, at, mirror := p.value(pairs[0], pairs[1]), row*p.Ports+column, column*p.Ports+row
			pairs = pairs[2:]
			switch {
			case p.triangle != "":
				matrix[at], matrix[mirror] = value, value
			case p.Ports == 2 && p.columnsFirst:
				matrix[mirror] = value
			default:
				matrix[at] = value
			}
		}
	}
	p.Frequencies, p.S, p.record = append(p.Frequencies, p.record[0]*p.unit), append(p.S, matrix...), p.record[:0]
	return nil
}

func (p *parser) value(a, b float64) complex128 {
	switch p.format {
	case "ri":
		return complex(a, b)
	case "db":
		a = math.Pow(10, a/20)
	}
	return cmplx.Rect(a, b*math.Pi/180)
}
