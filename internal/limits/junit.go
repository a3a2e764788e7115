package limits

import (
	"encoding/xml"
	"errors"
	"os"
	"path/filepath"

	"hbtest/internal/atomicfile"
)

// Status is how a test case ended.
type Status int

// The statuses. Broken is for a test that could not be carried out.
const (
	Passed Status = iota
	Failed
	Broken
	Skipped
)

// Case is one test of a [Suite].
type Case struct {
	Name   string
	Status Status
	Detail string
}

// Suite is one command's tests on one rig.
type Suite struct {
	Command, Rig string
	Simulated    bool
	// NeverBegan leaves open which rig it was, and whether simulated.
	NeverBegan bool
	Seconds    float64
	Cases      []Case
}

// Cases returns a case for each outcome.
func Cases(outcomes []Outcome) (cases []Case) {
	for _, outcome := range outcomes {
		status := Failed
		if outcome.Passed {
			status = Passed
		}
		cases = append(cases, Case{outcome.Name, status, outcome.String()})
	}
	return cases
}

type (
	xmlSuite struct {
		Name       string        `xml:"name,attr"`
		Tests      int           `xml:"tests,attr"`
		Failures   int           `xml:"failures,attr"`
		Errors     int           `xml:"errors,attr"`
		Skipped    int           `xml:"skipped,attr"`
		Time       float64       `xml:"time,attr"`
		Properties []xmlProperty `xml:"properties>property"`
		Cases      []xmlCase     `xml:"testcase"`
	}
	xmlProperty struct {
		Name  string `xml:"name,attr"`
		Value any    `xml:"value,attr"`
	}
	xmlCase struct {
		Name    string      `xml:"name,attr"`
		Class   string      `xml:"classname,attr"`
		Failure *xmlMessage `xml:"failure"`
		Error   *xmlMessage `xml:"error"`
		Skipped *xmlMessage `xml:"skipped"`
		Output  string      `xml:"system-out,omitempty"`
	}
	xmlMessage struct {
		Message string `xml:"message,attr"`
	}
)

// CheckJUnitPath refuses a path that a report must not replace, or cannot be written to.
func CheckJUnitPath(path string) error {
	if path == "" {
		return errors.New("name a file")
	}
	if err := atomicfile.CheckReplaceable(path, "<testsuite"); err != nil {
		return err
	}
	return atomicfile.CheckWritable(path)
}

// WriteJUnit saves the suite at path, and makes the folder if need be.
func (s Suite) WriteJUnit(path string) error {
	if err := CheckJUnitPath(path); err != nil { // the run may have put a file there
		return err
	}
	suite := xmlSuite{
		Name: "hbtest " + s.Command + " " + s.Rig, Tests: len(s.Cases), Time: float64(int64(s.Seconds*1000)) / 1000,
		Properties: []xmlProperty{{"rig", s.Rig}, {"simulated", s.Simulated}},
	}
	if s.NeverBegan {
		suite.Properties = nil
	} else if s.Simulated {
		suite.Name += " (SIMULATED)"
	}
	for _, c := range s.Cases {
		entry, message := xmlCase{Name: c.Name, Class: "hbtest." + s.Command + "." + s.Rig}, &xmlMessage{c.Detail}
		switch c.Status {
		case Passed:
			entry.Output = c.Detail
		case Failed:
			entry.Failure, suite.Failures = message, suite.Failures+1
		case Broken:
			entry.Error, suite.Errors = message, suite.Errors+1
		case Skipped:
			entry.Skipped, suite.Skipped = message, suite.Skipped+1
		}
		suite.Cases = append(suite.Cases, entry)
	}
	text, err := xml.MarshalIndent(struct {
		XMLName xml.Name `xml:"testsuites"`
		Suite   xmlSuite `xml:"testsuite"`
	}{Suite: suite}, "", "  ")
	if err == nil {
		err = os.MkdirAll(filepath.Dir(path), 0o755)
	}
	if err != nil {
		return err
	}
	return atomicfile.Write(path, append([]byte(xml.Header), append(text, '\n')...))
}
