package live

import (
	"context"
	"encoding/json"
	"errors"
	"os"
	"strings"
	"testing"
	"time"

	"go.uber.org/goleak"

	"hbtest/driver"
	"hbtest/driver/rig"
	"hbtest/internal/experiment"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

type event struct {
	Format, Job int
	Type        string
	Data        map[string]any
}

func runJob(t *testing.T, f *Feed, changes ...string) {
	t.Helper()
	config, err := rig.Build("small", "tx: {antennas: 4, chains: 2, bits: 6}\nrx: {antennas: 4, chains: 2, bits: 6}\nprior: {rho: 0.8}")
	if err == nil {
		config, err = config.With(changes...)
	}
	if err != nil {
		t.Fatal(err)
	}
	f.Begin(Job{Kind: "run", Rig: "small", Simulated: true, Run: "folder"})
	_, err = experiment.Run(t.Context(), experiment.Spec{Config: config}, f.Observer())
	if f.End(err); err != nil {
		t.Fatal(err)
	}
}

// join returns the first event of each type that a new viewer gets.
func join(t *testing.T, f *Feed) map[string]event {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), 30*time.Second)
	defer cancel()
	events := map[string]event{}
	for text := range f.Events(ctx) {
		var e event
		if err := json.Unmarshal(text, &e); err != nil || e.Format != 1 || len(events) == 0 && e.Type != "status" {
			t.Fatalf("%v: %.100s", err, text)
		}
		if _, seen := events[e.Type]; !seen {
			events[e.Type] = e
		}
		if len(events) == topicCount {
			return events
		}
	}
	t.Fatalf("only %d types of event came", len(events))
	return nil
}

func TestALateViewerSeesTheLastJobAlone(t *testing.T) {
	f := NewFeed()
	defer f.Close()
	for job, method := range []string{"paper", "digital"} {
		runJob(t, f, "training.method="+method, "training.trials=7", "training.energy=50")
		events := join(t, f)
		for name, e := range events {
			if e.Job != job+1 {
				t.Errorf("%s is of job %d, want %d", name, e.Job, job+1)
			}
		}
		if status := events["status"].Data; status["state"] != "done" || status["done"] != 7.0 || events["trial"].Data["trial"] != 6.0 {
			t.Errorf("status %v, with trial %v", status, events["trial"].Data["trial"])
		}
		var energy float64
		for _, slot := range events["schedule"].Data["energy"].([]any) {
			energy += slot.(float64)
		}
		if energy < 49.99 || energy > 50.01 {
			t.Errorf("the slots' energies sum to %g", energy)
		}
	}
}

func TestAViewerThatNeverReadsHoldsNothingUp(t *testing.T) {
	f := NewFeed()
	defer f.Close()
	stuck, free, left := make(chan struct{}), make(chan struct{}), make(chan struct{})
	go func() {
		defer close(left)
		for range f.Events(t.Context()) {
			close(stuck)
			<-free
			return
		}
	}()
	<-stuck
	runJob(t, f, "training.trials=1000", "training.method=paper")
	if _, r := f.borrow(); len(r.recent) != maxPoints || r.recent[maxPoints-1].Trial != 999 || cap(f.run.recent) > 4*maxPoints {
		t.Errorf("%d points are kept, with room for %d", len(r.recent), cap(f.run.recent))
	}
	join(t, f)
	close(free)
	<-left
}

func TestTheTransmitterIsOffOnlyWhenThatIsKnown(t *testing.T) {
	f := NewFeed()
	defer f.Close()
	hardware := Job{Rig: "bench"}
	job := func(job Job, opens bool, err error) func() {
		return func() {
			if f.Begin(job); opens {
				f.Progress("measuring", 1, 2)
			}
			f.End(err)
		}
	}
	for i, step := range []struct {
		do   func()
		want string
	}{
		{func() {}, "off"},
		{func() { f.Begin(hardware) }, "on"},
		{func() { f.Update(func(s *Status) { s.State = Stopping }) }, "on"},
		{func() { f.End(errors.Join(context.Canceled, driver.ErrNotMuted)) }, "unknown"},
		{job(Job{Rig: "bench", Simulated: true}, true, nil), "unknown"},
		{job(hardware, false, errors.New("no answer")), "unknown"},
		{job(hardware, false, context.Canceled), "unknown"},
		{job(hardware, true, nil), "off"},
	} {
		if step.do(); f.Status().Transmitter != step.want {
			t.Errorf("step %d: the transmitter is %s, want %s", i, f.Status().Transmitter, step.want)
		}
	}
}

// Scripts rely on the keys of version 1.
func TestEventsKeepTheirKeys(t *testing.T) {
	f := NewFeed()
	defer f.Close()
	runJob(t, f, "training.method=paper", "training.trials=3", "sim.pace=150ms")
	events := join(t, f)
	keys, err := os.ReadFile("testdata/v1/keys.txt")
	if err != nil {
		t.Fatal(err)
	}
	for line := range strings.Lines(string(keys)) {
		fields := strings.Fields(line)
		for _, path := range fields[1:] {
			var value any = events[fields[0]].Data
			for key := range strings.SplitSeq(path, ".") {
				if list, ok := value.([]any); ok {
					value = list[0]
				}
				object, _ := value.(map[string]any)
				value = object[key]
			}
			if value == nil {
				t.Errorf("%s has no %s", fields[0], path)
			}
		}
	}
}
