// Command release builds an archive of hbtest for each supported platform.
//
//	go run ./internal/release -version v1.0.0
package main

import (
	"crypto/sha256"
	"errors"
	"flag"
	"fmt"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
)

// platforms are the supported GOOS/GOARCH. linux/arm is built for ARMv6, which
// every Raspberry Pi runs.
var platforms = []string{"linux/amd64", "linux/arm64", "linux/arm", "darwin/amd64", "darwin/arm64", "windows/amd64"}

// shipped are the files and folders that go beside the program.
var shipped = []string{"README.md", "hardware.yaml", "docs"}

func main() {
	version := flag.String("version", "", "the release's name (default what git describes)")
	out := flag.String("out", "dist", "the folder for the archives")
	only := flag.String("only", strings.Join(platforms, ","), "the platforms to build")
	flag.Parse()
	log.SetFlags(0)
	if err := release(*version, *out, strings.Split(*only, ",")); err != nil {
		log.Fatal("release: ", err)
	}
}

func release(version, out string, targets []string) error {
	if version == "" {
		described, err := exec.Command("git", "describe", "--tags", "--always", "--dirty").Output()
		if err != nil {
			return fmt.Errorf("git describe: %w; give -version", err)
		}
		version = strings.TrimSpace(string(described))
	}
	if err := os.MkdirAll(out, 0o755); err != nil {
		return err
	}
	var sums []byte
	for _, target := range targets {
		if !slices.Contains(platforms, target) {
			return fmt.Errorf("%q is not one of %v", target, platforms)
		}
		name, archive, err := build(version, target)
		if err == nil {
			err = os.WriteFile(filepath.Join(out, name), archive, 0o644)
		}
		if err != nil {
			return fmt.Errorf("%s: %w", target, err)
		}
		fmt.Println(filepath.Join(out, name))
		sums = fmt.Appendf(sums, "%x  %s\n", sha256.Sum256(archive), name)
	}
	return os.WriteFile(filepath.Join(out, "SHA256SUMS"), sums, 0o644)
}

// build returns one platform's archive and its file name.
func build(version, target string) (name string, archive []byte, err error) {
	system, processor, _ := strings.Cut(target, "/")
	staging, err := os.MkdirTemp("", "hbtest-release")
	if err != nil {
		return "", nil, err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(staging)) }()
	name = fmt.Sprintf("hbtest-%s-%s-%s", version, system, processor)
	dir := filepath.Join(staging, name)
	compile := exec.Command("go", "build", "-ldflags", "-s -w -X hbtest/internal/version.release="+version, "-o", dir+string(filepath.Separator), "./cmd/hbtest")
	compile.Env = append(os.Environ(), "CGO_ENABLED=0", "GOOS="+system, "GOARCH="+processor, "GOARM=6")
	compile.Stderr = os.Stderr
	if err := compile.Run(); err != nil {
		return "", nil, err
	}
	for _, path := range shipped {
		if err := copyPath(filepath.Join(dir, path), path); err != nil {
			return "", nil, err
		}
	}
	if system == "windows" {
		archive, err = zipped(os.DirFS(staging))
		return name + ".zip", archive, err
	}
	archive, err = tarred(os.DirFS(staging))
	return name + ".tar.gz", archive, err
}

func copyPath(dst, src string) error {
	if info, err := os.Stat(src); err == nil && info.IsDir() {
		return os.CopyFS(dst, os.DirFS(src))
	}
	content, err := os.ReadFile(src)
	if err != nil {
		return err
	}
	return os.WriteFile(dst, content, 0o644)
}
