package cmd

import (
	"fmt"

	"github.com/spf13/cobra"

	"hbtest/internal/desk"
	"hbtest/internal/experiment"
	"hbtest/web"
)

const addressUsage = ": a port, or HOST:PORT; any host but loopback needs the token in the link"

// webFlags serve the dashboard.
type webFlags struct {
	address string
	desk    *desk.Desk
	server  *web.Server
}

func (f *webFlags) register(command *cobra.Command) {
	command.Flags().StringVar(&f.address, "web", "", "show the run on the dashboard at `ADDR`"+addressUsage)
}

func (f *webFlags) listen(command *cobra.Command, options desk.Options) (err error) {
	options.Log = func(line string) { fmt.Fprintln(command.ErrOrStderr(), line) }
	f.desk = desk.New(options)
	if f.server, err = web.Listen(f.address, f.desk.Events, f.desk.Routes()); err != nil {
		_ = f.desk.Close() // it has no job
		return fmt.Errorf("--web: %w", err)
	}
	return nil
}

// withPage does a command's work, under the dashboard if --web was given. In a
// terminal the page outlives the run, which may be over before a browser opens.
func (f *webFlags) withPage(command *cobra.Command, work func() error) error {
	if !command.Flags().Changed("web") {
		return work()
	}
	if err := f.listen(command, desk.Options{}); err != nil {
		return err
	}
	defer f.server.Close()
	fmt.Fprintln(command.ErrOrStderr(), "The dashboard is at", f.server.URL())
	err := work()
	status := f.desk.Status()
	if ask := prompter(command); ask != nil && isTerminal(command.OutOrStdout()) && status.Done > 0 && status.Transmitter == "off" && command.Context().Err() == nil {
		_ = ask(command.Context(), fmt.Sprintf("The run is over (%s), and the rig is free. Look at the page for as long as you like.", status.State))
	}
	_ = f.desk.Close() // its job has ended
	return err
}

// conduct is [experiment.Run], shown on the dashboard if there is one.
func (f *webFlags) conduct(command *cobra.Command, spec experiment.Spec, dir string, observers ...experiment.Observer) (*experiment.Result, error) {
	if f.server == nil {
		return experiment.Run(command.Context(), spec, observers...)
	}
	return f.desk.Watch(command.Context(), spec, dir, observers...)
}
