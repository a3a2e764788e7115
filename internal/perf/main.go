// Command perf prints the tables of docs/performance.md. Run it from the project's
// top folder, on a quiet machine:
//
//	go run ./internal/perf
package main

import (
	"flag"
	"fmt"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
)

// bench holds what the tables share.
type bench struct {
	// program and pureGo are hbtest, with and without its assembly kernels.
	program, pureGo string
	scratch         string
	python, peer    string
	repeats         int
}

func main() {
	var b bench
	flag.StringVar(&b.python, "python", "/usr/bin/python3", "a Python with NumPy and SciPy on OpenBLAS")
	flag.StringVar(&b.peer, "peer", "../shared/baseline/numpy_baseline.py", "the NumPy program to compare with")
	flag.IntVar(&b.repeats, "repeats", 7, "runs of hbtest per figure, of which the best counts, as for the peer")
	only := flag.String("only", "numpy,floor,growth,durability", "the tables to print")
	flag.Parse()
	log.SetFlags(0)
	if err := b.run(strings.Split(*only, ",")); err != nil {
		log.Fatal("perf: ", err)
	}
}

func (b *bench) run(names []string) (err error) {
	if b.scratch, err = os.MkdirTemp("", "hbtest-perf"); err != nil {
		return err
	}
	defer os.RemoveAll(b.scratch)
	b.program, b.pureGo = filepath.Join(b.scratch, "hbtest"), filepath.Join(b.scratch, "hbtest-noasm")
	for path, tags := range map[string]string{b.program: "", b.pureGo: "noasm"} {
		if out, err := exec.Command("go", "build", "-tags", tags, "-o", path, "./cmd/hbtest").CombinedOutput(); err != nil {
			return fmt.Errorf("go build: %w\n%s", err, out)
		}
	}
	tables := map[string]func() error{"numpy": b.againstNumPy, "floor": b.againstFloor, "growth": b.growth, "durability": b.durability}
	for _, name := range names {
		table, ok := tables[name]
		if !ok {
			return fmt.Errorf("%q is not a table; see -help", name)
		}
		if err := table(); err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
	}
	return nil
}

// heading starts a Markdown table.
func heading(title string, columns ...string) {
	fmt.Printf("\n%s (SIMULATED)\n\n| %s |\n|%s\n", title, strings.Join(columns, " | "), strings.Repeat("---|", len(columns)))
}
