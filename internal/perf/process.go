package main

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"time"

	"hbtest/internal/experiment"
)

// measured is one whole `hbtest run`, as a process of its own.
type measured struct {
	experiment.Result
	wall      time.Duration
	megabytes float64
}

// shape gives lab1 other numbers of antennas and chains.
func shape(n, m, chains int) []string {
	return []string{
		"--set", fmt.Sprintf("tx={antennas: %d, chains: %d, bits: 6}", n, chains),
		"--set", fmt.Sprintf("rx={antennas: %d, chains: %d, bits: 6}", m, chains),
	}
}

func (b *bench) runLab1(program string, flags ...string) (m measured, err error) {
	out := filepath.Join(b.scratch, "run")
	defer os.RemoveAll(out)
	command := exec.Command(program, append([]string{"run", "--config", "hardware.yaml", "--rig", "lab1", "--calibration", "none", "--json", "--out", out}, flags...)...)
	command.Stderr = os.Stderr
	started := time.Now()
	text, err := command.Output()
	if err != nil {
		return m, fmt.Errorf("hbtest %v: %w", flags, err)
	}
	m.wall, m.megabytes = time.Since(started), peakMegabytes(command.ProcessState)
	return m, json.Unmarshal(text, &m.Result)
}
