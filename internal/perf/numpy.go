package main

import (
	"encoding/json"
	"fmt"
	"math"
	"os"
	"os/exec"
	"slices"
	"strings"
)

// steps are the times that the peer and result.json both give, in seconds.
type steps struct {
	Design        float64 `json:"design"`
	FirstEstimate float64 `json:"first_estimate"`
	NextEstimate  float64 `json:"next_estimate"`
}

func (b *bench) againstNumPy() error {
	heading("Against NumPy: times as fast, with our time", "size, chains, energy", "build", "`design`", "`first_estimate`", "`next_estimate`", "peak memory")
	for _, size := range []struct{ n, m, chains, decibels, trials int }{{32, 16, 8, 40, 100}, {64, 32, 16, 40, 30}, {256, 64, 16, 50, 2}} {
		peer, peerMegabytes, err := b.runPeer(size.n, size.m, size.chains, math.Pow10(size.decibels/10))
		if err != nil {
			return err
		}
		label := fmt.Sprintf("%d×%d, %d, %d dB", size.n, size.m, size.chains, size.decibels)
		fmt.Printf("| %s | NumPy | %s | %s | %s | %.0f MB |\n", label, milliseconds(peer.Design), milliseconds(peer.FirstEstimate), milliseconds(peer.NextEstimate), peerMegabytes)
		flags := append(shape(size.n, size.m, size.chains), "--method", "paper", "--energy", fmt.Sprint(size.decibels, "dB"), "--trials", fmt.Sprint(size.trials))
		for _, build := range [][2]string{{"hbtest", b.program}, {"pure Go", b.pureGo}} {
			best, megabytes, err := b.bestSteps(build[1], flags)
			if err != nil {
				return err
			}
			fmt.Printf("| | %s | %s | %s | %s | %.0f MB |\n", build[0], ratio(peer.Design, best.Design), ratio(peer.FirstEstimate, best.FirstEstimate), ratio(peer.NextEstimate, best.NextEstimate), megabytes)
		}
	}
	return nil
}

func (b *bench) runPeer(n, m, chains int, energy float64) (times steps, megabytes float64, err error) {
	command := exec.Command(b.python, b.peer, fmt.Sprint(n), fmt.Sprint(m), fmt.Sprint(chains), fmt.Sprint(energy))
	// These would hold OpenBLAS to an old kernel.
	command.Env = slices.DeleteFunc(os.Environ(), func(variable string) bool {
		return strings.HasPrefix(variable, "OPENBLAS_CORETYPE=") || strings.HasPrefix(variable, "OPENBLAS_L2_SIZE=")
	})
	command.Stderr = os.Stderr
	text, err := command.Output()
	if err != nil {
		return times, 0, fmt.Errorf("%s: %w; see -peer and -python", b.peer, err)
	}
	return times, peakMegabytes(command.ProcessState), json.Unmarshal(text, &times)
}

// bestSteps takes each step's least time. Every run is a new process.
func (b *bench) bestSteps(program string, flags []string) (best steps, megabytes float64, err error) {
	best = steps{math.Inf(1), math.Inf(1), math.Inf(1)}
	for range b.repeats {
		run, err := b.runLab1(program, flags...)
		if err != nil {
			return best, 0, err
		}
		s := run.Seconds
		best = steps{min(best.Design, s.Design), min(best.FirstEstimate, *s.FirstEstimate), min(best.NextEstimate, *s.NextEstimate)}
		megabytes = max(megabytes, run.megabytes)
	}
	return best, megabytes, nil
}

func milliseconds(seconds float64) string {
	if seconds == 0 {
		return "–"
	}
	if seconds >= 0.9995 {
		return fmt.Sprintf("%.3g s", seconds)
	}
	return fmt.Sprintf("%.3g ms", seconds*1e3)
}

func ratio(theirs, ours float64) string {
	if theirs == 0 {
		return milliseconds(ours)
	}
	return fmt.Sprintf("**%.1f×** (%s)", theirs/ours, milliseconds(ours))
}
