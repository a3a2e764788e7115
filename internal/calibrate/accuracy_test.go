package calibrate

import (
	"fmt"
	"slices"
	"testing"

	"hbtest/internal/sounding"
)

// BenchmarkAccuracy calibrates new hardware in each iteration, and reports the rms
// errors of the tables and how many calibrations flagged a sound element.
func BenchmarkAccuracy(b *testing.B) {
	for _, c := range []struct {
		name, rig string
		changes   []string
		settings  int
	}{
		{"lab1", "lab1", flawed, 0},
		{"phaser", "phaser", phaserErrors, 0},
		{"phaser-36", "phaser", phaserErrors, 36},
		{"phaser-bits", "phaser", slices.Concat(phaserErrors, flawed[2:]), 60},
	} {
		b.Run(c.name, func(b *testing.B) {
			var w wrongness
			var seed, settings, alarms int
			for b.Loop() {
				seed++
				config := load(b, c.rig, append(slices.Clone(c.changes), fmt.Sprint("sim.hardware_seed=", seed))...)
				result := run(b, Spec{Config: config, Seed: uint64(seed), Settings: c.settings})
				w.add(b, config, result.Calibration)
				settings = max(settings, result.Settings)
				alarms += min(len(result.Calibration.Tx.Faults)+len(result.Calibration.Rx.Faults), 1)
			}
			degrees, decibels := w.rms()
			b.ReportMetric(degrees, "deg")
			b.ReportMetric(decibels, "dB")
			b.ReportMetric(float64(settings), "most-settings")
			b.ReportMetric(float64(alarms), "alarms")
		})
	}
}

// Every capture has a number, those that find the levels too.
func TestPhaserCanBeCalibratedInNinetyCapturesAllTold(t *testing.T) {
	config := load(t, "phaser", phaserErrors...)
	c, err := blank(config, true)
	must(t, err)
	s := &session{calibration: c, seed: 1, warn: func(string) {}}
	_, s.fields[rx], _ = config.Wavefronts()
	must(t, s.plan(36))
	captures := 0
	s.progress = func(string, int, int) {
		s.prober.Sounder.Observe = func(reading *sounding.Reading) error {
			captures = reading.Setting + 1
			return nil
		}
	}
	must(t, s.run(t.Context(), open(t, config, 1)))
	wantTrue(t, config, &Result{Calibration: c}, 1, 0.1)
	if t.Log(captures, "captures"); captures < 36 || captures > 90 {
		t.Error("that is not between the 36 settings and 90")
	}
}
