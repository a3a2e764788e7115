package cmd

import (
	"encoding"
	"io"
	"time"

	"github.com/spf13/cobra"

	"hbtest/driver/rig"
	"hbtest/internal/bench"
	"hbtest/internal/units"
)

// benchFlags are those that all commands for the bench have.
type benchFlags struct {
	rigFlags
	json        bool
	calibration string
}

func (f *benchFlags) register(command *cobra.Command) {
	f.rigFlags.register(command)
	command.Flags().BoolVar(&f.json, "json", false, "print the result as JSON, and nothing else")
}

func (f *benchFlags) target(command *cobra.Command) (bench.Target, error) {
	config, err := f.load(command)
	tell := func(message string) { warn(command, message) }
	options := rig.Options{Simulate: f.simulate, Seed: f.seed, Opening: command.Name(), Prompt: prompter(command), Notify: tell}
	return bench.Target{Config: config, Options: options, Calibration: f.calibration, Warn: tell}, err
}

// beamHelp ends the help of the commands that have --tx and --rx.
const beamHelp = `

A STATE is an angle to steer to (20deg), one code for all shifters (12), a code per
antenna or per antenna and chain (0,16,off,48), a text file with a row per antenna,
or a slot of a run's codes (DIR/rx_codes.npy:3). By default every code is 0.`

func (f *benchFlags) registerBeams(command *cobra.Command, beams *bench.Beams) {
	command.Flags().StringVar(&f.calibration, "calibration", "", "steer by the calibration in `FILE`, or none (default the rig's own, if it has one)")
	command.Long += beamHelp
	command.Flags().StringVar(&beams.Tx, "tx", "", "the `STATE` of the transmit end's boards")
	command.Flags().StringVar(&beams.Rx, "rx", "", "the `STATE` of the receive end's boards")
}

// quantityVar adds a flag that is read as in a rig file. *value stays nil without it.
func quantityVar[T any, P interface {
	*T
	encoding.TextUnmarshaler
}](command *cobra.Command, value **T, name, usage string) {
	command.Flags().Func(name, usage, func(text string) error {
		*value = new(T)
		return P(*value).UnmarshalText([]byte(text))
	})
}

// timeVar is quantityVar for a time.
func timeVar(command *cobra.Command, value **time.Duration, name, usage string) {
	command.Flags().Func(name, usage, func(text string) error {
		d, err := units.ParseDuration(text)
		*value = &d
		return err
	})
}

func printBenchHeader(out io.Writer, header bench.Header) {
	row(out, "rig", "%s (%s)", header.Rig, origin(header.Simulated))
	if header.Calibration != "" {
		row(out, "calibration", "%s", header.Calibration)
	}
}
