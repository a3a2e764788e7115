package sim

import (
	"math"
	"slices"

	"hbtest/internal/emulator"
	"hbtest/internal/random"
	"hbtest/internal/units"
)

// Fault is a failure to inject: at random with a Rate, or in a given Trial.
type Fault struct {
	Kind    string         `yaml:"kind" required:"true" oneof:"timeout,disconnect,short-reply,garbled-reply,overflow,dropped-samples,stale-samples,clipping,interference,board-reset" doc:"What goes wrong."`
	Device  string         `yaml:"device" doc:"Where. By default on any device that can fail so."`
	Rate    units.Fraction `yaml:"rate" min:"0" max:"1" doc:"Chance per capture."`
	Trial   int            `yaml:"trial" min:"0" doc:"Strike in this trial, from 1."`
	Setting int            `yaml:"setting" min:"0" doc:"Strike at this setting of that trial, from 1. By default the first."`
	Times   int            `yaml:"times" min:"0" doc:"Strike this many attempts in a row. By default one."`
}

// trainingPurpose keys the captures that a [Fault] with a Trial strikes.
const trainingPurpose = "training"

type injection struct {
	port *port
	kind emulator.Fault
}

// strikes reports whether a fault is due. It is so at most once per capture,
// device and kind, and never before the first capture.
func (w *World) strikes(p *port, kind emulator.Fault) bool {
	key := &w.capture
	if key.purpose == "" || slices.Contains(key.injected, injection{p, kind}) {
		return false
	}
	for i, fault := range w.config.Faults {
		if fault.Kind != string(kind) || fault.Device != "" && fault.Device != p.name {
			continue
		}
		due := key.purpose == trainingPurpose && fault.Trial == key.trial+1 &&
			max(fault.Setting, 1) == key.setting+1 && key.attempt < max(fault.Times, 1)
		if !due && fault.Rate > 0 {
			draw, _ := random.Key(w.scene.Seed, "fault on "+p.name+" in "+key.purpose, i, key.trial, key.setting, key.attempt)
			due = float64(draw>>11)/(1<<53) < float64(fault.Rate)
		}
		if due {
			key.injected = append(key.injected, injection{p, kind})
			p.faults++
			return true
		}
	}
	return false
}

// corrupt acts out the faults that spoil samples, before the converter.
// Each of rows has length + droppedSamples samples, of which length are delivered.
func (w *World) corrupt(p *port, rows [][]complex128, length int) {
	// The middle of a timed capture, and of one period of a repeating one.
	middle := length/4 + w.rng.IntN(length/4+1)
	if w.strikes(p, emulator.DroppedSamples) {
		for _, row := range rows {
			copy(row[middle:], row[middle+droppedSamples:])
		}
	}
	if w.strikes(p, emulator.Interference) {
		burst := min(length/2, length-middle)
		for _, row := range rows {
			level := complex(rms(row)*(0.3+3*w.rng.Float64()), 0)
			for n := range burst {
				row[middle+n] += level * random.Normal(w.rng)
			}
		}
	}
	if w.strikes(p, emulator.Clipping) {
		for _, row := range rows {
			overdrive := complex(2/rms(row), 0)
			for n := range row {
				row[n] *= overdrive
			}
		}
	}
}

// droppedSamples is how many samples a [emulator.DroppedSamples] fault loses.
const droppedSamples = 37

func rms(samples []complex128) float64 {
	power := math.SmallestNonzeroFloat32
	for _, x := range samples {
		power += real(x)*real(x) + imag(x)*imag(x)
	}
	return math.Sqrt(power / float64(len(samples)))
}

// swapStale keeps each capture, and delivers the one before if that fault is due.
func (w *World) swapStale(p *port, signal emulator.Signal) {
	stale := w.strikes(p, emulator.StaleSamples)
	for len(w.previous) < len(signal.Samples) {
		w.previous = append(w.previous, nil)
	}
	for channel, samples := range signal.Samples {
		old := w.previous[channel]
		w.previous[channel] = slices.Clone(samples)
		if stale {
			clear(samples[copy(samples, old):])
		}
	}
}
