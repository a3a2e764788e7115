package desk

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"hbtest/calib"
	"hbtest/driver/rig"
	"hbtest/internal/calibplot"
	"hbtest/internal/calibrate"
	"hbtest/internal/experiment"
	"hbtest/internal/failure"
	"hbtest/internal/live"
	"hbtest/internal/outdir"
	"hbtest/internal/report"
	"hbtest/internal/runfolder"
)

// request asks for a job. What it leaves out is as the rig file says.
type request struct {
	Rig string `json:"rig"`
	// Hardware must repeat the rig's name for its devices to be used.
	Hardware string `json:"hardware"`

	Method     string `json:"method"`
	Energy     string `json:"energy"`
	Trials     *int   `json:"trials"`
	Continuous bool   `json:"continuous"`
	// Pace and Coherence are the simulator's keys.
	Pace      string `json:"pace"`
	Coherence *int   `json:"coherence"`
}

// config returns the rig as the request wants it.
func (d *Desk) config(r request) (*rig.Config, error) {
	if d.options.Rigs == nil {
		return nil, errors.New("this dashboard shows one run; `hbtest serve` can start others")
	}
	names, err := d.options.Rigs()
	if err != nil {
		return nil, err
	}
	if !slices.Contains(names, r.Rig) {
		return nil, fmt.Errorf("no rig named %q is on offer; %s", r.Rig, failure.Choices(r.Rig, names))
	}
	config, err := d.options.Load(r.Rig)
	switch {
	case err != nil:
		return nil, err
	case r.Hardware == "":
	case d.options.NoHardware:
		return nil, errors.New("the dashboard was started with --sim, and touches no hardware")
	case r.Hardware != r.Rig:
		return nil, fmt.Errorf("hardware: to use the devices of rig %s, repeat its name here", r.Rig)
	case config.Simulated():
		return nil, fmt.Errorf("rig %s names no devices; run it simulated", r.Rig)
	case r.Pace != "" || r.Coherence != nil:
		return nil, errors.New("pace and coherence are the simulator's; leave them out on hardware")
	}
	var changes []string
	for _, text := range [][2]string{{"training.method", r.Method}, {"training.energy", r.Energy}, {"sim.pace", r.Pace}} {
		if text[1] != "" {
			changes = append(changes, text[0]+"="+strconv.Quote(text[1]))
		}
	}
	if r.Trials != nil {
		changes = append(changes, fmt.Sprint("training.trials=", *r.Trials))
	}
	if r.Coherence != nil {
		changes = append(changes, fmt.Sprint("sim.coherence=", *r.Coherence))
	}
	return config.With(changes...)
}

func (d *Desk) startRun(r request) error {
	config, err := d.config(r)
	if err != nil {
		return err
	}
	spec := experiment.Spec{Config: config, Simulate: r.Hardware == "", Seed: d.options.Seed, Continuous: r.Continuous}
	dir, err := outdir.ClaimUnder(d.options.Runs, config.Name)
	if err != nil {
		return err
	}
	folder := &runfolder.Folder{Dir: dir}
	err = d.start(live.Job{Kind: "run", Rig: config.Name, Simulated: spec.Simulate, Run: filepath.Base(dir.Path)}, func(j *job) error {
		defer folder.Release()
		_, err := d.conduct(j, spec, folder.Observer(), report.RunObserver(folder.File(runfolder.ReportFile)))
		return err
	})
	if err != nil {
		folder.Release()
	}
	return err
}

func (d *Desk) startCalibration(r request) error {
	config, err := d.config(r)
	if err != nil {
		return err
	}
	spec := calibrate.Spec{Config: config, Simulate: r.Hardware == "", Seed: d.options.Seed, Prompt: d.ask, Progress: d.Progress, Notify: d.Warn}
	return d.start(live.Job{Kind: "calibrate", Rig: config.Name, Simulated: spec.Simulate}, func(j *job) error {
		result, err := calibrate.Run(j.ctx, spec)
		if result != nil {
			d.showCalibration(result)
		}
		return err
	})
}

func (d *Desk) showCalibration(result *calibrate.Result) {
	for _, warning := range result.Warnings {
		d.Warn(warning)
	}
	c := result.Calibration
	var lines []string
	if result.Path != "" {
		for side, end := range []*calib.End{&c.Tx, &c.Rx} {
			name := [...]string{"Transmit end: ", "Receive end: "}[side]
			lines = append(lines, name+calibplot.Describe(end, side))
			for _, fault := range end.Faults {
				lines = append(lines, name+fault.String())
			}
		}
		lines = append(lines, "H is known up to "+c.KnownUpTo(), "Saved in "+result.Path)
		if _, err := calibplot.SaveBeside(c, result.Nominal); err != nil {
			d.Warn("the tables were not drawn: " + err.Error())
		}
	}
	d.Update(func(s *live.Status) { s.Simulated, s.Calibration = c.Simulated, lines })
}

// start does the work as the desk's job, and returns once it has begun.
func (d *Desk) start(described live.Job, work func(*job) error) error {
	j, err := d.begin(context.Background(), described)
	if err != nil {
		return err
	}
	name := fmt.Sprintf("%s %s (hardware)", described.Kind, cmp.Or(described.Run, described.Rig))
	if described.Simulated {
		name = strings.TrimSuffix(name, "(hardware)") + "(SIMULATED)"
	}
	go func() {
		d.options.Log(name + ": started")
		err := work(j)
		outcome := "done"
		if err != nil {
			outcome = failure.Text(err)
		}
		d.options.Log(name + ": " + outcome)
		d.end(j, err)
	}()
	return nil
}
