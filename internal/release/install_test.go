//go:build install

// These tests compile the whole program several times over, so they have a tag of
// their own, which .ci/run sets.

package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"hbtest/internal/testenv"
)

// shell runs a command in a folder, and returns what it printed.
func shell(t *testing.T, dir string, args ...string) string {
	t.Helper()
	command := exec.CommandContext(t.Context(), args[0], args[1:]...)
	command.Dir = dir
	out, err := command.CombinedOutput()
	if err != nil {
		t.Fatalf("%s: %v\n%s", strings.Join(args, " "), err, out)
	}
	return string(out)
}

func wantLab1Runs(t *testing.T, program string) {
	t.Helper()
	t.Setenv("HBTEST_CONFIG", "")
	t.Setenv("XDG_CONFIG_HOME", t.TempDir())
	if out := shell(t, t.TempDir(), program, "run", "--rig", "lab1"); !strings.Contains(out, "SIMULATED") || !strings.Contains(out, "predicted NMSE  -8.3") {
		t.Errorf("in an empty folder it printed\n%s", out)
	}
}

func TestEveryPlatformBuildsAndThisOnesArchiveRuns(t *testing.T) {
	out := t.TempDir()
	t.Chdir(testenv.Root())
	if err := release("v0.0.1-test", out, platforms); err != nil {
		t.Fatal(err)
	}
	shell(t, out, testenv.Program(t, "sha256sum"), "--check", "SHA256SUMS")
	name := "hbtest-v0.0.1-test-" + runtime.GOOS + "-" + runtime.GOARCH
	shell(t, out, "tar", "xf", name+".tar.gz")
	program := filepath.Join(out, name, "hbtest")
	if got := shell(t, out, program, "--version"); !strings.Contains(got, "v0.0.1-test") {
		t.Errorf("--version printed %q", got)
	}
	wantLab1Runs(t, program)
}

func TestAFreshCloneInstallsAndServesALabsOwnModule(t *testing.T) {
	work := t.TempDir()
	shell(t, work, testenv.Program(t, "git"), "clone", "--quiet", "file://"+testenv.Root(), "hbtest")
	t.Setenv("GOBIN", filepath.Join(work, "bin"))
	shell(t, filepath.Join(work, "hbtest"), "go", "install", "./cmd/hbtest")

	lab := filepath.Join(work, "mylab")
	if err := os.CopyFS(lab, os.DirFS("testdata/lab")); err != nil {
		t.Fatal(err)
	}
	shell(t, lab, "cp", "../hbtest/go.sum", ".")
	shell(t, lab, "go", "test", "-mod=mod", ".")
	shell(t, lab, "go", "build", "-mod=mod", ".")
	if out := shell(t, lab, "./mylab", "run", "--config", "toy.yaml"); !strings.Contains(out, "2 trials") {
		t.Errorf("with its own drivers it printed\n%s", out)
	}
	if out := shell(t, lab, "./mylab", "run", "--config", "toy.yaml", "--sim"); !strings.Contains(out, "no emulator exists for shifters, sdr") {
		t.Errorf("under --sim it printed\n%s", out)
	}
	wantLab1Runs(t, filepath.Join(work, "bin", "hbtest"))
}
