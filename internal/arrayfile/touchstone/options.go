package touchstone

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
)

// options holds what the option line and the keywords have said.
type options struct {
	// unit is the frequency unit in Hz, and 0 before the option line.
	unit   float64
	format string
	// triangle is "lower" or "upper" if only half of each matrix is given.
	triangle string
	// columnsFirst is a two-port's order S11, S21, S12, S22.
	columnsFirst bool
	// promised is the stated number of frequencies, or 0.
	promised int
	// inReference is set while impedances may continue from [Reference].
	inReference bool
}

var frequencyUnits = map[string]float64{"hz": 1, "khz": 1e3, "mhz": 1e6, "ghz": 1e9, "thz": 1e12}

func (p *parser) optionLine(line string) error {
	if p.unit != 0 { // Only the first counts.
		return nil
	}
	p.unit, p.format = 1e9, "ma"
	for _, word := range strings.Fields(strings.ToLower(line)) {
		switch {
		case frequencyUnits[word] != 0:
			p.unit = frequencyUnits[word]
		case word == "ri" || word == "ma" || word == "db":
			p.format = word
		case word == "y" || word == "z" || word == "g" || word == "h":
			return fmt.Errorf("the file holds %s-parameters; export S-parameters", strings.ToUpper(word))
		case word != "s" && word != "r" && !strings.ContainsAny(word, "0123456789"):
			return fmt.Errorf(`%.40q does not belong in an option line such as "# Hz S RI R 50"`, word)
		}
	}
	return nil
}

func (p *parser) keyword(line string) error {
	name, argument, _ := strings.Cut(strings.ToLower(line[1:]), "]")
	argument = strings.TrimSpace(argument)
	p.inReference = false
	valid := true
	switch name = strings.Join(strings.Fields(name), " "); name {
	case "version":
		if !strings.HasPrefix(argument, "2") {
			return fmt.Errorf("version %.10q is not the Touchstone 1 or 2 that this program reads", argument)
		}
	case "number of ports", "matrix format", "two-port data order":
		if len(p.Frequencies)+len(p.record) > 0 {
			return fmt.Errorf("[%s] must come before the data", name)
		}
		valid = p.setLayout(name, argument)
	case "number of frequencies":
		p.promised, _ = strconv.Atoi(argument)
		valid = p.promised > 0
	case "mixed-mode order":
		return errors.New("the file holds mixed-mode parameters; export single-ended S-parameters")
	case "reference":
		p.skipping, p.inReference = true, true
	case "begin information", "noise data", "end":
		p.skipping = true
	case "network data", "end information":
		p.skipping = false
	}
	if !valid {
		return fmt.Errorf("%.40q is not a value of [%s]", argument, name)
	}
	return nil
}

func (p *parser) setLayout(keyword, argument string) (valid bool) {
	switch keyword {
	case "number of ports":
		p.Ports, _ = strconv.Atoi(argument)
		return p.Ports > 0
	case "matrix format":
		p.triangle = strings.TrimPrefix(argument, "full")
		return argument == "full" || argument == "lower" || argument == "upper"
	}
	p.columnsFirst = argument == "21_12"
	return p.columnsFirst || argument == "12_21"
}
