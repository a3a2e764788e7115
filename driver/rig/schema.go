package rig

import (
	"encoding/json"

	"hbtest/driver"
	"hbtest/internal/strictyaml"
	"hbtest/training"
)

// Schema returns a JSON Schema of the rig file, for editors. It covers every
// type of device that is registered.
func Schema() ([]byte, error) {
	type schema = strictyaml.Schema
	property := func(of schema, key string) schema { return of["properties"].(schema)[key].(schema) }

	var byType []schema
	for _, name := range driver.TypeNames() {
		kind, _ := driver.Lookup(name)
		keys := strictyaml.Describe(kind.New())
		keys["properties"].(schema)["type"] = schema{"const": name, "description": kind.Summary}
		byType = append(byType, schema{"if": schema{"properties": schema{"type": schema{"const": name}}, "required": []string{"type"}}, "then": keys})
	}
	rig := strictyaml.Describe(document{})
	devices := property(rig, "devices")
	devices["type"] = "object"
	devices["additionalProperties"] = schema{
		"type": "object", "required": []string{"type"}, "allOf": byType,
		"properties": schema{"type": schema{"enum": driver.TypeNames(), "description": "The kind of device."}},
	}
	for key, choices := range map[string]any{"method": training.Methods(), "estimator": training.EstimatorKinds()} {
		choice := property(property(rig, "training"), key)
		delete(choice, "type")
		choice["enum"] = choices
	}

	file := strictyaml.Describe(header{})
	file["$schema"], file["title"], file["patternProperties"] = "http://json-schema.org/draft-07/schema#", "hbtest rig file", schema{"^x-": schema{}}
	property(file, "format")["maximum"] = format
	rigs := property(file, "rigs")
	rigs["type"], rigs["additionalProperties"] = "object", rig
	text, err := json.MarshalIndent(file, "", "  ")
	return append(text, '\n'), err
}
