package cmd

import (
	"encoding/json"
	"fmt"

	"github.com/spf13/cobra"

	"hbtest"
	"hbtest/driver/rig"
	"hbtest/internal/desk"
	"hbtest/internal/outdir"
)

func init() { commands = append(commands, newServeCommand) }

type serveFlags struct {
	rigFlags
	webFlags
	runs string
	json bool
}

func newServeCommand() *cobra.Command {
	var f serveFlags
	command := &cobra.Command{
		Use:     "serve",
		Short:   "Serve the dashboard, which starts, stops and browses runs",
		Example: "  hbtest serve\n  hbtest serve --sim --web 0.0.0.0:8080",
		Args:    noArguments,
		RunE:    func(command *cobra.Command, _ []string) error { return f.serve(command) },
	}
	f.rigFlags.register(command)
	flags := command.Flags()
	flags.Lookup("rig").Usage = "offer the rig of this `NAME` alone"
	flags.Lookup("sim").Usage = "refuse every job that would touch hardware"
	flags.StringVar(&f.address, "web", "127.0.0.1:8080", "serve at `ADDR`"+addressUsage)
	flags.StringVar(&f.runs, "out", outdir.Default, "the `DIR` that holds the run folders")
	flags.BoolVar(&f.json, "json", false, "print the link as one line of JSON")
	return command
}

func (f *serveFlags) serve(command *cobra.Command) error {
	options := desk.Options{
		NoHardware: f.simulate, Seed: f.seed, Runs: f.runs, Rigs: f.offered,
		Load: func(name string) (*rig.Config, error) {
			chosen := f.rigFlags
			chosen.name = name
			return chosen.load(command)
		},
	}
	if err := checkOffer(options); err != nil {
		return err
	}
	if err := f.listen(command, options); err != nil {
		return err
	}
	defer f.server.Close()
	if f.json {
		_ = json.NewEncoder(command.OutOrStdout()).Encode(map[string]any{"format": 1, "url": f.server.URL()})
	} else {
		fmt.Fprintf(command.OutOrStdout(), "The dashboard is at %s\nCtrl-C mutes the rig and ends it.\n", f.server.URL())
	}
	<-command.Context().Done()
	return f.desk.Close()
}

func (f *serveFlags) offered() ([]string, error) {
	if f.name != "" {
		return []string{f.name}, nil
	}
	file, err := hbtest.ReadRigs(f.config)
	if err != nil {
		return nil, err
	}
	return file.Names(), nil
}

// checkOffer fails if no rig can be read. The page names the mistakes of others.
func checkOffer(options desk.Options) error {
	names, first := options.Rigs()
	for _, name := range names {
		if _, err := options.Load(name); err == nil {
			return nil
		} else if first == nil {
			first = err
		}
	}
	return first
}
