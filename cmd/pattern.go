package cmd

import (
	"fmt"
	"io"
	"math"
	"strings"

	"github.com/schollz/progressbar/v3"
	"github.com/spf13/cobra"

	"hbtest/internal/bench"
	"hbtest/internal/outdir"
	"hbtest/internal/units"
)

func init() { commands = append(commands, newPatternCommand) }

type patternFlags struct {
	benchFlags
	spec           bench.PatternSpec
	from, to, step *units.Angle
	out            string
}

func newPatternCommand() *cobra.Command {
	const degree units.Angle = math.Pi / 180
	flags := patternFlags{from: new(-90 * degree), to: new(90 * degree), step: new(degree)}
	command := &cobra.Command{
		Use:   "pattern",
		Short: "Sweep the steering angle and plot the power",
		Long: `Sweep one end's steering angle, and plot the power to or from the other end.
The levels are found from the least power up. Positive angles lie toward the last antenna.`,
		Example: "  hbtest pattern --rig phaser --sim --source 25deg\n  hbtest pattern --rig quad --sim --end tx --fixture --out tx-pattern",
		Args:    noArguments,
		RunE:    func(command *cobra.Command, _ []string) error { return flags.sweep(command) },
	}
	flags.register(command)
	flags.registerBeams(command, &flags.spec.Beams)
	command.Flags().StringVar((*string)(&flags.spec.Side), "end", "", "the `END` to sweep: tx or rx (default rx, if it can steer)")
	complete(command, "end", func() []string { return names([]bench.Side{bench.Tx, bench.Rx}) })
	quantityVar(command, &flags.from, "from", "the first `ANGLE` (default -90deg)")
	quantityVar(command, &flags.to, "to", "the last `ANGLE` (default 90deg)")
	quantityVar(command, &flags.step, "step", "the `ANGLE` between two points (default 1deg)")
	quantityVar(command, &flags.spec.Source, "source", "in simulation, the `ANGLE` of the other array (default the fixture's, or 20deg)")
	command.Flags().BoolVar(&flags.spec.Fixture, "fixture", false, "sweep against the end's known antenna, in place of the other array")
	command.Flags().StringVar(&flags.out, "out", "", "save the CSV and plots in a new `DIR` (default runs/RIG-pattern-TIME)")
	return command
}

func (f *patternFlags) sweep(command *cobra.Command) error {
	target, err := f.target(command)
	if err != nil {
		return err
	}
	dir, err := outdir.Claim(f.out, target.Config.Name+"-pattern")
	if err != nil {
		return err
	}
	defer dir.Release()
	progress, done := stageProgress(command)
	f.spec.From, f.spec.To, f.spec.Step = *f.from, *f.to, *f.step
	f.spec.Progress = func(done, total int) { progress("sweeping", done, total) }
	pattern, err := target.Pattern(command.Context(), f.spec)
	if done(); err == nil {
		err = pattern.Save(dir.File("pattern"))
	}
	if err != nil {
		return err
	}
	if f.json {
		return printJSON(command, pattern)
	}
	printPattern(command.OutOrStdout(), pattern)
	return nil
}

func printPattern(out io.Writer, p *bench.Pattern) {
	printBenchHeader(out, p.Header)
	row(out, "sweep", "%s, %d angles from %g° to %g°, on the path %s", p.Side, len(p.Angles), p.Angles[0], p.Angles[len(p.Angles)-1], p.Path)
	peak := "none: the power is flat, or near the noise; run `hbtest check`"
	if p.Peak != nil {
		peak = fmt.Sprintf("%+.1f°", *p.Peak)
	}
	if p.Width != nil {
		peak += fmt.Sprintf(", %.1f° wide at half power, for one chain", *p.Width)
	}
	row(out, "peak", "%s", peak)
	if p.Source != nil {
		row(out, "true angle", "%+.1f°", *p.Source)
	}
	row(out, "files", "%s", strings.Join(p.Files, ", "))
}

// stageProgress returns a way to show the progress of one stage after another,
// and one to clear it. A terminal that has gone away must not stop the work, so
// the bar's errors are dropped.
func stageProgress(command *cobra.Command) (show func(stage string, done, total int), end func()) {
	var bar *progressbar.ProgressBar
	var shown string
	end = func() {
		if bar != nil {
			_ = bar.Clear()
		}
	}
	return func(stage string, done, total int) {
		if bar == nil || stage != shown {
			end()
			bar, shown = newProgress(command, total, stage), stage
		}
		bar.ChangeMax(total)
		_ = bar.Set(done)
	}, end
}
