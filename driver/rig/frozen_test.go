package rig_test

import (
	"encoding/json"
	"math"
	"os"
	"slices"
	"testing"
	"time"

	"hbtest/driver/rig"
)

func TestTheFrozenSampleOpens(t *testing.T) {
	file, err := rig.Read("testdata/v1.yaml")
	if err != nil {
		t.Fatal(err)
	}
	rigs := map[string]*rig.Config{}
	for _, name := range file.Names() {
		if rigs[name], err = file.Rig(name); err != nil {
			t.Fatal(err)
		}
		saved, err := rigs[name].With()
		if err != nil || asYAML(t, saved) != asYAML(t, rigs[name]) {
			t.Errorf("%s does not survive saving: %v", name, err)
		}
	}
	phaser, err := rigs["phaser"].Wiring()
	if err != nil || len(rigs) != 8 || phaser.Rx.Mixer.LO != 12.45e9 || phaser.Rx.Elements[0].Antenna != 6 || !slices.Equal(phaser.Rx.Channels, []int{1, 0}) {
		t.Errorf("%d rigs, and the phaser has %+v: %v", len(rigs), phaser.Rx, err)
	}
	c := rigs["every-key"]
	if c.Frequency != 28e9 || c.Training.Energy != 1000 || c.Calibration.MaxAge != 48*time.Hour || math.Abs(c.Sim.ElementPhaseError.Degrees()-20) > 1e-9 {
		t.Errorf("got %+v", c)
	}
}

// promised lists every key and every choice in a schema, by its path.
func promised(schema any, path string) (all []string) {
	object, _ := schema.(map[string]any)
	properties, _ := object["properties"].(map[string]any)
	if kind, ok := properties["type"].(map[string]any); ok && kind["const"] != nil {
		path += "(" + kind["const"].(string) + ")"
	}
	for key, property := range properties {
		all = append(append(all, path+"."+key), promised(property, path+"."+key)...)
	}
	choices, _ := object["enum"].([]any)
	for _, choice := range choices {
		all = append(all, path+"="+choice.(string))
	}
	inner, _ := object["allOf"].([]any)
	for _, child := range append(inner, object["items"], object["additionalProperties"], object["then"]) {
		if child != nil {
			all = append(all, promised(child, path)...)
		}
	}
	return all
}

// The frozen schema covers the devices' keys too, which no one file can hold all of.
func TestNoKeyOfVersion1HasGone(t *testing.T) {
	var then, now any
	frozen, err := os.ReadFile("testdata/v1.schema.json")
	if err != nil || json.Unmarshal(frozen, &then) != nil || json.Unmarshal(schemaText(t), &now) != nil {
		t.Fatal("a schema does not read: ", err)
	}
	was, is := promised(then, ""), promised(now, "")
	if !slices.Contains(was, ".rigs.devices(pe44820).addresses") {
		t.Fatalf("the devices' keys are not listed: %v", was)
	}
	for _, key := range was {
		if !slices.Contains(is, key) {
			t.Errorf("%s is gone", key)
		}
	}
}
