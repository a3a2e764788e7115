//go:build install

// These tests compile the whole program several times over, so they have a tag of
// their own, which .ci/run sets.

package main

import (
	"go/ast"
	"go/parser"
	"go/token"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"golang.org/x/tools/go/packages"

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

// TestEveryPlatformTypeChecks stands in for five more builds, of a minute each.
func TestEveryPlatformTypeChecks(t *testing.T) {
	for _, platform := range platforms {
		system, processor, _ := strings.Cut(platform, "/")
		loaded, err := packages.Load(&packages.Config{
			Mode: packages.LoadAllSyntax, Dir: testenv.Root(), Env: append(os.Environ(), "CGO_ENABLED=0", "GOOS="+system, "GOARCH="+processor),
			ParseFile: parseOwnBodies,
		}, "./cmd/hbtest")
		if err != nil {
			t.Fatal(err)
		}
		for loadedPackage := range packages.Postorder(loaded) {
			if strings.HasPrefix(loadedPackage.PkgPath, "hbtest") && len(loadedPackage.Errors) > 0 {
				t.Errorf("%s: %v", platform, loadedPackage.Errors)
			}
		}
	}
}

// parseOwnBodies leaves out the function bodies of other modules, which saves most of the time.
func parseOwnBodies(files *token.FileSet, name string, source []byte) (*ast.File, error) {
	file, err := parser.ParseFile(files, name, source, parser.SkipObjectResolution)
	if err == nil && !strings.HasPrefix(name, testenv.Root()) {
		for _, declaration := range file.Decls {
			if function, ok := declaration.(*ast.FuncDecl); ok {
				function.Body = nil
			}
		}
	}
	return file, err
}

func TestThisPlatformsArchiveRuns(t *testing.T) {
	out := t.TempDir()
	t.Chdir(testenv.Root())
	if err := release("v0.0.1-test", out, []string{runtime.GOOS + "/" + runtime.GOARCH}); err != nil {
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
