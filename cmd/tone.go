package cmd

import (
	"fmt"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"hbtest/internal/bench"
	"hbtest/internal/units"
)

func init() { commands = append(commands, newToneCommand) }

type toneFlags struct {
	benchFlags
	beams bench.Beams
	tone  bench.Tone
	time  *time.Duration
}

func newToneCommand() *cobra.Command {
	flags := toneFlags{time: new(5 * time.Second)}
	command := &cobra.Command{
		Use:     "tone",
		Short:   "Transmit a tone for a limited time",
		Long:    "Transmit a tone for a limited time, under the rig's ceiling. Ctrl-C ends it early.",
		Example: "  hbtest tone --rig sband --sim\n  hbtest tone --rig sband --sim --for 30s --attenuation 20dB --chains 1,2 --tx 15deg",
		Args:    noArguments,
		RunE:    func(command *cobra.Command, _ []string) error { return flags.send(command) },
	}
	flags.register(command)
	flags.registerBeams(command, &flags.beams)
	registerTone(command, &flags.tone)
	timeVar(command, &flags.time, "for", "transmit for this `TIME`, at most 1h (default 5s)")
	return command
}

// toneFlagNames are the flags that registerTone adds.
var toneFlagNames = []string{"chains", "attenuation", "offset", "amplitude"}

func registerTone(command *cobra.Command, tone *bench.Tone) {
	command.Flags().IntSliceVar(&tone.Chains, "chains", nil, "the transmit `CHAINS` that carry the tone (default 1)")
	quantityVar(command, &tone.Attenuation, "attenuation", "the tone's `LEVEL` below the radio's full power (default 30dB more than the ceiling's)")
	quantityVar(command, &tone.Offset, "offset", "the tone's `FREQUENCY` from the carrier (default a sixteenth of the sample rate)")
	command.Flags().Func("amplitude", "the tone's amplitude, a `NUMBER` of full scale 1 (default the ceiling's peak)", func(text string) error {
		amplitude, err := units.ParseNumber(text)
		tone.Amplitude = &amplitude
		return err
	})
}

func (f *toneFlags) send(command *cobra.Command) error {
	target, err := f.target(command)
	if err != nil {
		return err
	}
	result, err := target.Tone(command.Context(), f.beams, f.tone, *f.time, func(r *bench.ToneResult) {
		fmt.Fprintf(command.ErrOrStderr(), "transmitting on %s (%s) for %v; Ctrl-C ends it\n", r.Rig, origin(r.Simulated), *f.time)
	})
	if err != nil {
		return err
	}
	if f.json {
		return printJSON(command, result)
	}
	out := command.OutOrStdout()
	printBenchHeader(out, result.Header)
	row(out, "tone", "%s", describeTone(&result.SentTone))
	row(out, "time", "%v; the transmitter is muted again", *f.time)
	return nil
}

func describeTone(tone *bench.SentTone) string {
	chains := strings.ReplaceAll(strings.Trim(fmt.Sprint(tone.Chains), "[]"), " ", "+")
	return fmt.Sprintf("%.3f MHz on chain %s, amplitude %g, attenuation %g dB", tone.Frequency/1e6, chains, tone.Amplitude, tone.Attenuation)
}
