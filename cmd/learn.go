package cmd

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"hbtest/driver"
	"hbtest/driver/rig"
	"hbtest/internal/arrayfile"
	"hbtest/internal/failure"
	"hbtest/internal/learn"
	"hbtest/internal/link"
	"hbtest/internal/outdir"
	"hbtest/internal/units"
	"hbtest/training"
)

func init() { commands = append(commands, newLearnCommand) }

type learnFlags struct {
	rigFlags
	outputFlags
	soundingFlags
	channels channelFlags

	model, mean, method, snr, energy string
	trials, slots, settings, chains  int
}

func newLearnCommand() *cobra.Command {
	var f learnFlags
	command := &cobra.Command{
		Use:   "learn",
		Short: "Fit a prior to snapshots from a rig or a channel file",
		Example: "  hbtest learn --channel room.npy --out room-prior\n" +
			"  hbtest learn --rig lab1 --trials 20 --out lab1-prior\n  hbtest run --rig lab1 --prior lab1-prior",
		Args: noArguments,
		RunE: func(command *cobra.Command, _ []string) error { return f.run(command) },
	}
	f.rigFlags.register(command)
	f.channels.register(command, "learn from the snapshots in `FILE`; a rig then gives only its shape, and is not opened")
	f.soundingFlags.register(command)
	f.outputFlags.register(command, "the prior's folder, a new `DIR` (default priors/NAME-TIME)")
	flags := command.Flags()
	flags.StringVar(&f.model, "model", string(learn.Auto), fmt.Sprintf("the covariance: one `NAME` of %v", learn.Models()))
	flags.StringVar(&f.mean, "mean", string(learn.MeanAuto), "`WHETHER` to fit a mean, for line of sight: auto, yes or no")
	flags.IntVar(&f.trials, "trials", 0, "use `N` snapshots (default 50 from a rig, 1 at each of --frequencies, or all of a file)")
	flags.StringVar(&f.snr, "snr", "", "the `SNR` of each antenna pair: to sound a rig at (default 20dB), or that a file has (default no noise)")
	flags.StringVar(&f.energy, "energy", "", "the `ENERGY` of each sounding, in place of --snr; with --channel, that of the held-out training")
	flags.StringVar(&f.method, "method", string(training.Paper), "held-out training: the method's `NAME`")
	flags.IntVar(&f.slots, "slots", 0, "held-out training: at most `N` slots")
	flags.IntVar(&f.settings, "settings", 0, "held-out training: at most `N` board updates")
	flags.IntVar(&f.chains, "chains", 2, "held-out training without a rig: `N` chains at each end")
	complete(command, "model", func() []string { return names(learn.Models()) })
	complete(command, "method", func() []string { return names(training.Methods()) })
	return command
}

// learning is what the flags ask for, checked.
type learning struct {
	// config is nil for a file with no rig.
	config  *rig.Config
	options learn.Options
	// snr and energy are linear, and 0 unless given.
	snr, energy float64
}

func (f *learnFlags) check(command *cobra.Command) (l learning, err error) {
	flags := command.Flags()
	l.options = learn.Options{Model: learn.Model(f.model), Mean: learn.MeanPolicy(f.mean)}
	for flag, value := range map[string]int{"trials": f.trials, "slots": f.slots, "settings": f.settings, "chains": f.chains} {
		if flags.Changed(flag) && value < 1 {
			return l, fmt.Errorf("--%s: %d is out of range; use 1 or more", flag, value)
		}
	}
	if method := training.Method(f.method); !slices.Contains(training.Methods(), method) {
		return l, fmt.Errorf("--method: %q is not a method; %s", method, failure.Choices(f.method, training.Methods()))
	}
	var energy units.Energy
	if err := energy.UnmarshalText([]byte(f.energy)); flags.Changed("energy") && err != nil {
		return l, fmt.Errorf("--energy: %w", err)
	}
	var snr units.Decibels
	if flags.Changed("snr") {
		if err := snr.UnmarshalText([]byte(f.snr)); err != nil || snr < -10 || snr > 100 {
			return l, fmt.Errorf("--snr: %q is not a level from -10dB to 100dB; write it like 20dB", f.snr)
		}
		l.snr = snr.Power()
	}
	l.energy = float64(energy)
	if err := errors.Join(l.options.Validate(), f.soundingFlags.check(command, f.channels.path != "")); err != nil {
		return l, err
	}
	if f.channels.path == "" || f.name != "" || f.config != "" || len(f.changes) > 0 {
		if flags.Changed("chains") {
			return l, errors.New("--chains: a rig has its own; leave it out, or use --set tx.chains=N")
		}
		l.config, err = f.load(command)
	}
	return l, err
}

func (f *learnFlags) run(command *cobra.Command) error {
	l, err := f.check(command)
	if err != nil {
		return err
	}
	dir, err := f.claim(l)
	if err != nil {
		return err
	}
	defer dir.Release()
	collect := f.readSnapshots
	if f.channels.path == "" {
		collect = f.soundRig
	}
	snapshots, origin, err := collect(command, &l, dir)
	if err != nil {
		return err
	}
	origin.Snapshots, l.options.Noise = len(snapshots.Channels), snapshots.Noise
	if snapshots.Noise > 0 {
		origin.SNR = new(units.DB(snapshots.SNR()))
	}
	report, err := f.fit(command, l, snapshots, origin)
	if err == nil {
		err = report.Save(dir.Path)
	}
	if err != nil {
		return errors.Join(err, keptSnapshots(origin.Rig != "", snapshots, dir))
	}
	for _, warning := range report.Warnings {
		warn(command, warning)
	}
	if f.json {
		return printJSON(command, report)
	}
	printLearned(command.OutOrStdout(), report, dir.Path)
	return nil
}

func (f *learnFlags) claim(l learning) (*outdir.Dir, error) {
	switch {
	case f.out != "":
		return outdir.Claim(f.out, "")
	case f.channels.path != "":
		return outdir.ClaimUnder("priors", strings.TrimSuffix(filepath.Base(f.channels.path), filepath.Ext(f.channels.path)))
	}
	return outdir.ClaimUnder("priors", l.config.Name)
}

func (f *learnFlags) readSnapshots(command *cobra.Command, l *learning, _ *outdir.Dir) (*learn.Snapshots, learn.Origin, error) {
	var m, n int
	if l.config != nil {
		m, n = l.config.Rx.Antennas, l.config.Tx.Antennas
	}
	file, err := arrayfile.ReadChannels(f.channels.path, m, n, f.channels.options)
	if err != nil {
		return nil, learn.Origin{}, err
	}
	if file.Dropped > 0 {
		warn(command, fmt.Sprintf("%s: dropped %s with NaN, infinity or an empty cell", f.channels.path, units.Count(file.Dropped, "snapshot")))
	}
	for _, note := range file.Notes {
		warn(command, note)
	}
	snapshots := &learn.Snapshots{Channels: file.Snapshots[:min(len(file.Snapshots), cmp.Or(f.trials, math.MaxInt))]}
	if l.snr > 0 {
		snapshots.Noise = 1 / (1 + l.snr) // Channel and noise together have unit power.
	}
	return snapshots, learn.Origin{Channel: f.channels.path, Dropped: file.Dropped, Scale: 2 * units.DB(file.Scale)}, nil
}

func (f *learnFlags) fit(command *cobra.Command, l learning, snapshots *learn.Snapshots, origin learn.Origin) (*learn.Report, error) {
	problem, err := f.heldOutProblem(l, snapshots)
	if err != nil {
		return nil, err
	}
	defer showBusy(command, "fitting and cross-validating on "+units.Count(origin.Snapshots, "snapshot"))()
	result, err := learn.Fit(command.Context(), snapshots.Channels, l.options)
	if err != nil {
		return nil, err
	}
	// A method that was asked for may be slow, so it runs for the chosen model alone.
	return result.Report(command.Context(), origin, training.Method(f.method), problem, !command.Flags().Changed("method"))
}

// heldOutProblem is the rig's own training, or without a rig one on ideal 6-bit boards.
func (f *learnFlags) heldOutProblem(l learning, snapshots *learn.Snapshots) (training.Problem, error) {
	problem := training.Problem{Energy: cmp.Or(l.energy, 64), Slots: f.slots, Settings: f.settings, Seed: f.seed}
	if l.config == nil {
		end := func(antennas int) *driver.Frontend {
			array := driver.Array{Antennas: antennas, Chains: min(f.chains, antennas, driver.MaxChains), Network: driver.Full}
			return driver.NewFrontend(array, driver.IdealTable(6))
		}
		m, n := snapshots.Channels[0].Dims()
		problem.Tx, problem.Rx = end(n), end(m)
		return problem, nil
	}
	wiring, err := l.config.Wiring()
	if err != nil {
		return problem, err
	}
	keys := l.config.Training
	problem.Tx, problem.Rx, problem.Noise = wiring.Tx.Frontend, wiring.Rx.Frontend, link.StatedNoise(l.config, f.simulate || l.config.Simulated())
	problem.Slots, problem.Settings = cmp.Or(f.slots, keys.Slots), cmp.Or(f.settings, keys.Settings)
	if f.channels.path == "" || l.energy == 0 {
		problem.Energy = float64(keys.Energy)
	}
	return problem, nil
}
