package strictyaml

import (
	"encoding"
	"fmt"
	"math"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"gopkg.in/yaml.v3"

	"hbtest/internal/failure"
	"hbtest/internal/units"
)

// Decode fills the struct that into points at from a tree that [Parse] made.
// key is the tree's own place, for errors. A *yaml.Node field takes its subtree.
func Decode(node *yaml.Node, key string, into any) error {
	return decoder{}.decode(node, key, reflect.ValueOf(into).Elem(), "")
}

// DecodeKnown is [Decode] that passes over keys that the struct lacks.
func DecodeKnown(node *yaml.Node, key string, into any) error {
	return decoder{lenient: true}.decode(node, key, reflect.ValueOf(into).Elem(), "")
}

type decoder struct{ lenient bool }

func (d decoder) decode(node *yaml.Node, key string, v reflect.Value, tag reflect.StructTag) error {
	switch {
	case v.Type() == nodeType:
		v.Set(reflect.ValueOf(node))
		return nil
	case v.Kind() == reflect.Pointer:
		if v.IsNil() {
			v.Set(reflect.New(v.Type().Elem()))
		}
		return d.decode(node, key, v.Elem(), tag)
	case readsText(v.Type()):
	case v.Kind() == reflect.Struct:
		return d.decodeStruct(node, key, v)
	case v.Kind() == reflect.Map:
		return d.decodeMap(node, key, v, tag)
	case v.Kind() == reflect.Slice || v.Kind() == reflect.Array:
		return d.decodeList(node, key, v, tag)
	}
	if node.Kind != yaml.ScalarNode {
		return errorAt(node, key, "this needs a single value, not a list or a section")
	}
	if isNull(node) {
		return errorAt(node, key, "the value is missing; give one or remove the key")
	}
	if err := setScalar(v, strings.TrimSpace(node.Value), node.Value); err != nil {
		return &Error{key, node.Line, err}
	}
	if err := checkTags(v, tag, node.Value); err != nil {
		return &Error{key, node.Line, err}
	}
	return nil
}

func (d decoder) decodeStruct(node *yaml.Node, key string, v reflect.Value) error {
	known := fields(v.Type())
	names := make([]string, len(known))
	for i, f := range known {
		names[i] = f.key
	}
	if node.Kind != yaml.MappingNode && !isNull(node) {
		return errorAt(node, key, "this needs a section of `key: value` pairs; its keys are %s", strings.Join(names, ", "))
	}
	for name, value := range Pairs(node) {
		i := slices.Index(names, name.Value)
		if i < 0 && d.lenient {
			continue
		}
		if i < 0 {
			return errorAt(name, join(key, name.Value), "unknown key; %s", unknownKeyHint(name.Value, value, names))
		}
		if err := d.decode(value, join(key, name.Value), v.FieldByIndex(known[i].Index), known[i].Tag); err != nil {
			return err
		}
	}
	for _, f := range known {
		if f.required() && Child(node, f.key) == nil {
			return errorAt(node, join(key, f.key), "this key is missing; add it. %s", f.Tag.Get("doc"))
		}
	}
	return nil
}

// unknownKeyHint also explains the keys that slips inside {…} leave behind.
func unknownKeyHint(name string, value *yaml.Node, names []string) string {
	switch {
	case isNull(value) && name != "" && name[0] >= '0' && name[0] <= '9':
		return "a comma ends a value here, so write numbers with a decimal point"
	case strings.Contains(name, ":"):
		return "put a space after the colon"
	}
	return failure.Choices(name, names)
}

func (d decoder) decodeMap(node *yaml.Node, key string, v reflect.Value, tag reflect.StructTag) error {
	if node.Kind != yaml.MappingNode && !isNull(node) {
		return errorAt(node, key, "this needs a section of `name: value` pairs")
	}
	v.Set(reflect.MakeMap(v.Type()))
	for name, value := range Pairs(node) {
		index, element := reflect.New(v.Type().Key()).Elem(), reflect.New(v.Type().Elem()).Elem()
		if err := d.decode(name, join(key, name.Value), index, ""); err != nil {
			return err
		}
		if v.MapIndex(index).IsValid() {
			return errorAt(name, join(key, name.Value), "this key is repeated; remove one of them")
		}
		if err := d.decode(value, join(key, name.Value), element, tag); err != nil {
			return err
		}
		v.SetMapIndex(index, element)
	}
	return nil
}

func (d decoder) decodeList(node *yaml.Node, key string, v reflect.Value, tag reflect.StructTag) error {
	if node.Kind != yaml.SequenceNode && !isNull(node) {
		return errorAt(node, key, "this needs a list; write it in brackets, like [a, b]")
	}
	if v.Kind() == reflect.Slice {
		v.Set(reflect.MakeSlice(v.Type(), len(node.Content), len(node.Content)))
	} else if len(node.Content) != v.Len() {
		return errorAt(node, key, "this needs %d values, not %d", v.Len(), len(node.Content))
	}
	for i, item := range node.Content {
		if err := d.decode(item, join(key, strconv.Itoa(i)), v.Index(i), tag); err != nil {
			return err
		}
	}
	return nil
}

func setScalar(v reflect.Value, trimmed, raw string) error {
	if v.Type() == durationType {
		duration, err := units.ParseDuration(trimmed)
		v.SetInt(int64(duration))
		return err
	}
	if unmarshaler, ok := v.Addr().Interface().(encoding.TextUnmarshaler); ok {
		return unmarshaler.UnmarshalText([]byte(trimmed))
	}
	switch {
	case v.Kind() == reflect.String:
		v.SetString(raw)
	case v.Kind() == reflect.Bool:
		value, ok := map[string]bool{"true": true, "yes": true, "on": true, "false": false, "no": false, "off": false}[strings.ToLower(trimmed)]
		if !ok {
			return fmt.Errorf("%q is neither true nor false; write one of those", raw)
		}
		v.SetBool(value)
	case v.CanFloat():
		value, err := units.ParseNumber(trimmed)
		v.SetFloat(value)
		return err
	case v.CanInt() || v.CanUint():
		return setInteger(v, trimmed)
	default:
		return fmt.Errorf("the driver's setting has the type %v, which a rig file cannot fill", v.Type())
	}
	return nil
}

// setInteger reads 32, 0x20, 0b100000, 32.0 and 3.2e1. A leading 0 is not octal.
func setInteger(v reflect.Value, text string) error {
	digits, base := text, 10
	if lower := strings.ToLower(text); strings.HasPrefix(lower, "0x") || strings.HasPrefix(lower, "0b") {
		base = 0
	} else if value, err := units.ParseNumber(text); err != nil || value != math.Trunc(value) {
		return fmt.Errorf("%q is not a whole number; write one like 32", text)
	} else if strings.ContainsAny(lower, ".e") {
		digits = strconv.FormatFloat(value, 'f', 0, 64)
	}
	if v.CanUint() {
		if value, err := strconv.ParseUint(digits, base, v.Type().Bits()); err == nil {
			v.SetUint(value)
			return nil
		}
	} else if value, err := strconv.ParseInt(digits, base, v.Type().Bits()); err == nil {
		v.SetInt(value)
		return nil
	}
	return fmt.Errorf("%s is out of range; use a whole number nearer to 0", text)
}

// checkTags holds a value to oneof, min and max. Bounds are in the base unit.
func checkTags(v reflect.Value, tag reflect.StructTag, written string) error {
	if oneOf := tag.Get("oneof"); oneOf != "" {
		if choices := strings.Split(oneOf, ","); !slices.Contains(choices, fmt.Sprint(v.Interface())) {
			return fmt.Errorf("%q is unknown; %s", written, failure.Choices(written, choices))
		}
	}
	if !v.CanFloat() && !v.CanInt() && !v.CanUint() {
		return nil
	}
	value := v.Convert(reflect.TypeFor[float64]()).Float()
	least, hasLeast := bound(tag, "min")
	most, hasMost := bound(tag, "max")
	show := func(x float64) any { return reflect.ValueOf(x).Convert(v.Type()).Interface() }
	switch {
	case hasLeast && hasMost && (value < least || value > most):
		return fmt.Errorf("%s is out of range; use %v to %v", written, show(least), show(most))
	case hasLeast && value < least:
		return fmt.Errorf("%s is out of range; use at least %v", written, show(least))
	case hasMost && value > most:
		return fmt.Errorf("%s is out of range; use at most %v", written, show(most))
	}
	return nil
}

func bound(tag reflect.StructTag, name string) (float64, bool) {
	value, err := strconv.ParseFloat(tag.Get(name), 64)
	return value, err == nil
}
