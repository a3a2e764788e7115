package cmd

import (
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"hbtest/calib"
	"hbtest/internal/calibplot"
	"hbtest/internal/calibrate"
	"hbtest/internal/failure"
	"hbtest/internal/limits"
	"hbtest/internal/units"
)

func init() { commands = append(commands, newCalibrateCommand) }

type calibrateFlags struct {
	rigFlags
	outputFlags
	limitFlags
	spec calibrate.Spec
}

func newCalibrateCommand() *cobra.Command {
	var f calibrateFlags
	command := &cobra.Command{
		Use:   "calibrate",
		Short: "Measure every shifter's table, flag faulty elements, and save the calibration with the rig",
		Example: "  hbtest calibrate --rig lab1 --set sim.element_phase_error=20deg\n" +
			"  hbtest calibrate --rig phaser --settings 90\n" +
			"  hbtest calibrate --rig sband --table tx=pe44820.csv --table 'rx=vna/a{antenna}c{chain}.csv'",
		Args: noArguments,
		RunE: func(command *cobra.Command, _ []string) error {
			result, err := f.run(command)
			return errors.Join(err, f.writeJUnit(result, err))
		},
	}
	f.rigFlags.register(command)
	f.addKey(command, "frequency", "frequency", "calibrate at this `FREQUENCY`, in place of the rig's")
	f.outputFlags.register(command, "save the calibration in `FILE` (default calibrations/RIG/FREQUENCY.json beside the rig file)")
	f.limitFlags.register(command)
	flags := command.Flags()
	flags.Lookup("limit").Usage = "fail above this residual, as `calibration_residual=VALUE` (default -20dB)"
	flags.Lookup("seed").Usage = "draws the codes, and the simulated channel and noise"
	flags.IntVar(&f.spec.Settings, "settings", 0, "measure at most `N` settings (default as many as the tables need)")
	flags.BoolVar(&f.spec.NoFixtures, "no-fixtures", false, "measure over the air alone, which leaves a gain per antenna unknown")
	flags.StringArrayVar(&f.spec.Tables, "table", nil,
		"start from a table measured elsewhere, as `PLACE=FILE`: rx for an end, rx.5 for an antenna, rx.5.2 for its chain 2; FILE may hold {antenna} and {chain}")
	flags.BoolVar(&f.spec.NoMeasure, "no-measure", false, "save the imported tables as they are; no device is opened")
	return command
}

func (f *calibrateFlags) run(command *cobra.Command) (*calibrate.Result, error) {
	spec := f.spec
	if command.Flags().Changed("settings") && spec.Settings < 1 {
		return nil, fmt.Errorf("--settings: %d is out of range; use at least 1", spec.Settings)
	}
	for _, limit := range f.limits {
		if name, _, _ := strings.Cut(limit, "="); strings.ReplaceAll(name, "-", "_") != "calibration_residual" {
			return nil, fmt.Errorf("--limit %s: a calibration has one limit, as in calibration_residual=-35dB", limit)
		}
	}
	config, err := f.load(command)
	if err == nil {
		spec.Config, err = f.apply(config)
	}
	if err != nil {
		return nil, err
	}
	spec.Simulate, spec.Seed, spec.Out, spec.Prompt = f.simulate, f.seed, f.out, prompter(command)
	spec.Notify = func(message string) { fmt.Fprintln(command.ErrOrStderr(), message) }
	show, end := stageProgress(command)
	spec.Progress = func(stage string, done, total int) {
		show(fmt.Sprintf("%s (%s): %s", config.Name, origin(f.simulate || config.Simulated()), stage), done, total)
	}
	result, err := calibrate.Run(command.Context(), spec)
	end()
	if result == nil {
		return nil, err
	}
	for _, warning := range result.Warnings {
		warn(command, warning)
	}
	plots := drawCalibration(command, result)
	switch {
	case err != nil && !errors.Is(err, failure.ErrCheckFailed):
	case f.json:
		err = errors.Join(err, printJSON(command, newCalibrationReport(result, plots)))
	default:
		printCalibration(command.OutOrStdout(), result, plots)
	}
	return result, err
}

// drawCalibration writes a page beside a calibration that was saved, and returns its path.
func drawCalibration(command *cobra.Command, r *calibrate.Result) string {
	if r.Path == "" {
		return ""
	}
	path, err := calibplot.SaveBeside(r.Calibration, r.Nominal)
	if err != nil {
		warn(command, "the tables were not drawn: "+err.Error())
		return ""
	}
	return path
}

func (f *calibrateFlags) writeJUnit(result *calibrate.Result, outcome error) error {
	if f.junit == "" {
		return nil
	}
	whole := limits.Case{Name: "calibrate"}
	if outcome != nil {
		whole.Status, whole.Detail = limits.Broken, outcome.Error()
	}
	if errors.Is(outcome, failure.ErrCheckFailed) {
		whole.Status = limits.Failed
	}
	suite := limits.Suite{Command: whole.Name, Cases: []limits.Case{whole}}
	if result != nil {
		suite.Rig, suite.Simulated, suite.Seconds = result.Calibration.Rig, result.Calibration.Simulated, result.Elapsed.Seconds()
	}
	if err := suite.WriteJUnit(f.junit); err != nil {
		return fmt.Errorf("--junit: %w", err)
	}
	return nil
}

// calibrationReport is what --json prints: the calibration without its tables.
type calibrationReport struct {
	Format int `json:"format"`
	*calib.Calibration
	Passed    bool     `json:"passed"`
	Settings  int      `json:"settings"`
	Residual  *float64 `json:"residual_db"`
	Limit     float64  `json:"limit_db"`
	KnownUpTo string   `json:"known_up_to"`
	Seconds   float64  `json:"seconds"`
	File      string   `json:"file,omitempty"`
	Plots     string   `json:"plots,omitempty"`
	Failures  []string `json:"failures"`
	Warnings  []string `json:"warnings"`
}

func newCalibrationReport(r *calibrate.Result, plots string) calibrationReport {
	c := r.Calibration
	return calibrationReport{
		Format: 1, Calibration: c, Passed: r.Failures == nil, Settings: r.Settings, Residual: c.Residual(), Limit: r.Limit, KnownUpTo: c.KnownUpTo(),
		Seconds: r.Elapsed.Seconds(), File: r.Path, Plots: plots, Failures: append([]string{}, r.Failures...), Warnings: append([]string{}, r.Warnings...),
	}
}

func printCalibration(out io.Writer, r *calibrate.Result, plots string) {
	c := r.Calibration
	row(out, "rig", "%s (%s) at %v", c.Rig, origin(c.Simulated), units.Frequency(c.Frequency))
	for side, end := range []*calib.End{&c.Tx, &c.Rx} {
		name := [...]string{"tx", "rx"}[side]
		row(out, name, "%s", calibplot.Describe(end, side))
		if end.Fit != nil {
			row(out, "", "fitted %s", end.Fit.Model)
		}
		for _, fault := range end.Faults {
			row(out, name+" fault", "%v", fault)
		}
	}
	if r.Failures != nil {
		row(out, "file", "none: the calibration FAILED, and any earlier one is kept")
		return
	}
	row(out, "H known up to", "%s", c.KnownUpTo())
	row(out, "time", "%s for %s", seconds(r.Elapsed.Seconds()), units.Count(r.Settings, "setting"))
	row(out, "file", "%s", r.Path)
	if plots != "" {
		row(out, "plots", "%s", plots)
	}
}
