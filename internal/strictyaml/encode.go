package strictyaml

import (
	"bytes"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"gopkg.in/yaml.v3"
)

// Encode returns a tree from which [Decode] gives the same value back. Zero
// fields are left out, unless required. Quantities are written by their String
// methods, which must lose nothing.
func Encode(value any) *yaml.Node { return encode(reflect.ValueOf(value)) }

// Marshal returns a tree as YAML text.
func Marshal(node *yaml.Node) ([]byte, error) {
	var buffer bytes.Buffer
	encoder := yaml.NewEncoder(&buffer)
	encoder.SetIndent(2)
	if err := encoder.Encode(node); err != nil {
		return nil, err
	}
	err := encoder.Close()
	return buffer.Bytes(), err
}

func encode(v reflect.Value) *yaml.Node {
	node := &yaml.Node{Kind: yaml.MappingNode}
	switch {
	case v.Type() == nodeType:
		return v.Interface().(*yaml.Node)
	case v.Kind() == reflect.Pointer:
		return encode(v.Elem())
	case v.Kind() == reflect.String:
		return text(v.String())
	case v.Kind() == reflect.Struct && !readsText(v.Type()):
		for _, f := range fields(v.Type()) {
			if value := v.FieldByIndex(f.Index); !value.IsZero() || f.required() {
				node.Content = append(node.Content, text(f.key), encode(value))
			}
		}
	case v.Kind() == reflect.Map:
		keys := v.MapKeys()
		slices.SortFunc(keys, func(a, b reflect.Value) int { return strings.Compare(fmt.Sprint(a), fmt.Sprint(b)) })
		for _, key := range keys {
			node.Content = append(node.Content, encode(key), encode(v.MapIndex(key)))
		}
	case v.Kind() == reflect.Slice || v.Kind() == reflect.Array:
		node.Kind, node.Style = yaml.SequenceNode, yaml.FlowStyle
		for i := range v.Len() {
			node.Content = append(node.Content, encode(v.Index(i)))
		}
	default:
		node.Kind, node.Value = yaml.ScalarNode, fmt.Sprint(v.Interface())
	}
	return node
}
