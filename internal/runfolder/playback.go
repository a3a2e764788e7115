package runfolder

import (
	"errors"
	"fmt"
	"iter"
	"path/filepath"

	"hbtest/internal/experiment"
	"hbtest/internal/journal"
	"hbtest/internal/link"
	"hbtest/internal/sigmf"
	"hbtest/internal/sounding"
	"hbtest/training"
)

// hasRecording reports whether a run's raw IQ is in its folder.
func hasRecording(dir string) bool {
	return exists(filepath.Join(dir, recordingBase+sigmf.DataSuffix))
}

// playback works a run's measurements out of its recording, trial by trial.
type playback struct {
	base    string
	plan    *training.Plan
	samples *sigmf.Samples
	next    func() (journal.Entry[sigmf.Recorded[captureFields]], error, bool)
	stop    func()
	// read counts the captures passed, and correction is the latest one stored.
	read       int
	correction *link.Correction
	// firstSlots holds each setting's first row of the measurements.
	firstSlots []int
}

func openPlayback(dir string, setup *experiment.Setup) (*playback, error) {
	p := &playback{base: filepath.Join(dir, recordingBase), plan: setup.Plan}
	var err error
	if p.samples, err = sigmf.OpenSamples(p.base, recordedChannels(setup.Spec.Config)); err != nil {
		return nil, err
	}
	p.next, p.stop = iter.Pull2(sigmf.Captures[captureFields](p.base))
	slot := 0
	for _, setting := range p.plan.Settings {
		p.firstSlots, slot = append(p.firstSlots, slot), slot+len(setting.Weights)
	}
	return p, nil
}

func (p *playback) close() {
	p.stop()
	_ = p.samples.Close() // only read
}

// measure fills the trial's measurements from the captures that end with its line.
func (p *playback) measure(trial *experiment.Trial, line trialLine) error {
	if line.Link.Correction != nil {
		p.correction = line.Link.Correction
	}
	setting := 0
	for ; p.read < line.Captures; p.read++ {
		entry, err, more := p.next()
		if err != nil || !more {
			return errors.Join(err, p.lacks(line))
		}
		if f := entry.Record.Fields; f.Purpose != sounding.Training || f.Trial != line.Index || f.Round != line.Link.Round {
			continue
		} else if f.Setting != setting || setting == len(p.plan.Settings) || len(entry.Record.Annotations) != len(p.plan.Settings[setting].Weights) || p.correction == nil {
			return p.lacks(line)
		}
		if err := p.readSlots(trial, setting, entry.Record.Capture); err != nil {
			return err
		}
		setting++
	}
	if setting < len(p.plan.Settings) {
		return p.lacks(line)
	}
	return nil
}

func (p *playback) readSlots(trial *experiment.Trial, setting int, capture sigmf.Capture) error {
	samples, err := p.samples.Of(capture)
	if err != nil {
		return err
	}
	y := trial.Measurements.RawCMatrix()
	for slot, weights := range p.plan.Settings[setting].Weights {
		row := y.Data[(p.firstSlots[setting]+slot)*y.Stride:][:y.Cols]
		if err := p.correction.Slot(row, weights, samples, capture.Annotations[slot].Start); err != nil {
			return fmt.Errorf("%s: %w", p.base+sigmf.DataSuffix, err)
		}
	}
	return nil
}

func (p *playback) lacks(line trialLine) error {
	return fmt.Errorf("the recording %s lacks captures of trial %d; restore it from a copy, or move it away to use the measurements", p.base, line.Index+1)
}
