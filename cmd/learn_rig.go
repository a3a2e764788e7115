package cmd

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"os/exec"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"hbtest/driver"
	"hbtest/driver/rig"
	"hbtest/internal/arrayfile"
	"hbtest/internal/experiment"
	"hbtest/internal/learn"
	"hbtest/internal/outdir"
	"hbtest/internal/units"
)

const (
	defaultSnapshots   = 50
	defaultSoundingSNR = 100
	mostFrequencies    = 10000
)

// soundingFlags say how a rig is sounded, and what changes between snapshots.
type soundingFlags struct {
	pauseText, frequenciesText, positioner, calibration string
	prompt                                              bool

	pause       time.Duration
	frequencies []float64
}

func (f *soundingFlags) register(command *cobra.Command) {
	flags := command.Flags()
	flags.StringVar(&f.calibration, "calibration", "", "sound through the calibration in `FILE`, or none (default the rig's own)")
	flags.StringVar(&f.pauseText, "pause", "", "wait this `TIME` between snapshots")
	flags.BoolVar(&f.prompt, "prompt", false, "wait for Enter between snapshots")
	flags.StringVar(&f.positioner, "positioner", "", "run this `COMMAND`, with no shell, before each snapshot, with the snapshot's number added")
	flags.StringVar(&f.frequenciesText, "frequencies", "", "take snapshots at each of a `LIST`: 2.40GHz,2.45GHz or 2.4GHz:2.5GHz:10MHz")
}

func (f *soundingFlags) check(command *cobra.Command, fromFile bool) (err error) {
	flags := command.Flags()
	for _, flag := range []string{"pause", "prompt", "positioner", "frequencies", "calibration"} {
		if fromFile && flags.Changed(flag) {
			return fmt.Errorf("--%s is for sounding a rig, and --channel learns from a file; leave one out", flag)
		}
	}
	if f.pause, err = units.ParseDuration(f.pauseText); flags.Changed("pause") && err != nil {
		return fmt.Errorf("--pause: %w", err)
	}
	if f.prompt && !isTerminal(command.InOrStdin()) {
		return errors.New("--prompt needs a terminal to answer on; in a script, use --pause or --positioner")
	}
	if words := strings.Fields(f.positioner); len(words) > 0 {
		if _, err := exec.LookPath(words[0]); err != nil {
			return fmt.Errorf("--positioner: %w", err)
		}
	}
	if f.frequencies, err = parseFrequencies(f.frequenciesText); flags.Changed("frequencies") && err != nil {
		return fmt.Errorf("--frequencies: %w", err)
	}
	return nil
}

// parseFrequencies reads a list whose items are frequencies, or FIRST:LAST:STEP.
func parseFrequencies(text string) (list []float64, err error) {
	for item := range strings.SplitSeq(text, ",") {
		var values []float64
		for field := range strings.SplitSeq(item, ":") {
			var frequency units.Frequency
			if err := frequency.UnmarshalText([]byte(field)); err != nil {
				return nil, err
			}
			values = append(values, float64(frequency))
		}
		if len(values) == 1 {
			values = []float64{values[0], values[0], 1}
		}
		if len(values) != 3 || values[2] <= 0 || values[1] < values[0] {
			return nil, fmt.Errorf("%q is not a rising range; write it like 2.4GHz:2.5GHz:10MHz", item)
		}
		count := math.Floor((values[1]-values[0])/values[2]+1e-6) + 1
		if float64(len(list))+count > mostFrequencies {
			return nil, fmt.Errorf("the list has over %d frequencies; take a larger step", mostFrequencies)
		}
		for i := range int(count) {
			list = append(list, values[0]+float64(i)*values[2])
		}
	}
	return list, nil
}

// soundRig takes the snapshots, and saves them in the folder.
func (f *learnFlags) soundRig(command *cobra.Command, l *learning, dir *outdir.Dir) (*learn.Snapshots, learn.Origin, error) {
	source := learn.Origin{Rig: l.config.Name, Frequencies: f.frequencies}
	sounding := learn.Sounding{
		Spec:        experiment.Spec{Config: l.config, Simulate: f.simulate, Seed: f.seed, Calibration: f.calibration, Prompt: prompter(command)},
		Energy:      cmp.Or(l.energy, learn.SoundingEnergy(l.config, cmp.Or(l.snr, defaultSoundingSNR))),
		Frequencies: f.frequencies, Trials: cmp.Or(f.trials, defaultSnapshots),
	}
	switch {
	case l.energy > 0 && l.snr > 0:
		return nil, source, errors.New("--energy and --snr both set the sounding's level; leave one out")
	case f.channels.options != arrayfile.Options{}:
		return nil, source, errors.New("--variable, --axes and --ports describe a file; name it with --channel")
	case len(f.frequencies) > 1 && l.options.Mean == learn.MeanAlways:
		return nil, source, errors.New("--mean yes: each frequency has an unknown common phase, so there is no mean to learn")
	case len(f.frequencies) > 1:
		sounding.Trials, l.options.Mean = cmp.Or(f.trials, 1), learn.MeanNever
	}
	if err := l.options.Admits(l.config.Rx.Antennas*l.config.Tx.Antennas, sounding.Total()); err != nil {
		return nil, source, err
	}
	if f.positioner != "" && f.simulate && !l.config.Simulated() {
		warn(command, "--sim touches no hardware, so the positioner is not run")
		f.positioner = ""
	}
	bar := newProgress(command, sounding.Total(), "sounding "+l.config.Name+" ("+origin(sounding.Simulated())+")")
	// A terminal that has gone away must not stop a sounding, so the bar's errors are dropped.
	sounding.After = func(count int) { _ = bar.Set(count) }
	sounding.Warn = func(warning string) {
		_ = bar.Clear()
		warn(command, warning)
	}
	sounding.Before = func(ctx context.Context, opened *rig.Rig, snapshot int) error {
		return f.changeScene(ctx, command, &sounding, opened, snapshot)
	}
	snapshots, err := sounding.Run(command.Context(), dir.File(learn.ChannelsName))
	_ = bar.Clear()
	if err != nil {
		return nil, source, errors.Join(err, keptSnapshots(true, snapshots, dir))
	}
	source.Simulated = &snapshots.Simulated
	return snapshots, source, nil
}

// changeScene moves the positioner, asks the operator and waits, as the flags say.
func (f *soundingFlags) changeScene(ctx context.Context, command *cobra.Command, sounding *learn.Sounding, opened *rig.Rig, snapshot int) error {
	words := strings.Fields(f.positioner)
	if len(words) > 0 {
		move := exec.CommandContext(ctx, words[0], append(words[1:], strconv.Itoa(snapshot+1))...)
		move.Stdout, move.Stderr, move.WaitDelay = command.ErrOrStderr(), command.ErrOrStderr(), time.Second
		if err := move.Run(); err != nil && !errors.Is(err, exec.ErrWaitDelay) {
			return cmp.Or(ctx.Err(), error(&driver.DeviceError{Device: "positioner", Err: fmt.Errorf("%s: %w", move, err)}))
		}
	} else if snapshot == 0 {
		return nil
	}
	if f.prompt && snapshot > 0 {
		if err := sounding.Prompt(ctx, fmt.Sprintf("Change the scene for snapshot %d of %d.", snapshot+1, sounding.Total())); err != nil {
			return err
		}
	}
	return opened.Clock().Sleep(ctx, f.pause)
}

// keptSnapshots says how to go on from the snapshots of a sounding that gave no prior.
func keptSnapshots(sounded bool, snapshots *learn.Snapshots, dir *outdir.Dir) error {
	if !sounded || len(snapshots.Channels) == 0 {
		return nil
	}
	return fmt.Errorf("kept %s (%s); to learn from them: hbtest learn --channel %s --snr %.1fdB", units.Count(len(snapshots.Channels), "snapshot"),
		origin(snapshots.Simulated), dir.File(learn.ChannelsName), min(max(units.DB(snapshots.SNR()), -10), 100))
}
