package calib

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"hbtest/driver"
)

const samplePath = "testdata/v1.json"

func text(t testing.TB, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return strings.ReplaceAll(string(data), "\r\n", "\n")
}

func TestTheFrozenSampleIsReadAndWrittenBackTheSame(t *testing.T) {
	c, err := Read(samplePath)
	if err != nil {
		t.Fatal(err)
	}
	if want := (driver.Element{Antenna: 1, Board: "shifters", Channel: 2, Step: 64}); c.Rx.Elements[1] != want || c.Tx.Channels[0] != 1 || !c.Simulated {
		t.Errorf("read %+v", c)
	}
	path := filepath.Join(t.TempDir(), "again.json")
	if err := c.Save(path); err != nil {
		t.Fatal(err)
	}
	if got := text(t, path); got != text(t, samplePath) {
		t.Errorf("wrote\n%s", got)
	}
}

func TestDamageIsRefusedWithItsCause(t *testing.T) {
	sample := text(t, samplePath)
	for _, c := range []struct{ old, new, want string }{
		{`"format": 1,`, `"format": 2, "colour": 1,`, "newer than the 1"},
		{`hbtest calibration`, `something else`, "is not a calibration"},
		{sample, "code,phase\n0,0\n", "is not a calibration"},
		{sample[600:], "", "damaged"},
		{`"simulated": true,`, ``, "missing"},
		{`"rig": "bench"`, `"rig": 5`, "json:4: "},
		{`"rig"`, `"rigg"`, `"rigg"`},
		{`"antennas": 2`, `"antennas": 3`, "2 of the end's 3 paths"},
		{`"antennas": 2`, `"antennas": 99999`, "out of range"},
		{`"codes": 4`, `"codes": 8`, "for 8 codes"},
		{`[0,90,`, `[null,90,`, "code 0 is null"},
		{`[1.2,`, `[1e300,`, "mean power"},
		{"\"antenna\": 2,\n    \"chain\": 1,\n    \"board\": \"shifters\",\n    \"channel\": 3,\n    \"step\"", `"antenna": 1, "chain": 1, "step"`, "listed twice"},
	} {
		path := filepath.Join(t.TempDir(), "damaged.json")
		if err := os.WriteFile(path, []byte(strings.Replace(sample, c.old, c.new, 1)), 0o600); err != nil {
			t.Fatal(err)
		}
		if _, err := Read(path); err == nil || !strings.Contains(err.Error(), c.want) || !strings.Contains(err.Error(), path) {
			t.Errorf("with %s the error is %v, and should hold %q", c.new, err, c.want)
		}
	}
}

// Whatever is accepted has a whole table for every path.
func FuzzDecode(f *testing.F) {
	f.Add(text(f, samplePath))
	f.Fuzz(func(t *testing.T, text string) {
		c, err := decode(text)
		if err != nil {
			return
		}
		for _, end := range []*driver.Frontend{c.Tx.Frontend, c.Rx.Frontend} {
			for index, table := range end.Tables {
				if end.Connected(index/end.Chains, index%end.Chains) != (len(table) == end.Codes()) {
					t.Errorf("path %d has %d codes", index, len(table))
				}
			}
		}
	})
}
