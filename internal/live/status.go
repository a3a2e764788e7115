package live

import (
	"errors"
	"slices"
	"time"

	"hbtest/driver"
	"hbtest/internal/experiment"
	"hbtest/internal/failure"
)

// State says how far a job has come.
type State string

// The states. The last three are a job's ends.
const (
	Idle     State = "idle"
	Running  State = "running"
	Stopping State = "stopping"
	Done     State = "done"
	Stopped  State = "stopped"
	Failed   State = "failed"
)

// Status is the state of the current or last job.
type Status struct {
	// Uptime lets a viewer tell a status that was held up on its way.
	Uptime float64 `json:"uptime_s"`
	State  State   `json:"state"`
	// Transmitter is "on" whenever the job may key it, "unknown" after a rig could
	// not be muted, and else "off".
	Transmitter string `json:"transmitter"`
	// Unmuted names the rigs that could not be muted.
	Unmuted []string `json:"unmuted,omitempty"`

	Job
	Stage string `json:"stage,omitempty"`
	// Done counts trials, or a calibration's settings. A Total of 0 has no end.
	Done   int     `json:"done"`
	Total  int     `json:"total"`
	Prompt *Prompt `json:"prompt,omitempty"`

	Error        string   `json:"error,omitempty"`
	FailedDevice string   `json:"failed_device,omitempty"`
	Warnings     []string `json:"warnings,omitempty"`

	Result *experiment.Result `json:"result,omitempty"`
	// Calibration says in a few lines what a calibration gave.
	Calibration []string `json:"calibration,omitempty"`

	number int
	// opened says that the devices have answered.
	opened bool
}

// Job says what is being done.
type Job struct {
	// Kind is "run" or "calibrate".
	Kind      string `json:"kind,omitempty"`
	Rig       string `json:"rig,omitempty"`
	Simulated bool   `json:"simulated"`
	// Run is the name of a run's folder.
	Run string `json:"run,omitempty"`
}

// Prompt is a request that waits for the operator.
type Prompt struct {
	ID   string `json:"id"`
	Text string `json:"text"`
}

// target is a rig, or its simulation.
type target struct {
	rig       string
	simulated bool
}

// Begin forgets the last job. Call it before any device is opened.
func (f *Feed) Begin(job Job) {
	f.Update(func(s *Status) {
		*s = Status{State: Running, Job: job, Stage: "opening the devices", number: s.number + 1}
		f.run, f.target = new(run), target{job.Rig, job.Simulated}
	})
}

// Update changes the status. change must be quick.
func (f *Feed) Update(change func(*Status)) {
	f.mu.Lock()
	change(&f.status)
	f.mu.Unlock()
	f.touch(statusTopic)
}

// Progress tells of a stage in which the devices are at work.
func (f *Feed) Progress(stage string, done, total int) {
	f.Update(func(s *Status) { s.Stage, s.Done, s.Total, s.opened = stage, done, total, true })
}

// Warn adds a warning.
func (f *Feed) Warn(warning string) {
	f.Update(func(s *Status) { s.Warnings = append(s.Warnings, warning) })
}

// End says how the job ended, once its rig is halted.
func (f *Feed) End(err error) {
	f.Update(func(s *Status) {
		s.Stage, s.Prompt = "", nil
		switch {
		case err == nil:
			s.State = Done
		case failure.OnlyCancelled(err):
			s.State = Stopped
		default:
			s.State, s.Error = Failed, failure.Text(err)
			if failed, ok := errors.AsType[*driver.DeviceError](err); ok {
				s.FailedDevice = failed.Device
			}
		}
		if errors.Is(err, driver.ErrNotMuted) {
			f.doubts[f.target] = true
		} else if s.opened && s.State != Failed {
			delete(f.doubts, f.target)
		}
	})
}

// Status returns the status as viewers get it.
func (f *Feed) Status() Status {
	f.mu.Lock()
	defer f.mu.Unlock()
	s := f.status
	s.Uptime = time.Since(f.started).Seconds()
	if s.Result != nil {
		s.Result = new(*s.Result)
	}
	for doubt := range f.doubts {
		s.Unmuted = append(s.Unmuted, doubt.rig)
	}
	slices.Sort(s.Unmuted)
	switch {
	// A rig mutes before it asks for a fixture.
	case (s.State == Running || s.State == Stopping) && s.Prompt == nil:
		s.Transmitter = "on"
	case s.Unmuted != nil:
		s.Transmitter = "unknown"
	default:
		s.Transmitter = "off"
	}
	return s
}

func (f *Feed) drawStatus() (int, any) {
	s := f.Status()
	return s.number, s
}
