package desk

import (
	"context"
	"encoding/json"
	"errors"
	"math"
	"math/cmplx"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"go.uber.org/goleak"

	"hbtest/driver/rig"
	_ "hbtest/internal/builtin"
	"hbtest/internal/experiment"
	"hbtest/internal/live"
	"hbtest/internal/npy"
	"hbtest/internal/runfolder"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const rigs = `
rigs:
  small:
    tx: {antennas: 4, chains: 2, bits: 3}
    rx: {antennas: 2, chains: 2, bits: 3}
    training: {method: paper, trials: 3}
  wired:
    frequency: 2 GHz
    devices: {pluto: {type: ad936x, model: pluto-2r2t, address: "127.0.0.1:1"}}
    tx: {antennas: 2, network: direct, radio: pluto, alignment: fixed}
    rx: {antennas: 2, network: direct, radio: pluto, alignment: fixed}
    ceiling: {attenuation: 10dB}
    training: {method: paper, trials: 1}
  misspelt: {tx: {antenas: 4}}
`

func newDesk(t *testing.T, noHardware bool) *Desk {
	dir := t.TempDir()
	file, err := rig.Parse("hardware.yaml", dir, rigs)
	if err != nil {
		t.Fatal(err)
	}
	d := New(Options{Rigs: func() ([]string, error) { return file.Names(), nil }, Load: file.Rig, Runs: filepath.Join(dir, "runs"), NoHardware: noHardware})
	t.Cleanup(func() { _ = d.Close() })
	return d
}

// want makes a request, as "POST /api/run {…}", and checks its status and a part of its answer.
func want(t *testing.T, d *Desk, request string, status int, part string) *httptest.ResponseRecorder {
	t.Helper()
	fields := append(strings.SplitN(request, " ", 3), "")
	w := httptest.NewRecorder()
	d.Routes().ServeHTTP(w, httptest.NewRequestWithContext(t.Context(), fields[0], fields[1], strings.NewReader(fields[2])))
	if w.Code != status || !strings.Contains(w.Body.String(), part) {
		t.Fatalf("%s: got %d %.300s, want %d with %q", request, w.Code, w.Body, status, part)
	}
	return w
}

func await(t *testing.T, d *Desk, reached func(live.Status) bool) live.Status {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), 30*time.Second)
	defer cancel()
	for range d.Events(ctx) {
		if status := d.Status(); reached(status) {
			return status
		}
	}
	t.Fatalf("it stays at %+v", d.Status())
	return live.Status{}
}

func finish(t *testing.T, d *Desk, request string) live.Status {
	t.Helper()
	want(t, d, request, 200, "")
	status := await(t, d, func(s live.Status) bool { return s.State != live.Running })
	if status.State != live.Done {
		t.Fatalf("%s: %+v", request, status)
	}
	return status
}

func TestBadRequestsStartNothing(t *testing.T) {
	d := newDesk(t, false)
	for body, part := range map[string]string{
		``:                                      "not the JSON",
		`{"rig":"small","energie":"3"}`:         "energie",
		`{}`:                                    "no rig named",
		`{"rig":"smal"}`:                        "small",
		`{"rig":"misspelt"}`:                    "antenas",
		`{"rig":"small","energy":"much"}`:       "much",
		`{"rig":"small","method":"a\"}, b"}`:    "method",
		`{"rig":"small","trials":0}`:            "trials",
		`{"rig":"small","hardware":"small"}`:    "names no devices",
		`{"rig":"wired","hardware":"yes"}`:      "repeat its name",
		`{"rig":"wired","hardware":true}`:       "not the JSON",
		`{"rig":"small","coherence":-1}`:        "coherence",
		`{"rig":"small","pace":"now and then"}`: "pace",
	} {
		want(t, d, "POST /api/run "+body, 400, part)
	}
	want(t, d, "GET /api/run", 405, "")
	want(t, d, "GET /api/rigs", 200, "antenas")
	want(t, d, "GET /api/status", 200, `"idle"`)
	want(t, d, "GET /api/runs", 200, `"data":[]`)
}

func TestHardwareIsNeverTheDefault(t *testing.T) {
	if status := finish(t, newDesk(t, false), `POST /api/run {"rig":"wired"}`); !status.Simulated || !status.Result.Simulated {
		t.Errorf("%+v", status)
	}
	d := newDesk(t, true)
	want(t, d, `POST /api/run {"rig":"wired","hardware":"wired"}`, 400, "--sim")
	want(t, d, `POST /api/calibrate {"rig":"wired","hardware":"wired"}`, 400, "--sim")
}

func TestOneJobAtATime(t *testing.T) {
	d := newDesk(t, true)
	want(t, d, `POST /api/run {"rig":"small","continuous":true,"pace":"1h"}`, 200, `"transmitter":"on"`)
	want(t, d, `POST /api/run {"rig":"small"}`, 409, "a job is running")
	want(t, d, `POST /api/calibrate {"rig":"small"}`, 409, "a job is running")
	want(t, d, "POST /api/stop", 200, `"transmitter":"off"`)
	if entries, _ := os.ReadDir(d.options.Runs); len(entries) != 1 {
		t.Errorf("the runs folder holds %v", entries)
	}
	if status := finish(t, d, `POST /api/calibrate {"rig":"small"}`); !strings.Contains(strings.Join(status.Calibration, "\n"), "Saved in") {
		t.Errorf("%+v", status)
	}
	if status := finish(t, d, `POST /api/run {"rig":"small"}`); status.Result.Calibration == nil {
		t.Error("the run does not use the calibration")
	}
}

func TestAPromptWaitsForItsOwnAnswer(t *testing.T) {
	d := newDesk(t, true)
	err := d.start(live.Job{}, func(j *job) error { return errors.Join(d.ask(j.ctx, "first"), d.ask(j.ctx, "second")) })
	if err != nil {
		t.Fatal(err)
	}
	asked := func(text string) string {
		return await(t, d, func(s live.Status) bool { return s.Prompt != nil && s.Prompt.Text == text }).Prompt.ID
	}
	answer := `POST /api/answer {"id":"` + asked("first") + `"}`
	want(t, d, answer, 200, "")
	asked("second")
	want(t, d, answer, 400, "not waiting")
	want(t, d, "POST /api/stop", 200, `"state":"stopped"`)
}

func TestAStoredTrialIsTheFoldersOwn(t *testing.T) {
	d := newDesk(t, true)
	name := finish(t, d, `POST /api/run {"rig":"small","energy":"30dB"}`).Run
	want(t, d, "GET /api/runs", 200, `"energy":1000`)
	var got struct {
		Data struct {
			Angles *struct{}
			Trial  struct {
				Estimate struct {
					Phase struct{ Values []float64 } `json:"phase_deg"`
				}
			}
		}
	}
	if err := json.Unmarshal(want(t, d, "GET /api/runs/"+name+"?trial=1", 200, "report.html").Body.Bytes(), &got); err != nil || got.Data.Angles == nil {
		t.Fatalf("%+v: %v", got, err)
	}
	path, row := filepath.Join(d.options.Runs, name, "estimate.npy"), make([]complex128, 8)
	array, err := npy.Open(path)
	if err != nil {
		t.Fatal(err)
	}
	if err := errors.Join(array.ReadRow(1, row), array.Close()); err != nil {
		t.Fatal(err)
	}
	for i, h := range row {
		if shown := got.Data.Trial.Estimate.Phase.Values[i]; math.Abs(shown-cmplx.Phase(h)*180/math.Pi) > 0.051 {
			t.Errorf("element %d is %v, and is shown at %g°", i, h, shown)
		}
	}
	want(t, d, "GET /api/runs/"+name+"?trial=3", 400, "has 3 trials")
	want(t, d, "GET /api/runs/"+name+"/estimate.npy", 200, npy.Magic)
	if policy := want(t, d, "GET /api/runs/"+name+"/report.html", 200, "SIMULATED").Header().Get("Content-Security-Policy"); !strings.HasPrefix(policy, "sandbox;") {
		t.Errorf("a report has the policy %q", policy)
	}
	if err := errors.Join(os.Truncate(path, 100), os.WriteFile(filepath.Join(d.options.Runs, "stray"), nil, 0o644)); err != nil {
		t.Fatal(err)
	}
	want(t, d, "GET /api/runs/"+name, 200, `"error":`)
	if err := os.WriteFile(filepath.Join(d.options.Runs, name, "result.json"), []byte(`{"format":99}`), 0o644); err != nil {
		t.Fatal(err)
	}
	want(t, d, "GET /api/runs", 200, "upgrade hbtest")
	if err := os.WriteFile(filepath.Join(d.options.Runs, name, "result.json"), []byte(`{"format":1}`), 0o644); err != nil {
		t.Fatal(err)
	}
	want(t, d, "GET /api/runs/"+name, 200, `names no rig; restore it from a copy","files":[{`)
}

// Scripts rely on the keys of version 1.
func TestAnswersKeepTheirKeys(t *testing.T) {
	d := newDesk(t, true)
	name := finish(t, d, `POST /api/run {"rig":"small"}`).Run
	for route, keys := range map[string]string{
		"rigs":         "format data methods hardware rigs name description frequency_hz method energy trials devices static error",
		"runs":         "format data name result",
		"runs/" + name: "name result files bytes history points trial estimate angles power_db",
	} {
		answer := want(t, d, "GET /api/"+route, 200, "").Body.String()
		for key := range strings.FieldsSeq(keys) {
			if !strings.Contains(answer, `"`+key+`":`) {
				t.Errorf("%s has no %s", route, key)
			}
		}
	}
}

func TestNoFileOutsideTheRunsIsServed(t *testing.T) {
	d := newDesk(t, true)
	name, runs := finish(t, d, `POST /api/run {"rig":"small"}`).Run, d.options.Runs
	outside := filepath.Dir(runs)
	err := errors.Join(os.WriteFile(filepath.Join(outside, "result.json"), []byte(`{"format":1}`), 0o644),
		os.Mkdir(filepath.Join(runs, "notes"), 0o755), os.WriteFile(filepath.Join(runs, "notes", "mine.txt"), nil, 0o644))
	if err != nil {
		t.Fatal(err)
	}
	if err := errors.Join(os.Symlink(outside, filepath.Join(runs, "linked")), os.Symlink(filepath.Join(outside, "result.json"), filepath.Join(runs, name, "linked.json"))); err != nil {
		t.Logf("no links here: %v", err)
	}
	for _, path := range []string{"%2e%2e", "%2e%2e/result.json", name + "/..%2f..%2fresult.json", name + "/..%5c..%5cresult.json", "linked", "linked/result.json", name + "/linked.json", "notes/mine.txt"} {
		want(t, d, "GET /api/runs/"+path, 404, "")
	}
}

func TestAWatchedRunIsAllThatIsOnOffer(t *testing.T) {
	other := newDesk(t, true)
	earlier := finish(t, other, `POST /api/run {"rig":"small"}`).Run
	config, _ := other.options.Load("small")
	folder, err := runfolder.Create(filepath.Join(other.options.Runs, "watched"), "")
	if err != nil {
		t.Fatal(err)
	}
	defer folder.Release()
	d := New(Options{})
	defer d.Close()
	if _, err := d.Watch(t.Context(), experiment.Spec{Config: config}, folder.Path, folder.Observer()); err != nil {
		t.Fatal(err)
	}
	want(t, d, "GET /api/runs/watched", 200, `"trials":3`)
	want(t, d, "GET /api/runs/"+earlier, 404, "")
	want(t, d, `POST /api/run {"rig":"small"}`, 400, "hbtest serve")
}
