package strictyaml

import (
	"fmt"
	"iter"
	"slices"
	"strconv"
	"strings"

	"gopkg.in/yaml.v3"
)

// Pairs yields the keys and values of a mapping, and nothing for another node.
func Pairs(mapping *yaml.Node) iter.Seq2[*yaml.Node, *yaml.Node] {
	return func(yield func(key, value *yaml.Node) bool) {
		if mapping == nil || mapping.Kind != yaml.MappingNode {
			return
		}
		for pair := range slices.Chunk(mapping.Content, 2) {
			if !yield(pair[0], pair[1]) {
				return
			}
		}
	}
}

// Child returns the value of a mapping's key, or nil.
func Child(mapping *yaml.Node, key string) *yaml.Node {
	for name, value := range Pairs(mapping) {
		if name.Value == key {
			return value
		}
	}
	return nil
}

// Without returns a copy of a mapping that lacks the keys that drop accepts.
func Without(mapping *yaml.Node, drop func(key string) bool) *yaml.Node {
	if mapping.Kind != yaml.MappingNode {
		return mapping
	}
	rest := &yaml.Node{Kind: yaml.MappingNode, Line: mapping.Line}
	for key, value := range Pairs(mapping) {
		if !drop(key.Value) {
			rest.Content = append(rest.Content, key, value)
		}
	}
	return rest
}

// Replace returns a tree like root in which the dotted key has the value.
// Missing sections are added, a nil value takes the key away, and root is not
// changed.
func Replace(root *yaml.Node, key string, value *yaml.Node) (*yaml.Node, error) {
	if key == "" {
		return value, nil
	}
	if root == nil && value == nil {
		return nil, nil
	}
	first, rest, _ := strings.Cut(key, ".")
	changed := &yaml.Node{Kind: yaml.MappingNode}
	if root != nil && root.Kind != yaml.ScalarNode {
		changed.Kind, changed.Content = root.Kind, slices.Clone(root.Content)
	}
	at := slices.Index(changed.Content, Child(changed, first))
	if changed.Kind == yaml.SequenceNode {
		var err error
		if at, err = strconv.Atoi(first); err != nil || at < 0 || at >= len(changed.Content) {
			return nil, fmt.Errorf("%q is no place in a list of %d; count from 0", first, len(changed.Content))
		}
	} else if at < 0 {
		changed.Content = append(changed.Content, text(first), nil)
		at = len(changed.Content) - 1
	}
	child, err := Replace(changed.Content[at], rest, value)
	changed.Content[at] = child
	if child == nil && changed.Kind == yaml.SequenceNode {
		changed.Content = slices.Delete(changed.Content, at, at+1)
	} else if child == nil {
		changed.Content = slices.Delete(changed.Content, at-1, at+1)
	}
	return changed, err
}

// Line returns the line of a dotted key or, if the tree lacks it, of the deepest
// section on the way there.
func Line(root *yaml.Node, key string) int {
	line := root.Line
	for part := range strings.SplitSeq(key, ".") {
		next := (*yaml.Node)(nil)
		for name, value := range Pairs(root) {
			if name.Value == part {
				next, line = value, name.Line
			}
		}
		if i, err := strconv.Atoi(part); err == nil && root.Kind == yaml.SequenceNode && i >= 0 && i < len(root.Content) {
			next, line = root.Content[i], root.Content[i].Line
		}
		if next == nil {
			break
		}
		root = next
	}
	return line
}

func text(value string) *yaml.Node {
	return &yaml.Node{Kind: yaml.ScalarNode, Tag: "!!str", Value: value}
}

func join(key, child string) string {
	if key == "" {
		return child
	}
	return key + "." + child
}
