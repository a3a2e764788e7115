package iiod

import (
	"context"
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"

	"hbtest/driver"
)

// Number parses a value such as "69.000000 dB" or "0x4". It is NaN for
// anything else, which fails every comparison.
func Number(value string) float64 {
	value, _, _ = strings.Cut(value, " ")
	if digits, hex := strings.CutPrefix(value, "0x"); hex {
		if number, err := strconv.ParseUint(digits, 16, 64); err == nil {
			return float64(number)
		}
	} else if number, err := strconv.ParseFloat(value, 64); err == nil {
		return number
	}
	return math.NaN()
}

// Text writes a number as the kernel's drivers read it, without an exponent.
func Text(number float64) string {
	if number == 0 {
		return "0" // never "-0"
	}
	return strconv.FormatFloat(number, 'f', -1, 64)
}

// Flag writes a truth value.
func Flag(on bool) string {
	if on {
		return "1"
	}
	return "0"
}

// ReadRange reads an attribute's published limits, "[min step max]".
func (c *Conn) ReadRange(ctx context.Context, attr Attr) (driver.Range, error) {
	var text string
	c.Read(attr+"_available", &text)
	if err := c.Flush(ctx); err != nil {
		return driver.Range{}, err
	}
	var span driver.Range
	if _, err := fmt.Sscanf(strings.Trim(text, "[]"), "%g %g %g", &span.Min, &span.Step, &span.Max); err != nil {
		return span, fmt.Errorf("%v: %w: %q is not a range for %s", c, driver.ErrGarbled, text, attr)
	}
	return span, nil
}

// Setting is the value that an attribute should have.
type Setting struct {
	Attr  Attr
	Value string
	// Tolerance is how far the hardware may round a number.
	Tolerance float64
}

// Want returns a setting that must read back exactly.
func Want(attr Attr, value string) Setting { return Setting{Attr: attr, Value: value} }

func (s Setting) metBy(value string) bool {
	return value == s.Value || math.Abs(Number(value)-Number(s.Value)) <= s.Tolerance
}

// unmet sends what is queued, reads the settings, and returns those that
// differ. The error describes the first of them, unless the exchange failed.
func (c *Conn) unmet(ctx context.Context, settings []Setting) (differing []Setting, err error) {
	values := make([]string, len(settings))
	for i, setting := range settings {
		c.Read(setting.Attr, &values[i])
	}
	if err := c.Flush(ctx); err != nil {
		return nil, err
	}
	for i, setting := range settings {
		if setting.metBy(values[i]) {
			continue
		}
		if differing = append(differing, setting); err == nil {
			err = fmt.Errorf("%v: %w: %s reads back %q, not %q; check its power, and that no other program uses it",
				c, driver.ErrStateLost, setting.Attr, values[i], setting.Value)
		}
	}
	return differing, err
}

// Verify returns [driver.ErrStateLost] unless every setting reads back.
func (c *Conn) Verify(ctx context.Context, settings ...Setting) error {
	_, err := c.unmet(ctx, settings)
	return err
}

// Set writes the settings in order and reads them back, in one round trip.
func (c *Conn) Set(ctx context.Context, settings ...Setting) error {
	for _, setting := range settings {
		c.Write(setting.Attr, setting.Value)
	}
	return c.Verify(ctx, settings...)
}

// Ensure is Set for those settings that differ. It reports whether any did.
func (c *Conn) Ensure(ctx context.Context, settings ...Setting) (changed bool, err error) {
	differing, err := c.unmet(ctx, settings)
	if !errors.Is(err, driver.ErrStateLost) {
		return false, err
	}
	return true, c.Set(ctx, differing...)
}

// Finding words the outcome of a test: passed with the detail, or failed with err.
func Finding(test, detail string, err error) driver.Finding {
	if err != nil {
		return driver.Finding{Test: test, Verdict: driver.Failed, Detail: err.Error()}
	}
	return driver.Finding{Test: test, Verdict: driver.Passed, Detail: detail}
}
