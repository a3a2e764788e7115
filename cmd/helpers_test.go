package cmd

import (
	"bytes"
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"hbtest/internal/experiment"
	"hbtest/internal/testenv"
)

// asProgram makes the test binary act as hbtest, for tests that need a process.
const asProgram = "HBTEST_TEST_AS_PROGRAM"

func TestMain(m *testing.M) {
	if os.Getenv(asProgram) != "" {
		Main()
	}
	// No rig file or device lock of the developer's may take part.
	home, err := os.MkdirTemp("", "hbtest-home")
	if err != nil {
		panic(err)
	}
	for name, value := range map[string]string{"HBTEST_CONFIG": "", "XDG_CONFIG_HOME": home, "HBTEST_LOCK_DIR": home} {
		if err := os.Setenv(name, value); err != nil {
			panic(err)
		}
	}
	status := m.Run()
	_ = os.RemoveAll(home)
	os.Exit(status)
}

// program returns a command that runs hbtest as a process of its own.
func program(t testing.TB, args ...string) *exec.Cmd {
	t.Helper()
	self, err := os.Executable()
	if err != nil {
		t.Fatal(err)
	}
	command := exec.CommandContext(t.Context(), self, args...)
	command.Env = append(os.Environ(), asProgram+"=1")
	return command
}

// outcome is what one command line gave.
type outcome struct {
	status         int
	stdout, stderr string
}

// call runs one command line in this process.
func call(t testing.TB, args ...string) outcome {
	t.Helper()
	var stdout, stderr bytes.Buffer
	status := execute(t.Context(), args, strings.NewReader(""), &stdout, &stderr)
	return outcome{status, stdout.String(), stderr.String()}
}

// succeed is call, and fails the test unless the status is 0.
func succeed(t testing.TB, args ...string) outcome {
	t.Helper()
	got := call(t, args...)
	if got.status != 0 {
		t.Fatalf("hbtest %s: status %d\n%s%s", strings.Join(args, " "), got.status, got.stdout, got.stderr)
	}
	return got
}

// wantError fails the test unless the status is as given and standard error holds each part.
func (o outcome) wantError(t testing.TB, status int, parts ...string) {
	t.Helper()
	if o.status != status {
		t.Errorf("status %d, want %d; standard error: %s", o.status, status, o.stderr)
	}
	for _, part := range parts {
		if !strings.Contains(o.stderr, part) {
			t.Errorf("standard error lacks %q: %s", part, o.stderr)
		}
	}
}

// runResult runs `hbtest run` into a new folder, and returns its result and the folder.
func runResult(t testing.TB, args ...string) (*experiment.Result, string) {
	t.Helper()
	dir := filepath.Join(t.TempDir(), "run")
	got := succeed(t, append([]string{"run", "--json", "--out", dir}, args...)...)
	result := new(experiment.Result)
	if err := json.Unmarshal([]byte(got.stdout), result); err != nil {
		t.Fatalf("standard output is not JSON alone: %v\n%s", err, got.stdout)
	}
	return result, dir
}

// rigFile writes a rig file with one rig, "test", whose keys are given unindented.
func rigFile(t testing.TB, keys string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "hardware.yaml")
	text := "rigs:\n  test:\n    " + strings.ReplaceAll(strings.TrimSpace(keys), "\n", "\n    ") + "\n"
	if err := os.WriteFile(path, []byte(text), 0o644); err != nil {
		t.Fatal(err)
	}
	return path
}

// smallRig holds the keys of a simulated rig that is quick to run.
const smallRig = `
tx: {antennas: 4, chains: 2, bits: 6}
rx: {antennas: 4, chains: 2, bits: 6}
prior: {rho: 0.8, theta: 0.7rad}
`

// numpy runs a Python script with NumPy imported as np, and returns what it prints.
func numpy(t testing.TB, script string, args ...string) string {
	t.Helper()
	command := exec.CommandContext(t.Context(), testenv.Python(t, "numpy"), append([]string{"-c", "import json, sys\nimport numpy as np\n" + script}, args...)...)
	out, err := command.CombinedOutput()
	if err != nil {
		t.Fatalf("python: %v\n%s", err, out)
	}
	return strings.TrimSpace(string(out))
}
