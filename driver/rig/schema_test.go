package rig_test

import (
	"encoding/json"
	"flag"
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gopkg.in/yaml.v3"

	"hbtest/driver/rig"
	"hbtest/internal/testenv"
)

var update = flag.Bool("update", false, "rewrite docs/hardware.schema.json and the key table of docs/rig-file.md")

// keepInStep fails unless a file of the docs has the content, or rewrites it.
func keepInStep(t *testing.T, name string, content func(old string) string) {
	t.Helper()
	path := filepath.Join(testenv.Root(), "docs", name)
	old, _ := os.ReadFile(path) // a missing file differs too
	text := strings.ReplaceAll(string(old), "\r\n", "\n")
	if want := content(text); *update {
		if err := os.WriteFile(path, []byte(want), 0o644); err != nil {
			t.Fatal(err)
		}
	} else if text != want {
		t.Errorf("docs/%s is out of step with the code; run go test ./driver/rig -update", name)
	}
}

func schemaText(t *testing.T) []byte {
	t.Helper()
	text, err := rig.Schema()
	if err != nil {
		t.Fatal(err)
	}
	return text
}

func TestTheShippedSchemaIsInStep(t *testing.T) {
	keepInStep(t, "hardware.schema.json", func(string) string { return string(schemaText(t)) })
}

type property struct {
	Description          string
	Enum                 []string
	Required             []string
	Properties           map[string]*property
	Items                *property
	AdditionalProperties json.RawMessage
}

// keyRows lists a section's keys. Keys that both ends have are listed for tx.
func keyRows(t *testing.T, prefix string, section *property) (rows []string) {
	for _, key := range slices.Sorted(maps.Keys(section.Properties)) {
		p := section.Properties[key]
		if p.Description == "" {
			t.Errorf("%s%s has no doc tag", prefix, key)
		}
		text := p.Description
		if slices.Contains(section.Required, key) {
			text = "**Required.** " + text
		}
		if p.Enum != nil {
			text += " One of `" + strings.Join(p.Enum, "`, `") + "`."
		}
		name := prefix + key
		if key == "rx" && p.Properties != nil {
			rows = append(rows, fmt.Sprintf("| `%s` | %s It has the keys of `%stx`. |", name, text, prefix))
			continue
		}
		rows = append(rows, fmt.Sprintf("| `%s` | %s |", name, text))
		if p.Items != nil {
			p, name = p.Items, name+"[]"
		}
		if key != "stuck" && key != "swapped" {
			rows = append(rows, keyRows(t, name+".", p)...)
		}
	}
	return rows
}

func TestTheKeyTableIsInStep(t *testing.T) {
	var file, one property
	if err := json.Unmarshal(schemaText(t), &file); err != nil {
		t.Fatal(err)
	}
	if err := json.Unmarshal(file.Properties["rigs"].AdditionalProperties, &one); err != nil {
		t.Fatal(err)
	}
	const header = "| key | meaning |\n|---|---|\n"
	keepInStep(t, "rig-file.md", func(old string) string {
		before, _, _ := strings.Cut(old, header)
		return before + header + strings.Join(keyRows(t, "", &one), "\n") + "\n"
	})
}

func TestAnOutsideValidatorAgreesWithTheReader(t *testing.T) {
	const script = `import json, sys, jsonschema
schema, cases = json.load(sys.stdin)
jsonschema.Draft7Validator.check_schema(schema)
print(*[jsonschema.Draft7Validator(schema).is_valid(case) for case in cases])`
	texts := []string{
		strings.Replace(wired, "model:", "mode1:", 1), strings.Replace(wired, "type: ad936x", "type: ad9361", 1),
		strings.Replace(simulated, "bits: 6", "bits: 13", 1), strings.Replace(simulated, "antennas: 8, ", "", 1), simulated, wired,
	}
	for _, name := range []string{"hardware.yaml", "cmd/starter.yaml"} {
		text, err := os.ReadFile(filepath.Join(testenv.Root(), name))
		if err != nil {
			t.Fatal(err)
		}
		texts = append(texts, string(text))
	}
	cases := make([]any, len(texts))
	for i, text := range texts {
		if err := yaml.Unmarshal([]byte(text), &cases[i]); err != nil {
			t.Fatal(err)
		}
	}
	input, err := json.Marshal([]any{json.RawMessage(schemaText(t)), cases})
	if err != nil {
		t.Fatal(err)
	}
	python := exec.CommandContext(t.Context(), testenv.Python(t, "jsonschema"), "-c", script)
	python.Stdin = strings.NewReader(string(input))
	if out, err := python.CombinedOutput(); err != nil || strings.TrimSpace(string(out)) != "False False False False True True True True" {
		t.Errorf("%v: %s", err, out)
	}
}
