package experiment

import (
	"fmt"

	"hbtest/driver/rig"
	"hbtest/internal/failure"
	"hbtest/internal/link"
	"hbtest/internal/sounding"
	"hbtest/internal/units"
)

// restore returns the earlier result, ready to count further trials.
func (e *Earlier) restore() (*Result, error) {
	result := *e.Result
	result.Trials, result.Complete, result.Error, result.Limits = 0, false, "", nil
	result.Warnings = standing(e.Result)
	for record, err := range e.Trials {
		if err != nil {
			return nil, err
		}
		result.add(&record)
	}
	result.Seconds = e.Result.Seconds
	if !e.Result.Complete {
		result.Resumes++
	}
	return &result, nil
}

// Revert takes the result back to the trials that were saved before the disk
// failed, so that no figure is shown that the folder cannot bear out.
func (r *Result) Revert(saved *Result, cause error, bounds rig.Limits) {
	*r = *saved
	r.Complete, r.Error = false, failure.Text(cause)
	r.checkLimits(bounds)
}

// restoreLink hands the link the records of the trials that are done.
func (r *run) restoreLink() error {
	spec := r.setup.Spec
	if spec.Earlier == nil {
		return nil
	}
	for record, err := range spec.Earlier.Trials {
		if err == nil {
			err = r.link.Restore(record.Link, spec.Simulated())
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// checkDevices refuses other units than the run began with. A nil Earlier has none.
func (e *Earlier) checkDevices(found []Device) error {
	if e == nil {
		return nil
	}
	for i, was := range e.Result.Devices {
		if i < len(found) && (found[i].Name != was.Name || found[i].Model != was.Model || found[i].Serial != was.Serial || found[i].Emulated != was.Emulated) {
			return fmt.Errorf("device %s is now %+v, but the run began with %+v; connect that one, or start a new run", was.Name, found[i].Identity, was.Identity)
		}
	}
	return nil
}

// config returns the rig to open. Resumed on hardware, it states the path gain
// that was measured at first, so that all estimates are in the same units.
func (r *run) config() *rig.Config {
	spec := r.setup.Spec
	if spec.Earlier == nil || spec.Simulated() {
		return spec.Config
	}
	config := *spec.Config
	config.PathGain = (*units.Decibels)(spec.Earlier.Result.PathGain)
	return &config
}

// linkReport is the link's, in which a path gain that [run.config] states counts
// as it did when the run began.
func (r *run) linkReport() *link.Report {
	report := r.link.Report()
	if earlier := r.setup.Spec.Earlier; earlier != nil && earlier.Result.Link != nil {
		report.PathGainMeasured = earlier.Result.Link.PathGainMeasured
	}
	return &report
}

// setUpTrial is the trial in which levels are set and chains aligned: the first
// to be run. A simulator takes the same one after a resume, and so finds the same again.
func (r *run) setUpTrial() int {
	switch spec := r.setup.Spec; {
	case spec.Channels != nil:
		return spec.Channels.firstOrdinary()
	case spec.Earlier != nil && !spec.Simulated():
		return spec.Earlier.Result.Trials
	}
	return 0
}

// retries returns the counts of the whole run.
func (r *run) retries() sounding.Retries {
	total := r.link.Retries()
	if earlier := r.setup.Spec.Earlier; earlier != nil {
		total.Captures += earlier.Result.Retries.Captures
		total.Clipped += earlier.Result.Retries.Clipped
		total.Recoveries += earlier.Result.Retries.Recoveries
		total.Trials += earlier.Result.Retries.Trials
	}
	return total
}

func (r *run) earlierSeconds() float64 {
	if earlier := r.setup.Spec.Earlier; earlier != nil {
		return earlier.Result.Seconds.Total
	}
	return 0
}
