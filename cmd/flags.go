package cmd

import (
	"errors"
	"fmt"
	"strconv"

	"github.com/spf13/cobra"

	"hbtest"
	"hbtest/driver"
	"hbtest/driver/rig"
	"hbtest/internal/arrayfile"
	"hbtest/internal/experiment"
	"hbtest/internal/strictyaml"
	"hbtest/training"
)

// rigFlags choose a rig and change its keys.
type rigFlags struct {
	name, config string
	simulate     bool
	seed         uint64
	changes      []string
	// keyed lists the flags that stand for a key of the rig.
	keyed []keyedFlag
}

type keyedFlag struct{ flag, key string }

func (f *rigFlags) register(command *cobra.Command) {
	flags := command.Flags()
	flags.StringVar(&f.name, "rig", "", "the rig's `NAME`; needed if the file has several")
	flags.StringVar(&f.config, "config", "", "the rig `FILE` (default $HBTEST_CONFIG, ./hardware.yaml, the user's config folder, or the built-in one)")
	flags.BoolVar(&f.simulate, "sim", false, "put emulators behind the rig's drivers; no hardware is touched")
	flags.Uint64Var(&f.seed, "seed", 1, "draws the design's random starts, and simulated channels and noise")
	flags.StringArrayVar(&f.changes, "set", nil, "change a key of the rig, as `KEY=VALUE`: sim.adc_bits=12")
	f.addKey(command, "wait", "wait", "wait this `TIME` for devices that another run holds")
	complete(command, "rig", func() []string {
		file, err := hbtest.ReadRigs(f.config)
		if err != nil {
			return nil
		}
		return file.Names()
	})
}

// addKey adds a flag that overrides a key of the rig.
func (f *rigFlags) addKey(command *cobra.Command, flag, key, usage string) {
	command.Flags().String(flag, "", usage)
	f.keyed = append(f.keyed, keyedFlag{flag, key})
}

// load returns the rig with the flags applied.
func (f *rigFlags) load(command *cobra.Command) (*rig.Config, error) {
	config, err := hbtest.Load(f.config, f.name, f.changes...)
	if err != nil {
		return nil, err
	}
	return f.applyKeys(command, config)
}

// applyKeys returns the rig with the flags that stand for its keys applied.
func (f *rigFlags) applyKeys(command *cobra.Command, config *rig.Config) (_ *rig.Config, err error) {
	for _, keyed := range f.keyed {
		if flag := command.Flags().Lookup(keyed.flag); flag.Changed {
			if config, err = config.With(keyed.key + "=" + strconv.Quote(flag.Value.String())); err != nil {
				return nil, flagError(keyed.flag, err)
			}
		}
	}
	return config, nil
}

// flagError blames a flag, in place of the rig's key that it stands for.
func flagError(flag string, err error) error {
	var setting *driver.SettingError
	var value *strictyaml.Error
	if errors.As(err, &setting) {
		err = setting.Err
	} else if errors.As(err, &value) {
		err = value.Err
	}
	return fmt.Errorf("--%s: %w", flag, err)
}

// designFlags say what is designed: a rig, a method, a budget and a prior.
type designFlags struct {
	rigFlags
	prior, calibration string
}

func (f *designFlags) register(command *cobra.Command) {
	f.registerWithoutMethod(command)
	f.addKey(command, "method", "training.method", fmt.Sprintf("the beam design: one `NAME` of %v", training.Methods()))
	complete(command, "method", func() []string { return names(training.Methods()) })
}

func (f *designFlags) registerWithoutMethod(command *cobra.Command) {
	f.rigFlags.register(command)
	f.addKey(command, "estimator", "training.estimator", fmt.Sprintf("the estimator: one `NAME` of %v", training.EstimatorKinds()))
	f.addKey(command, "energy", "training.energy", "total training `ENERGY` over the noise: 64 is linear, 18dB is not")
	f.addKey(command, "slots", "training.slots", "send at most `N` slots")
	f.addKey(command, "settings", "training.settings", "update the boards at most `N` times per trial")
	command.Flags().StringVar(&f.prior, "prior", "", "use the prior in `DIR`, as hbtest learn writes it")
	command.Flags().StringVar(&f.calibration, "calibration", "", "use the calibration in `FILE`, or none (default the rig's own)")
	complete(command, "estimator", func() []string { return names(training.EstimatorKinds()) })
}

// registerData adds the options of the spectral efficiency.
func (f *rigFlags) registerData(command *cobra.Command) {
	f.addKey(command, "streams", "data.streams", "spectral efficiency: `N` data streams (default 4, or as many as the chains allow)")
	f.addKey(command, "data-power", "data.power", "spectral efficiency: data `POWER` over the noise (default 10dB)")
	f.addKey(command, "data-beams", "data.beams", "spectral efficiency: `hybrid` or digital data beams")
	f.addKey(command, "speed", "data.speed", "spectral efficiency: the `SPEED` in η (default 50km/h)")
	f.addKey(command, "carrier", "data.carrier", "spectral efficiency: the `FREQUENCY` in η (default the rig's)")
	f.addKey(command, "bandwidth", "data.bandwidth", "spectral efficiency: the `BANDWIDTH` in η (default 1.5MHz)")
}

// spec returns the experiment that the flags describe.
func (f *designFlags) spec(command *cobra.Command) (spec experiment.Spec, err error) {
	spec = experiment.Spec{Simulate: f.simulate, Seed: f.seed, Calibration: f.calibration, Prompt: prompter(command)}
	if spec.Config, err = f.load(command); err != nil || f.prior == "" {
		return spec, err
	}
	if spec.Prior, err = experiment.ReadPrior(f.prior, spec.Config); err != nil {
		return spec, fmt.Errorf("--prior: %w", err)
	}
	return spec, nil
}

// channelFlags name a file of channels, and say how to read it.
type channelFlags struct {
	path    string
	options arrayfile.Options
}

func (f *channelFlags) register(command *cobra.Command, usage string) {
	flags := command.Flags()
	flags.StringVar(&f.path, "channel", "", usage)
	flags.StringVar(&f.options.Variable, "variable", "", "the `NAME` of the channel file's variable, if it has several")
	flags.StringVar(&f.options.Axes, "axes", "", "the channel file's `AXES` in order, if the rig's shape does not settle them: rx,tx,snapshot")
	flags.StringVar(&f.options.Ports, "ports", "", "the `PORTS` of a Touchstone channel file: rx=3-4,tx=1-2")
}

// read returns the channels for M receive and N transmit antennas, or nil if no
// file was named.
func (f *channelFlags) read(command *cobra.Command, m, n int) (*experiment.Channels, error) {
	if f.path == "" {
		return nil, nil
	}
	channels, err := experiment.ReadChannels(f.path, m, n, f.options)
	if err != nil {
		return nil, err
	}
	for _, warning := range channels.Warnings {
		warn(command, warning)
	}
	channels.Warnings = nil
	return channels, nil
}

// addTo gives an experiment the file's channels: all of them, unless --trials says fewer.
func (f *channelFlags) addTo(command *cobra.Command, spec *experiment.Spec) (err error) {
	spec.Channels, err = f.read(command, spec.Config.Rx.Antennas, spec.Config.Tx.Antennas)
	if spec.Channels != nil && !command.Flags().Changed("trials") {
		spec.Config.Training.Trials = 0
	}
	return err
}

// outputFlags say where results go.
type outputFlags struct {
	out  string
	json bool
}

func (f *outputFlags) register(command *cobra.Command, outUsage string) {
	command.Flags().StringVar(&f.out, "out", "", outUsage)
	command.Flags().BoolVar(&f.json, "json", false, "print the result as JSON, and nothing else")
}

// complete gives a flag its shell completion.
func complete(command *cobra.Command, flag string, choices func() []string) {
	// It fails only for a flag that does not exist.
	_ = command.RegisterFlagCompletionFunc(flag, func(*cobra.Command, []string, string) ([]string, cobra.ShellCompDirective) {
		return choices(), cobra.ShellCompDirectiveNoFileComp
	})
}

func names[S ~string](values []S) []string {
	texts := make([]string, len(values))
	for i, value := range values {
		texts[i] = string(value)
	}
	return texts
}
