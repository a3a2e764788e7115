package cmd

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"testing"

	"hbtest/internal/testenv"
)

func docPages(t *testing.T) map[string]string {
	t.Helper()
	paths, _ := filepath.Glob(filepath.Join(testenv.Root(), "docs", "*.md"))
	pages := map[string]string{}
	for _, path := range append(paths, filepath.Join(testenv.Root(), "README.md")) {
		text, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		pages[path] = strings.ReplaceAll(string(text), "\r\n", "\n")
	}
	return pages
}

var codeBlock = regexp.MustCompile("(?ms)^```(\\w*)\n(.*?)^```$")

// TestTheDocsCommandsRun runs each page's sh and python blocks in order, in an
// empty folder.
func TestTheDocsCommandsRun(t *testing.T) {
	t.Parallel()
	if runtime.GOOS == "windows" {
		t.Skip("needs a POSIX shell")
	}
	self, bin := program(t), t.TempDir()
	if err := os.Symlink(self.Path, filepath.Join(bin, "hbtest")); err != nil {
		t.Fatal(err)
	}
	// The README starts from a clone, and its test command is the one running now.
	fromClone := strings.NewReplacer("go run ./cmd/hbtest", "hbtest", "go test ./...", "true")
	for path, text := range docPages(t) {
		t.Run(filepath.Base(path), func(t *testing.T) {
			t.Parallel()
			dir := t.TempDir()
			for _, block := range codeBlock.FindAllStringSubmatch(text, -1) {
				command, search := exec.CommandContext(t.Context(), "sh", "-ec", fromClone.Replace(block[2])), bin
				switch {
				case block[1] == "python":
					command = exec.CommandContext(t.Context(), testenv.Python(t, "numpy"), "-c", block[2])
				case block[1] != "sh":
					continue
				case strings.Contains(block[2], "python3"):
					search += ":" + filepath.Dir(testenv.Python(t, "numpy"))
				}
				command.Dir, command.Env = dir, slices.Concat(self.Env, []string{"PATH=" + search + ":" + os.Getenv("PATH")})
				if out, err := command.CombinedOutput(); err != nil {
					t.Fatalf("%s\n%v\n%s", block[2], err, out)
				}
			}
		})
	}
}

var (
	commandLine = regexp.MustCompile(`\bhbtest ([a-z]+)((?: +[^ \n` + "`" + `|#]+)*)`)
	longFlag    = regexp.MustCompile(` --([a-z-]+)`)
)

// TestTheDocsNameRealFlags covers the commands that need hardware too, and the
// examples in the help.
func TestTheDocsNameRealFlags(t *testing.T) {
	t.Parallel()
	texts, helps := docPages(t), map[string]string{}
	for _, build := range commands {
		command := build()
		helps[command.Name()], texts["the help of "+command.Name()] = command.UsageString(), command.Example
		if !strings.Contains(command.Example, "hbtest "+command.Name()) {
			t.Errorf("the help of %s has no example", command.Name())
		}
	}
	for where, text := range texts {
		for _, line := range commandLine.FindAllStringSubmatch(text, -1) {
			for _, flag := range longFlag.FindAllStringSubmatch(line[2], -1) {
				help, known := helps[line[1]]
				if known && flag[1] != "help" && !regexp.MustCompile(`(?m)^ +(-\w, )?--`+flag[1]+`\b`).MatchString(help) {
					t.Errorf("%s: %q has no --%s", where, line[0], flag[1])
				}
			}
		}
	}
}

var (
	markdownLink = regexp.MustCompile(`\]\(([^):#]*)(?:#([^)]+))?\)`)
	notInAnchor  = regexp.MustCompile(`[^\pL\pN _-]`)
)

func TestTheDocsLinksLead(t *testing.T) {
	t.Parallel()
	pages := docPages(t)
	for path, text := range pages {
		for _, link := range markdownLink.FindAllStringSubmatch(codeBlock.ReplaceAllString(text, ""), -1) {
			target := path
			if link[1] != "" {
				target = filepath.Join(filepath.Dir(path), link[1])
			}
			_, err := os.Stat(target)
			found := link[2] == ""
			for line := range strings.Lines(pages[target]) {
				title := strings.TrimSpace(strings.TrimLeft(line, "#"))
				found = found || line[0] == '#' && strings.ReplaceAll(strings.ToLower(notInAnchor.ReplaceAllString(title, "")), " ", "-") == link[2]
			}
			if err != nil || !found {
				t.Errorf("%s: the link %s leads nowhere", filepath.Base(path), link[0])
			}
		}
	}
}

func TestCompletionKnowsRigsAndMethods(t *testing.T) {
	t.Parallel()
	for flag, want := range map[string]string{"--rig": "lab1\nphaser\n", "--method": "\ntuned\n", "--estimator": "\nomp\n"} {
		if got := succeed(t, "__complete", "run", flag, "").stdout; !strings.Contains(got, want) {
			t.Errorf("%s completes to %q", flag, got)
		}
	}
	if got := succeed(t, "--version").stdout; !strings.HasPrefix(got, "hbtest version ") {
		t.Errorf("--version prints %q", got)
	}
}
