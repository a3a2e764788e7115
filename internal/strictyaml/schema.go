package strictyaml

import (
	"reflect"
	"strings"
)

// Schema is one object of a JSON Schema.
type Schema = map[string]any

// Describe returns the JSON Schema of what [Decode] accepts into value's type.
// An editor cannot parse units, so a quantity is any string or number.
func Describe(value any) Schema { return describe(reflect.TypeOf(value), "") }

func describe(t reflect.Type, tag reflect.StructTag) Schema {
	zero := reflect.Zero(t)
	switch {
	case t == nodeType:
		return Schema{}
	case t.Kind() == reflect.Pointer:
		return describe(t.Elem(), tag)
	case readsText(t):
		return Schema{"type": []string{"string", "number"}}
	case t.Kind() == reflect.Struct:
		return describeStruct(t)
	case t.Kind() == reflect.Map:
		return Schema{"type": "object", "additionalProperties": describe(t.Elem(), tag)}
	case t.Kind() == reflect.Slice || t.Kind() == reflect.Array:
		return Schema{"type": "array", "items": describe(t.Elem(), tag)}
	case t.Kind() == reflect.Bool:
		return Schema{"type": "boolean"}
	case t.Kind() == reflect.String && tag.Get("oneof") != "":
		return Schema{"enum": strings.Split(tag.Get("oneof"), ",")}
	case t.Kind() == reflect.String:
		return Schema{"type": []string{"string", "number"}}
	}
	schema := Schema{"type": "integer"}
	if zero.CanFloat() {
		schema["type"] = "number"
	}
	for name, keyword := range map[string]string{"min": "minimum", "max": "maximum"} {
		if value, ok := bound(tag, name); ok {
			schema[keyword] = value
		}
	}
	return schema
}

func describeStruct(t reflect.Type) Schema {
	properties, required := Schema{}, []string{}
	for _, f := range fields(t) {
		property := describe(f.Type, f.Tag)
		property["description"] = f.Tag.Get("doc")
		properties[f.key] = property
		if f.required() {
			required = append(required, f.key)
		}
	}
	return Schema{"type": "object", "properties": properties, "required": required, "additionalProperties": false}
}
