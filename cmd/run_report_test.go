package cmd

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/spf13/cobra"

	"hbtest"
	"hbtest/internal/experiment"
	"hbtest/internal/runfolder"
)

func TestARunDoesNotFailForItsReport(t *testing.T) {
	t.Parallel()
	config, err := hbtest.Load(rigFile(t, smallRig), "", "training.trials=1")
	if err != nil {
		t.Fatal(err)
	}
	folder, err := runfolder.Create(filepath.Join(t.TempDir(), "run"), config.Name)
	if err != nil {
		t.Fatal(err)
	}
	defer folder.Release()
	var stderr strings.Builder
	command, spec := new(cobra.Command), experiment.Spec{Config: config}
	command.SetErr(&stderr)
	obstruct := experiment.Observer{Measured: func(*experiment.Trial, *experiment.Result) error {
		return os.MkdirAll(filepath.Join(folder.File(runfolder.ReportFile), "in the way"), 0o755)
	}}
	_, err = experiment.Run(t.Context(), spec, append(observers(command, folder, &spec), obstruct)...)
	if err != nil || !strings.Contains(stderr.String(), "the report was not written") {
		t.Errorf("got %v, and the warnings %q", err, stderr.String())
	}
}
