package main

import (
	"context"
	"fmt"
	"slices"

	"hbtest"
	"hbtest/driver/rig"
	"hbtest/internal/experiment"
	"hbtest/internal/sounding"
	"hbtest/sim"
)

// paced is a trial on emulators that really wait.
type paced struct {
	*experiment.Result
	// seconds is the median from one finished estimate to the next, and overFloor
	// the median of that over the waits that the protocols make unavoidable.
	seconds, overFloor float64
	// bytes and roundTrips are per board update, the self-check's included.
	bytes, roundTrips float64
}

func (b *bench) againstFloor() error {
	heading("Against the floor", "rig", "method", "predicted NMSE", "settings", "trial", "over the floor", "bytes, round trips per setting", "`tuned` is faster by")
	for _, c := range []struct {
		label, rig string
		trials     int
		changes    []string
	}{
		{"`phaser`", "phaser", 200, nil}, {"`sband`", "sband", 200, nil}, {"`sband`, 16 ms serial", "sband", 20, []string{"sim.round_trips.pico=16ms"}},
		{"`quad`", "quad", 200, nil}, {"`xband`", "xband", 200, nil}, {"`usrp`", "usrp", 6, nil},
	} {
		var paper paced
		for _, method := range []string{"paper", "tuned"} {
			config, err := hbtest.Load("hardware.yaml", c.rig, append(c.changes, "sim.real_time=true", fmt.Sprint("training.trials=", c.trials), "training.method="+method)...)
			if err != nil {
				return err
			}
			run, err := runPaced(config)
			if err != nil {
				return fmt.Errorf("%s: %w", c.rig, err)
			}
			label, gain := "", fmt.Sprintf("%.1f×", paper.seconds/run.seconds)
			if method == "paper" {
				paper, label, gain = run, c.label, ""
			}
			fmt.Printf("| %s | `%s` | %.2f dB | %d | %s | **%+.1f%%** | %.0f, %.1f | %s |\n",
				label, method, *run.PredictedNMSE, run.Settings, milliseconds(run.seconds), 100*(run.overFloor-1), run.bytes, run.roundTrips, gain)
		}
	}
	return nil
}

func runPaced(config *rig.Config) (run paced, err error) {
	var world *sim.World
	var first, last sim.Usage
	var seconds, ratios []float64
	var captures, lastCaptures, firstCaptures int
	var ended float64
	run.Result, err = experiment.Run(context.Background(), experiment.Spec{Config: config, Simulate: true, Seed: 1, Calibration: "none"}, experiment.Observer{
		Opened:   func(r *rig.Rig) error { world = r.World; return nil },
		Captured: func(*sounding.Reading) error { captures++; return nil },
		Measured: func(trial *experiment.Trial, result *experiment.Result) error {
			usage, now := world.Usage(), result.Seconds.Total
			if trial.Index == 0 {
				first, firstCaptures = usage, captures
			} else {
				seconds, ratios = append(seconds, now-ended), append(ratios, (now-ended)/(usage.Waited-last.Waited).Seconds())
			}
			last, lastCaptures, ended = usage, captures, now
			return nil
		},
	})
	if err != nil {
		return run, err
	}
	settings := float64(lastCaptures - firstCaptures)
	run.bytes, run.roundTrips = float64(last.Bytes-first.Bytes)/settings, float64(last.RoundTrips-first.RoundTrips)/settings
	run.seconds, run.overFloor = median(seconds), median(ratios)
	return run, nil
}

func median(values []float64) float64 { return slices.Sorted(slices.Values(values))[len(values)/2] }
