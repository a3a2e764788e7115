package strictyaml

import (
	"encoding"
	"reflect"
	"strings"
	"time"

	"gopkg.in/yaml.v3"
)

var (
	durationType    = reflect.TypeFor[time.Duration]()
	nodeType        = reflect.TypeFor[*yaml.Node]()
	unmarshalerType = reflect.TypeFor[encoding.TextUnmarshaler]()
)

// field is one key of a struct.
type field struct {
	reflect.StructField
	key string
}

func (f field) required() bool { return f.Tag.Get("required") == "true" }

// fields lists a struct's keys, with those of its inline structs.
func fields(t reflect.Type) []field {
	var all []field
	for f := range t.Fields() {
		key, option, _ := strings.Cut(f.Tag.Get("yaml"), ",")
		if option == "inline" {
			for _, inner := range fields(f.Type) {
				inner.Index = append(f.Index[:1:1], inner.Index...)
				all = append(all, inner)
			}
		} else if key != "" && key != "-" {
			all = append(all, field{f, key})
		}
	}
	return all
}

// readsText reports whether a type parses itself, as quantities do.
func readsText(t reflect.Type) bool {
	return t == durationType || reflect.PointerTo(t).Implements(unmarshalerType)
}
