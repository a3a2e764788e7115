package main

import (
	"context"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"time"

	"hbtest"
)

func (b *bench) growth() error {
	heading("Growth of a whole run", "what grows", "from", "to", "work", "time", "peak memory")
	equal := []string{"--method", "equal", "--energy", "40dB", "--trials", "20"}
	for _, c := range []struct {
		label    string
		from, to []string
	}{
		{"trials, `lab1`", []string{"--trials", "100"}, []string{"--trials", "1000"}},
		{"slots, 128×32", slices.Concat(shape(128, 32, 8), equal, []string{"--slots", "50"}), slices.Concat(shape(128, 32, 8), equal, []string{"--slots", "500"})},
		{"antennas, 32×16 to 320×16", slices.Concat(shape(32, 16, 8), equal), slices.Concat(shape(320, 16, 8), equal)},
	} {
		from, err := b.runLab1(b.program, c.from...)
		if err != nil {
			return err
		}
		to, err := b.runLab1(b.program, c.to...)
		if err != nil {
			return err
		}
		fmt.Printf("| %s | %s | %s | %.0f× | **%.1f×** | **%.1f×** |\n", c.label, from, to,
			float64(to.Trials*to.Slots)/float64(from.Trials*from.Slots), to.wall.Seconds()/from.wall.Seconds(), to.megabytes/from.megabytes)
	}

	heading("A whole run at 256×64, 16 chains, 50 dB and 10 trials", "method", "run", "predicted NMSE", "measured NMSE")
	for _, method := range []string{"paper", "tuned"} {
		run, err := b.runLab1(b.program, append(shape(256, 64, 16), "--method", method, "--energy", "50dB", "--trials", "10")...)
		if err != nil {
			return err
		}
		predicted := fmt.Sprintf("%.2f dB", *run.PredictedNMSE)
		if run.PredictionError != nil {
			predicted += fmt.Sprintf(" ± %.3f, sampled", *run.PredictionError)
		}
		fmt.Printf("| `%s` | %s | %s | %.2f dB |\n", method, run, predicted, *run.NMSE)
	}
	return nil
}

func (m measured) String() string {
	return fmt.Sprintf("%.2f s, %.0f MB", m.wall.Seconds(), m.megabytes)
}

// durability compares a run that keeps a folder with one that keeps nothing.
func (b *bench) durability() error {
	const trials = 100_000
	heading("Small trials, 4×4 with 2 chains", "10,000 trials", "100,000 trials", "share of the time that the run folder takes")
	var runs [2]measured
	for i, count := range []int{trials / 10, trials} {
		var err error
		if runs[i], err = b.runLab1(b.program, append(shape(4, 4, 2), "--trials", fmt.Sprint(count))...); err != nil {
			return err
		}
	}
	config, err := hbtest.Load("hardware.yaml", "lab1", "tx={antennas: 4, chains: 2, bits: 6}", "rx={antennas: 4, chains: 2, bits: 6}", fmt.Sprint("training.trials=", trials))
	if err != nil {
		return err
	}
	best := [2]float64{math.Inf(1), math.Inf(1)}
	for round := range 4 {
		out := []string{"", filepath.Join(b.scratch, "kept")}[round%2]
		started := time.Now()
		if _, err := hbtest.Run(context.Background(), config, hbtest.Options{Calibration: "none", Out: out}); err != nil {
			return err
		}
		best[round%2] = min(best[round%2], time.Since(started).Seconds())
		if err := os.RemoveAll(out); err != nil {
			return err
		}
	}
	fmt.Printf("| %s | %s | **%.0f%%** |\n", runs[0], runs[1], 100*(1-best[0]/best[1]))
	return nil
}
