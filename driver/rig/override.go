package rig

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"gopkg.in/yaml.v3"

	"hbtest/driver"
	"hbtest/internal/strictyaml"
)

// With returns a checked copy of the rig with some keys changed. Each change
// reads like "training.energy=40dB" or "sim.faults=[{kind: timeout, rate: 1%}]".
// The value null takes a key away. With no changes it checks fields set from Go.
func (c *Config) With(changes ...string) (*Config, error) {
	keys, from := c.encode(), c.origin
	from.changes = slices.Concat(from.changes, changes)
	for _, change := range changes {
		key, text, found := strings.Cut(change, "=")
		if key = strings.TrimSpace(key); !found || key == "" || strings.TrimSpace(text) == "" {
			return nil, fmt.Errorf("%q is not a change; write key=value, like sim.adc_bits=12", change)
		}
		var value *yaml.Node
		var err error
		if strings.TrimSpace(text) != "null" {
			value, err = strictyaml.Parse(text)
		}
		if err == nil {
			keys, err = strictyaml.Replace(keys, key, value)
		}
		if err != nil {
			return nil, fmt.Errorf("%s: %w", change, err)
		}
	}
	return decode(c.Name, keys, from)
}

// origin says where each of a rig's values came from.
type origin struct {
	file, dir string
	// keys is the rig as it stands in the file, whose name is on line.
	keys    *yaml.Node
	line    int
	changes []string
}

// Explain adds the file and line to a [driver.SettingError] whose key is one of
// the rig's. It returns any other error as it is.
func (c *Config) Explain(err error) error { return c.origin.explain(err) }

// placedError is a mistake that knows where it stands.
type placedError struct {
	place string
	err   error
}

func (e *placedError) Error() string { return e.place + ": " + e.err.Error() }

func (e *placedError) Unwrap() error { return e.err }

func (o origin) explain(err error) error {
	var placed *placedError
	var setting *driver.SettingError
	var syntax *strictyaml.Error
	var key string
	switch {
	case errors.As(err, &placed):
		return err
	case errors.As(err, &setting):
		key = setting.Key
	case errors.As(err, &syntax) && o.keys == nil:
		return &placedError{fmt.Sprintf("%s:%d", o.file, max(syntax.Line, 1)), err}
	case errors.As(err, &syntax):
		key = syntax.Key
	default:
		return err
	}
	for _, change := range slices.Backward(o.changes) {
		changed, _, _ := strings.Cut(change, "=")
		if changed = strings.TrimSpace(changed); strings.HasPrefix(key+".", changed+".") || strings.HasPrefix(changed, key+".") {
			return &placedError{fmt.Sprintf("%s with %s", o.file, change), err}
		}
	}
	if o.keys == nil {
		return err
	}
	line := o.line
	if first, _, _ := strings.Cut(key, "."); strictyaml.Child(o.keys, first) != nil {
		line = strictyaml.Line(o.keys, key)
	}
	return &placedError{fmt.Sprintf("%s:%d", o.file, line), err}
}

// within makes an error's key relative to the section above.
func within(section string, err error) error {
	var setting *driver.SettingError
	switch {
	case err == nil:
		return nil
	case errors.As(err, &setting) && setting.Key != "":
		return &driver.SettingError{Key: section + "." + setting.Key, Err: setting.Err}
	case setting != nil:
		err = setting.Err
	}
	return &driver.SettingError{Key: section, Err: err}
}
