package calib

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strings"

	"hbtest/internal/atomicfile"
	"hbtest/internal/failure"
	"hbtest/internal/textfile"
)

const (
	// format is the newest version of the file that this program reads.
	format       = 1
	fileKind     = "hbtest calibration"
	maxFileBytes = 128 << 20
)

type header struct {
	Kind   string `json:"kind"`
	Format int    `json:"format"`
}

// document is a calibration as it stands in its file.
type document struct {
	header
	*Calibration
	// Simulated is a pointer so that a file that does not say is not taken as real.
	Simulated *bool     `json:"simulated"`
	Tx        storedEnd `json:"tx"`
	Rx        storedEnd `json:"rx"`
}

// Save writes the calibration as JSON. After an error the file is as it was.
func (c *Calibration) Save(path string) error {
	doc := document{header{fileKind, format}, c, &c.Simulated, c.Tx.stored(), c.Rx.stored()}
	text, err := json.MarshalIndent(doc, "", " ")
	if err != nil {
		return textfile.Named(path, err)
	}
	text = joinNumbers(text)
	if len(text) > maxFileBytes {
		return fmt.Errorf("%s: the calibration takes %d MB, more than the limit of %d; use fewer bits or elements", path, len(text)>>20, maxFileBytes>>20)
	}
	return atomicfile.WriteFunc(path, func(w io.Writer) error {
		_, err := w.Write(text)
		return err
	})
}

// joinNumbers puts each list of numbers in indented JSON on one line.
func joinNumbers(text []byte) []byte {
	var joined []byte
	inList := false
	for line := range bytes.SplitSeq(text, []byte("\n")) {
		bare := bytes.TrimLeft(line, " ")
		isNumber := bare[0] == '-' || '0' <= bare[0] && bare[0] <= '9'
		if isNumber || inList {
			joined, line = joined[:len(joined)-1], bare
		}
		joined, inList = append(append(joined, line...), '\n'), isNumber
	}
	return joined
}

// Read reads a file that [Calibration.Save] wrote, of at most 128 MB.
func Read(path string) (*Calibration, error) {
	text, err := textfile.Read(path, maxFileBytes)
	if err != nil {
		return nil, err
	}
	// The version comes first: a newer file may well have keys that are new.
	var top header
	err = json.Unmarshal([]byte(text), &top)
	switch {
	case err != nil && strings.Contains(text, fileKind):
		return nil, damaged(path, text, err)
	case top.Kind != fileKind:
		return nil, fmt.Errorf("%s is not a calibration; `hbtest calibrate` writes one, and its --table imports a shifter's table", path)
	case top.Format > format:
		return nil, failure.NewerFormat(path, top.Format, format)
	case top.Format < 1:
		return nil, damaged(path, text, errors.New("format is missing"))
	}
	c, err := decode(text)
	if err != nil {
		return nil, damaged(path, text, err)
	}
	c.Path = path
	return c, nil
}

func decode(text string) (c *Calibration, err error) {
	doc := document{Calibration: &Calibration{}}
	decoder := json.NewDecoder(strings.NewReader(text))
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(&doc); err != nil {
		return nil, err
	}
	c = doc.Calibration
	if c.Rig == "" || doc.Simulated == nil || c.Frequency <= 0 || c.Time.IsZero() {
		return nil, errors.New("one of rig, simulated, frequency_hz and time is missing")
	}
	c.Simulated = *doc.Simulated
	if c.Tx, err = doc.Tx.end(); err != nil {
		return nil, fmt.Errorf("tx: %w", err)
	}
	if c.Rx, err = doc.Rx.end(); err != nil {
		return nil, fmt.Errorf("rx: %w", err)
	}
	return c, nil
}

// damaged words an error in a file's content, with its line where that is known.
func damaged(path, text string, err error) error {
	var offset int64
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		offset = syntax.Offset
	} else if mistyped, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		offset, err = mistyped.Offset, fmt.Errorf("%s cannot be a %s", mistyped.Field[strings.LastIndex(mistyped.Field, ".")+1:], mistyped.Value)
	}
	if offset > 0 {
		path += fmt.Sprintf(":%d", 1+strings.Count(text[:min(int(offset), len(text))], "\n"))
	}
	return fmt.Errorf("%s: the calibration is damaged (%w); restore it, or run `hbtest calibrate`", path, err)
}
