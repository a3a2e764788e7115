package paper

import (
	"encoding/json"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"hbtest/internal/sweep"
)

func TestJudging(t *testing.T) {
	curve := func(values ...float64) sweep.Curve {
		var c sweep.Curve
		for i, v := range values {
			c.X, c.Rows = append(c.X, float64(i)), append(c.Rows, sweep.Row{PredictedNMSE: &v})
		}
		return c
	}
	all, flat := span{0, 9, "%g"}, curve(-5, -5, -5)
	missing := curve(-9, -9, -9)
	missing.Rows[1].PredictedNMSE = nil
	for name, c := range map[string]struct {
		finding
		want bool
	}{
		"close":                 {nmse.same(curve(-5.4, -4.6, -5), flat, all), true},
		"once ahead":            {nmse.same(curve(-5, -5.6, -5), flat, all), false},
		"once behind":           {nmse.same(curve(-5, -4.4, -5), flat, all), false},
		"apart beyond the span": {nmse.same(curve(-5, -5, 0), flat, span{0, 1, "%g"}), true},
		"leads":                 {nmse.better(curve(-5.1, -6, -5.1), flat, all), true},
		"leads by too little":   {nmse.better(curve(-5.1, -5.2, -5.1), flat, all), false},
		"leads but once":        {nmse.better(curve(-9, -4.9, -9), flat, all), false},
		"missing, better":       {nmse.better(missing, flat, all), false},
		"missing, same":         {nmse.same(missing, missing, all), false},
		"falls":                 {nmse.improves(curve(-1, -3, -2.9), "%g"), true},
		"turns back":            {nmse.improves(curve(-1, -3, -2), "%g"), false},
		"stays":                 {nmse.improves(flat, "%g"), false},
		"levels off":            {nmse.levelsOff(curve(0, -3, -3.2), 1), true},
		"goes on":               {nmse.levelsOff(curve(0, -3, -4), 1), false},
		"one part fails":        {both(finding{holds: false}, finding{holds: true}), false},
	} {
		if c.holds != c.want {
			t.Errorf("%s: got %v (%s)", name, c.holds, c.evidence)
		}
	}
}

func TestFiguresAndVerdicts(t *testing.T) {
	// Tiny arrays stand in for 64×32, which would take most of the time.
	defer func(was []string) { largeArrays = was }(largeArrays)
	largeArrays = []string{"tx.antennas=8", "rx.antennas=8"}
	p, err := New(Options{Trials: 1, Seed: 1})
	if err != nil {
		t.Fatal(err)
	}
	dir := t.TempDir()
	result, err := p.Run(t.Context(), dir, sweep.Options{})
	if err != nil {
		t.Fatal(err)
	}
	// These follow from an independent NumPy model: equal power has −8.10 dB at
	// Q = 24 and −7.32 at 48; water-filling goes from −4.04 to −8.35, with 37
	// slots; and 217, 104 and 61 of 256 slots are used at M = 128.
	for start, want := range map[string][2]string{
		"With equal power, the NMSE improves":   {DoesNotHold, "at Q = 24"},
		"With water-filling, the NMSE improves": {Holds, "at Q = 4"},
		"Equal power uses all Q slots":          {Holds, "37 against 64"},
		"This is more evident":                  {Holds, "85%, 41% and 24%"},
	} {
		i := slices.IndexFunc(result.Claims, func(c Claim) bool { return strings.HasPrefix(c.Text, start) })
		if c := result.Claims[i]; c.Verdict != want[0] || !strings.Contains(c.Evidence, want[1]) {
			t.Errorf("got %+v, want %q", c, want)
		}
	}

	file, err := os.Open("testdata/v1/paper.json")
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	var frozen Result
	decoder := json.NewDecoder(file)
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(&frozen); err != nil || len(frozen.Figures) != 13 {
		t.Fatalf("the frozen sample has %d figures (%v)", len(frozen.Figures), err)
	}
	for _, name := range frozen.Figures {
		if svg, err := os.ReadFile(filepath.Join(dir, name+".svg")); err != nil || !strings.Contains(string(svg), "SIMULATED") {
			t.Errorf("%s is missing or not marked (%v)", name, err)
		}
	}
}
