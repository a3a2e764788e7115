// Package strictyaml reads YAML into tagged structs and lets nothing slip: an
// unknown or repeated key, a missing one, or a value out of range is an [Error]
// with its line. It also writes such structs back, and describes them as JSON
// Schema. The tags are those that driver.Type documents.
package strictyaml

import (
	"errors"
	"fmt"
	"io"
	"regexp"
	"strconv"
	"strings"

	"gopkg.in/yaml.v3"
)

// Error is a mistake at one place of a document.
type Error struct {
	// Key has dots between levels; it is empty for a mistake in the syntax.
	Key string
	// Line counts from 1; 0 if unknown.
	Line int
	Err  error
}

func (e *Error) Error() string {
	if e.Key == "" {
		return e.Err.Error()
	}
	return e.Key + ": " + e.Err.Error()
}

func (e *Error) Unwrap() error { return e.Err }

func errorAt(node *yaml.Node, key, format string, args ...any) error {
	return &Error{Key: key, Line: node.Line, Err: fmt.Errorf(format, args...)}
}

// maxNodes bounds a document once its aliases are expanded.
const maxNodes = 1 << 20

// Parse returns a document's root, with aliases and merge keys expanded into a
// plain tree. An empty document gives an empty mapping.
func Parse(text string) (*yaml.Node, error) {
	// Text pasted from a web page has no-break spaces where YAML needs plain ones.
	text = noBreakSpaces.ReplaceAllStringFunc(text, func(run string) string { return strings.ReplaceAll(run, "\u00a0", " ") })
	decoder := yaml.NewDecoder(strings.NewReader(text))
	root := &yaml.Node{Kind: yaml.MappingNode, Line: 1}
	for found := false; ; {
		var document yaml.Node
		if err := decoder.Decode(&document); errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, syntaxError(err, text)
		}
		if isNull(document.Content[0]) {
			continue
		}
		if found {
			return nil, errorAt(&document, "", "a second YAML document starts here; remove the --- and join the two")
		}
		root, found = document.Content[0], true
	}
	budget := maxNodes
	return expand(root, 0, &budget)
}

var noBreakSpaces = regexp.MustCompile(`(?m)(?:^|[:,-])[ \x{a0}]+`)

var syntaxLine = regexp.MustCompile(`^yaml: (?:line (\d+): )?(.*)`)

func syntaxError(err error, text string) error {
	parts := syntaxLine.FindStringSubmatch(err.Error())
	if parts == nil {
		return &Error{Err: err}
	}
	line, _ := strconv.Atoi(parts[1]) // 0 if absent
	for i, content := range strings.Split(text, "\n") {
		rest := strings.TrimLeft(content, " \t")
		if i+1 >= line && rest != "" && strings.Contains(content[:len(content)-len(rest)], "\t") {
			return &Error{Line: i + 1, Err: errors.New("this line is indented with a tab, which YAML forbids; use spaces")}
		}
	}
	return &Error{Line: max(line, 1), Err: fmt.Errorf("not valid YAML (%s); check the indentation, quotes and brackets near this line", parts[2])}
}

func isNull(node *yaml.Node) bool { return node.Kind == yaml.ScalarNode && node.Tag == "!!null" }

func expand(node *yaml.Node, depth int, budget *int) (*yaml.Node, error) {
	const maxDepth = 32
	if *budget--; *budget < 0 || depth > maxDepth {
		return nil, errorAt(node, "", "the document has more than %d values or %d levels, counting what aliases repeat; make it smaller", maxNodes, maxDepth)
	}
	if node.Kind == yaml.AliasNode {
		return expand(node.Alias, depth+1, budget)
	}
	plain := &yaml.Node{Kind: node.Kind, Tag: node.Tag, Style: node.Style, Value: node.Value, Line: node.Line}
	for _, child := range node.Content {
		child, err := expand(child, depth+1, budget)
		if err != nil {
			return nil, err
		}
		plain.Content = append(plain.Content, child)
	}
	if plain.Kind == yaml.MappingNode {
		return plain, merge(plain)
	}
	return plain, nil
}

// merge refuses repeated keys, and replaces << by the keys that it brings.
func merge(mapping *yaml.Node) error {
	lines := map[string]int{}
	var own, inherited []*yaml.Node
	for i := 0; i < len(mapping.Content); i += 2 {
		key, value := mapping.Content[i], mapping.Content[i+1]
		if first, repeated := lines[key.Value]; repeated {
			return errorAt(key, key.Value, "this key is repeated from line %d; remove or rename one of them", first)
		}
		lines[key.Value] = key.Line
		if key.Tag != "!!merge" {
			own = append(own, key, value)
			continue
		}
		sources := []*yaml.Node{value}
		if value.Kind == yaml.SequenceNode {
			sources = value.Content
		}
		for _, source := range sources {
			if source.Kind != yaml.MappingNode {
				return errorAt(key, key.Value, "only sections can be merged; point the alias at one")
			}
			inherited = append(inherited, source.Content...)
		}
	}
	for i := 0; i < len(inherited); i += 2 {
		if _, overridden := lines[inherited[i].Value]; !overridden {
			lines[inherited[i].Value] = inherited[i].Line
			own = append(own, inherited[i], inherited[i+1])
		}
	}
	mapping.Content = own
	return nil
}
