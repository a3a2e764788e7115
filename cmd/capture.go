package cmd

import (
	"fmt"
	"io"
	"slices"

	"github.com/spf13/cobra"

	"hbtest/internal/bench"
	"hbtest/internal/outdir"
	"hbtest/internal/units"
)

func init() { commands = append(commands, newCaptureCommand) }

type captureFlags struct {
	benchFlags
	spec     bench.CaptureSpec
	tone     bench.Tone
	withTone bool
	out      string
}

func newCaptureCommand() *cobra.Command {
	var flags captureFlags
	command := &cobra.Command{
		Use:     "capture",
		Short:   "Save samples as SigMF, and show their levels",
		Long:    "Save the receiver's samples as SigMF, and show each chain's levels.\nNothing is transmitted without --tone.",
		Example: "  hbtest capture --rig sband --sim\n  hbtest capture --rig sband --sim --tone --gain 40dB --out first-light",
		Args:    noArguments,
		RunE:    func(command *cobra.Command, _ []string) error { return flags.capture(command) },
	}
	flags.register(command)
	flags.registerBeams(command, &flags.spec.Beams)
	registerTone(command, &flags.tone)
	quantityVar(command, &flags.spec.Gain, "gain", "the receiver's `GAIN` (default the highest that leaves 12dB to full scale)")
	command.Flags().IntVar(&flags.spec.Samples, "samples", 16384, "take `N` samples of each chain")
	command.Flags().BoolVar(&flags.withTone, "tone", false, "transmit a tone meanwhile")
	command.Flags().StringVar(&flags.out, "out", "", "save in a new `DIR` (default runs/RIG-capture-TIME)")
	return command
}

func (f *captureFlags) capture(command *cobra.Command) error {
	if f.withTone {
		f.spec.Tone = &f.tone
	} else if i := slices.IndexFunc(toneFlagNames, command.Flags().Changed); i >= 0 {
		return fmt.Errorf("--%s describes the tone; add --tone to transmit it", toneFlagNames[i])
	}
	target, err := f.target(command)
	if err != nil {
		return err
	}
	dir, err := outdir.Claim(f.out, target.Config.Name+"-capture")
	if err != nil {
		return err
	}
	defer dir.Release()
	capture, err := target.Capture(command.Context(), f.spec)
	if err == nil {
		err = capture.Save(dir.File("capture"))
	}
	if err != nil {
		return err
	}
	for i, levels := range capture.Chains {
		if levels.Clipped > 0 {
			warn(command, fmt.Sprintf("chain %d clips; lower --gain, or add attenuation before the receiver", i+1))
		}
	}
	if f.json {
		return printJSON(command, capture)
	}
	printCapture(command.OutOrStdout(), capture, target.Config.Rx.Array().Chains)
	return nil
}

func printCapture(out io.Writer, c *bench.Capture, chains int) {
	printBenchHeader(out, c.Header)
	row(out, "capture", "%d samples at %v around %v, gain %g dB", c.Samples, units.Frequency(c.SampleRate), units.Frequency(c.Frequency), c.Gain)
	if c.Tone != nil {
		row(out, "tone", "%s", describeTone(c.Tone))
	}
	row(out, "dBFS", "%6s %6s %6s %8s  %s", "power", "peak", "DC", "clipped", "strongest line")
	for i, levels := range c.Chains {
		label, line := fmt.Sprintf("chain %d", i+1), "none above the noise"
		if i == chains {
			label = "reference"
		}
		if l := levels.Line; l != nil {
			if line = fmt.Sprintf("%.1f at %+.1f kHz", l.Power, l.Offset/1e3); l.Phase != nil && i > 0 {
				line += fmt.Sprintf(", %+.1f° from chain 1", *l.Phase)
			}
		}
		row(out, label, "%6.1f %6.1f %6.1f %8d  %s", levels.Power, levels.Peak, levels.DC, levels.Clipped, line)
	}
	row(out, "recording", "%s", c.Recording)
}
