package cmd

import (
	"fmt"
	"time"

	"github.com/schollz/progressbar/v3"
	"github.com/spf13/cobra"
)

// logInterval is the time between lines of progress where there is no terminal.
const logInterval = 10 * time.Second

func addJobs(command *cobra.Command, jobs *int) {
	command.Flags().IntVar(jobs, "jobs", 0, "simulate at most `N` runs at a time (default one per core)")
}

func checkJobs(jobs int) error {
	if jobs < 0 || jobs > 1024 {
		return fmt.Errorf("--jobs: %d is out of range; use 1 to 1024", jobs)
	}
	return nil
}

// trialProgress shows the trials of many runs and the time left: as a bar on a
// terminal, and otherwise as a line now and then, for the log of a long sweep.
type trialProgress struct {
	command         *cobra.Command
	bar             *progressbar.ProgressBar
	label           string
	done, total     int
	started, logged time.Time
}

func newTrialProgress(command *cobra.Command, total int, label string) *trialProgress {
	now := time.Now()
	return &trialProgress{command: command, bar: newProgress(command, total, label), label: label, total: total, started: now, logged: now}
}

func (p *trialProgress) advance() {
	p.done++
	_ = p.bar.Set(p.done) // a terminal that has gone away must not stop the work
	if out := p.command.ErrOrStderr(); time.Since(p.logged) >= logInterval && !isTerminal(out) {
		p.logged = time.Now()
		left := time.Duration(float64(time.Since(p.started)) * float64(p.total-p.done) / float64(p.done))
		fmt.Fprintf(out, "%s: %d of %d trials, about %v left\n", p.label, p.done, p.total, left.Round(time.Second))
	}
}

func (p *trialProgress) clear() { _ = p.bar.Clear() }
