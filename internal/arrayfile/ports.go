package arrayfile

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"hbtest/internal/ndarray"
)

// pickPorts narrows a network's S-parameters to the channel between two sets of ports.
func (s *source) pickPorts(choice string) error {
	if !s.network {
		if choice != "" {
			return errors.New("--ports is for a file of S-parameters, and this is none; leave it out")
		}
		return nil
	}
	sweep, ports := s.Shape[0], s.Shape[1]
	if choice == "" && ports == 1 {
		return fmt.Errorf("it holds the reflection of one port at %d frequencies, not a channel between ports; to use it anyway, add --ports rx=1,tx=1", sweep)
	}
	if choice == "" {
		return fmt.Errorf("it holds the S-parameters of %d ports (%s); say which receive and which transmit, as in --ports rx=%s,tx=%s",
			ports, ndarray.Format(s.Shape), portRange(ports/2+1, ports), portRange(1, ports/2))
	}
	rx, tx, err := parsePorts(choice, ports)
	if err != nil {
		return fmt.Errorf("--ports %s: %w", choice, err)
	}
	data := make([]complex128, 0, sweep*len(rx)*len(tx))
	for matrix := range slices.Chunk(s.Data, ports*ports) {
		for _, row := range rx {
			for _, column := range tx {
				data = append(data, matrix[row*ports+column])
			}
		}
	}
	s.Array = ndarray.Array{Shape: []int{sweep, len(rx), len(tx)}, Data: data}
	return nil
}

func portRange(first, last int) string {
	if first == last {
		return strconv.Itoa(first)
	}
	return fmt.Sprintf("%d-%d", first, last)
}

// parsePorts reads "rx=3-4,tx=1,2" into ports that count from 0.
func parsePorts(choice string, ports int) (rx, tx []int, err error) {
	errSyntax := errors.New("write it like rx=3-4,tx=1-2 or rx=2,4,tx=1,3")
	var list *[]int
	for _, term := range strings.FieldsFunc(strings.ToLower(choice), func(r rune) bool { return strings.ContainsRune(",;=: ", r) }) {
		if named := map[string]*[]int{"rx": &rx, "tx": &tx}[term]; named != nil {
			list = named
			continue
		}
		from, to, isRange := strings.Cut(term, "-")
		if !isRange {
			to = from
		}
		first, firstErr := strconv.Atoi(from)
		last, lastErr := strconv.Atoi(to)
		if list == nil || firstErr != nil || lastErr != nil || first > last {
			return nil, nil, errSyntax
		}
		if first < 1 || last > ports {
			return nil, nil, fmt.Errorf("the file has ports %s, not %s", portRange(1, ports), term)
		}
		for port := first - 1; port < last; port++ {
			if slices.Contains(*list, port) {
				return nil, nil, fmt.Errorf("port %d is named twice for one end", port+1)
			}
			*list = append(*list, port)
		}
	}
	if len(rx) == 0 || len(tx) == 0 {
		return nil, nil, errSyntax
	}
	return rx, tx, nil
}
