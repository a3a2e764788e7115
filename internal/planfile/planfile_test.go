package planfile

import (
	"math"
	"math/cmplx"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"hbtest/driver"
	"hbtest/internal/cmat"
	"hbtest/internal/npy"
	"hbtest/training"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func end(antennas, chains, bits int, network driver.Network) *driver.Frontend {
	return driver.NewFrontend(driver.Array{Antennas: antennas, Chains: chains, Network: network}, driver.IdealTable(bits))
}

func problem(tx, rx *driver.Frontend) training.Problem {
	prior := must(training.NewPrior(training.Exponential(tx.Antennas, 0.8, 0.7), training.Exponential(rx.Antennas, 0.8, 0.7)))
	return training.Problem{Prior: prior, Tx: tx, Rx: rx, Energy: 100}
}

func realise(p training.Problem, plan *training.Plan) *training.Beams {
	return must(plan.Realise(p.Tx, p.Rx, p.Noise))
}

func nmse(t *testing.T, p training.Problem, plan *training.Plan) float64 {
	estimator := must(training.NewEstimator(training.LMMSE, p.Prior, realise(p, plan)))
	return 10 * math.Log10(must(estimator.Predict(t.Context())).NMSE)
}

// saved designs a plan and writes it. If files are named, it keeps only those.
func saved(t *testing.T, method training.Method, p training.Problem, files ...string) (*training.Plan, string) {
	plan, dir := must(training.Design(t.Context(), method, p)), t.TempDir()
	must(0, Write(dir, plan, realise(p, plan), p.Tx, p.Rx))
	for _, entry := range must(os.ReadDir(dir)) {
		if len(files) > 0 && !slices.Contains(files, entry.Name()) {
			must(0, os.Remove(filepath.Join(dir, entry.Name())))
		}
	}
	return plan, dir
}

func TestEveryPlanComesBackBitForBit(t *testing.T) {
	for _, p := range []training.Problem{
		problem(end(6, 3, 4, driver.Full), end(4, 2, 4, driver.Subarray)),
		problem(end(4, 2, 0, driver.Switch), end(2, 2, 0, driver.Direct)),
	} {
		for _, method := range training.Methods() {
			plan, dir := saved(t, method, p)
			if got := must(Read(dir, p.Tx, p.Rx)); !reflect.DeepEqual(got, plan) {
				t.Errorf("%s, %v: the plan has changed", method, p.Tx.Array)
			}
		}
	}
}

func TestFrozenSample(t *testing.T) {
	p := problem(end(4, 2, 3, driver.Full), end(2, 1, 2, driver.Full))
	plan := must(Read("testdata/v1", p.Tx, p.Rx))
	file := must(npy.Open("testdata/v1/" + precodersFile))
	defer file.Close()
	want, got := cmat.Wrap(4, 4, must(file.ReadAll())), cmat.From(realise(p, plan).Precoders)
	if plan.Method != training.Tuned || len(plan.Settings) != 2 || cmat.Distance(got, want) > 1e-12 || math.Abs(got.Power()-20) > 1e-9 {
		t.Errorf("%s, %d settings, precoders %v", plan.Method, len(plan.Settings), got.Data)
	}
}

func TestCodesAloneShareSettingsWhereTheyAreEqual(t *testing.T) {
	p := problem(end(8, 4, 6, driver.Full), end(4, 2, 6, driver.Full))
	plan, dir := saved(t, training.Tuned, p, txCodesFile, rxCodesFile, weightsFile)
	got := must(Read(dir, p.Tx, p.Rx))
	if got.Method != Imported || !reflect.DeepEqual(got.Settings, plan.Settings) || len(got.Settings) == got.Slots() {
		t.Errorf("%s, with %d slots in %d settings", got.Method, got.Slots(), len(got.Settings))
	}
}

func TestBeamsAreQuantizedAtTheirOwnEnergy(t *testing.T) {
	for _, c := range []struct {
		tx, rx  *driver.Frontend
		mayLose float64 // dB
	}{
		{end(16, 4, 6, driver.Full), end(8, 4, 6, driver.Full), 0.1},
		{end(16, 4, 3, driver.Full), end(8, 4, 3, driver.Full), 0.5},
		{end(3, 3, 0, driver.Direct), end(2, 2, 0, driver.Direct), 1e-6},
	} {
		p := problem(c.tx, c.rx)
		digital, dir := saved(t, training.Digital, p, precodersFile, combinersFile)
		plan := must(Read(dir, p.Tx, p.Rx))
		if got, want := nmse(t, p, plan), nmse(t, p, digital); got > want+c.mayLose {
			t.Errorf("%v: %.3f dB, from beams that give %.3f", c.tx.Array, got, want)
		}
		sent, wanted := cmat.From(realise(p, plan).Precoders), cmat.From(realise(p, digital).Precoders)
		for slot := range wanted.Rows {
			energy := cmat.Power(wanted.Row(slot))
			if math.Abs(cmat.Power(sent.Row(slot))/energy-1) > 1e-9 || cmplx.Abs(cmat.Dot(sent.Row(slot), wanted.Row(slot))/complex(energy, 0)-1) > 0.02 {
				t.Errorf("%v: slot %d sends %v for %v", c.tx.Array, slot, sent.Row(slot), wanted.Row(slot))
			}
		}
	}
}

func TestBeamsThatTheRigCanFormAreKept(t *testing.T) {
	for _, p := range []training.Problem{
		problem(end(8, 2, 6, driver.Subarray), end(6, 3, 2, driver.Full)),
		problem(end(5, 2, 0, driver.Switch), end(4, 2, 0, driver.Switch)),
	} {
		original, dir := saved(t, training.Paper, p, precodersFile, combinersFile)
		if got, want := nmse(t, p, must(Read(dir, p.Tx, p.Rx))), nmse(t, p, original); math.Abs(got-want) > 0.02 {
			t.Errorf("%v: %.3f dB, want %.3f", p.Tx.Array, got, want)
		}
	}
}

func TestBadPlansAreRefusedByName(t *testing.T) {
	p := problem(end(4, 2, 3, driver.Full), end(2, 1, 2, driver.Full))
	type files map[string]any
	type filled struct {
		value complex128
		shape []int
	}
	array := func(value complex128, shape ...int) filled { return filled{value, shape} }
	beams := func(changes files) files {
		all := files{precodersFile: array(1, 3, 4), combinersFile: array(1, 3, 2, 1)}
		for name, content := range changes {
			all[name] = content
		}
		return all
	}
	codes := func(code complex128) files {
		return files{txCodesFile: array(code, 3, 4, 2), rxCodesFile: array(0, 3, 2, 1), weightsFile: array(1, 3, 2)}
	}
	for want, content := range map[string]files{
		"holds no plan":       {},
		"combiners.npy":       {precodersFile: array(1, 3, 4)},
		"[3 8]|needs [3 4]":   beams(files{precodersFile: array(1, 3, 8)}),
		"[3 2 2]|[3 2 1]":     beams(files{combinersFile: array(1, 3, 2, 2)}),
		"[3 2]|[3 2 1]":       beams(files{combinersFile: array(1, 3, 2)}),
		"[2 2 1]|[3 2 1]":     beams(files{combinersFile: array(1, 2, 2, 1)}),
		"[0 4]|needs [1 4]":   beams(files{precodersFile: array(1, 0, 4)}),
		"row 0|NaN":           beams(files{precodersFile: array(cmplx.NaN(), 3, 4)}),
		"past 1e50":           beams(files{combinersFile: array(1e200, 3, 2, 1)}),
		"hears nothing":       beams(files{combinersFile: array(0, 3, 2, 1)}),
		"slot_settings|[2]":   beams(files{settingsFile: array(0, 2)}),
		"is 8|use 0 to 7":     codes(8),
		"is 0.5|not a code":   codes(0.5),
		"version 2|upgrade":   {manifestFile: `{"format": 2}`},
		"plan.json|damaged":   {manifestFile: `{"format`},
		"plan.json|lacks":     {manifestFile: `{}`},
		"64 (tx)|8 and 4":     {manifestFile: `{"format": 1, "method": "paper", "tx_codes": 64, "rx_codes": 4}`},
		"tx_codes.npy":        beams(files{manifestFile: `{"format": 1, "method": "paper", "tx_codes": 8, "rx_codes": 4}`}),
		"precoders.npy|NumPy": beams(files{precodersFile: "1,2,3,4\n"}),
	} {
		dir := t.TempDir()
		for name, content := range content {
			switch c := content.(type) {
			case string:
				must(0, os.WriteFile(filepath.Join(dir, name), []byte(c), 0o644))
			case filled:
				size := 1
				for _, length := range c.shape {
					size *= length
				}
				must(0, npy.Write(filepath.Join(dir, name), c.shape, slices.Repeat([]complex128{c.value}, size)))
			}
		}
		_, err := Read(dir, p.Tx, p.Rx)
		for part := range strings.SplitSeq(want, "|") {
			if err == nil || !strings.Contains(err.Error(), part) {
				t.Errorf("want %q in the error: %v", part, err)
			}
		}
	}
}
