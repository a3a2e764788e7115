// Package desk does what the dashboard asks for: it runs one job at a time, stops
// it, passes on its prompts, and reads earlier runs. The routes are described in
// docs/dashboard.md.
package desk

import (
	"context"
	"crypto/rand"
	"errors"
	"path/filepath"
	"sync"

	"hbtest/driver/rig"
	"hbtest/internal/experiment"
	"hbtest/internal/live"
)

// errBusy refuses a job while another one runs.
var errBusy = errors.New("a job is running; stop it, or wait for it")

// Options say what the page may do. With the zero value it can only watch and stop.
type Options struct {
	// Rigs lists the rigs on offer and Load reads one, both afresh each time.
	Rigs func() ([]string, error)
	Load func(name string) (*rig.Config, error)
	// NoHardware refuses every job that would touch a device.
	NoHardware bool
	Seed       uint64
	// Runs is the folder that holds the run folders.
	Runs string
	// Log, if set, is told of each prompt, and of each job that the page starts.
	Log func(line string)
}

// Desk runs the dashboard's jobs. Close it.
type Desk struct {
	*live.Feed
	options Options

	mu    sync.Mutex
	shelf shelf
	// job is nil between jobs.
	job    *job
	closed bool
}

type job struct {
	ctx    context.Context
	cancel context.CancelFunc
	// err is set once ended is closed.
	ended chan struct{}
	err   error
	// prompt is the ID of the request that waits, if any. answered is closed for it.
	prompt   string
	answered chan struct{}
}

// New returns a desk with no job.
func New(options Options) *Desk {
	if options.Log == nil {
		options.Log = func(string) {}
	}
	return &Desk{Feed: live.NewFeed(), options: options, shelf: shelf{dir: options.Runs}}
}

// Close stops the job, if there is one, and waits until its rig is halted. It
// returns that job's error.
func (d *Desk) Close() (err error) {
	d.mu.Lock()
	d.closed = true
	d.mu.Unlock()
	if j := d.stop(); j != nil {
		<-j.ended
		err = j.err
	}
	d.Feed.Close()
	return err
}

// Watch is [experiment.Run] as the desk's job, for a run that fills the folder dir.
// That folder is then the only one on offer.
func (d *Desk) Watch(ctx context.Context, spec experiment.Spec, dir string, observers ...experiment.Observer) (*experiment.Result, error) {
	dir, err := filepath.Abs(dir)
	if err == nil {
		dir, err = filepath.EvalSymlinks(dir)
	}
	if err != nil {
		return nil, err
	}
	j, err := d.begin(ctx, live.Job{Kind: "run", Rig: spec.Config.Name, Simulated: spec.Simulated(), Run: filepath.Base(dir)})
	if err != nil {
		return nil, err
	}
	d.mu.Lock()
	d.shelf = shelf{dir: filepath.Dir(dir), only: filepath.Base(dir)}
	d.mu.Unlock()
	result, err := d.conduct(j, spec, observers...)
	d.end(j, err)
	return result, err
}

func (d *Desk) conduct(j *job, spec experiment.Spec, observers ...experiment.Observer) (*experiment.Result, error) {
	spec.Prompt = d.ask
	return experiment.Run(j.ctx, spec, append(observers, d.Observer())...)
}

func (d *Desk) begin(ctx context.Context, described live.Job) (*job, error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.job != nil || d.closed {
		return nil, errBusy
	}
	d.job = &job{ended: make(chan struct{})}
	d.job.ctx, d.job.cancel = context.WithCancel(ctx)
	d.Begin(described)
	return d.job, nil
}

func (d *Desk) end(j *job, err error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.End(err)
	j.cancel()
	d.job, j.err = nil, err
	close(j.ended)
}

// stop ends the job's context, which mutes its rig. It returns the job, or nil.
func (d *Desk) stop() *job {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.job != nil {
		d.job.cancel()
		d.Update(func(s *live.Status) { s.State = live.Stopping })
	}
	return d.job
}

// ask shows a request on the page, and waits for its answer.
func (d *Desk) ask(ctx context.Context, request string) error {
	id, answered := rand.Text(), make(chan struct{})
	d.mu.Lock()
	d.job.prompt, d.job.answered = id, answered
	d.mu.Unlock()
	d.Update(func(s *live.Status) { s.Prompt = &live.Prompt{ID: id, Text: request} })
	defer d.Update(func(s *live.Status) { s.Prompt = nil })
	d.options.Log(request + " Then say so on the dashboard.")
	select {
	case <-answered:
	case <-ctx.Done():
	}
	return ctx.Err()
}

// answer takes the request's ID, so that a second click cannot answer the next one.
func (d *Desk) answer(id string) error {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.job == nil || id == "" || d.job.prompt != id {
		return errors.New("that request is not waiting for an answer")
	}
	d.job.prompt = ""
	close(d.job.answered)
	return nil
}
