package sim

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"sync"
	"time"

	"gonum.org/v1/gonum/mat"

	"hbtest/driver"
	"hbtest/internal/random"
)

// Scene is what the model needs beside its [Config].
type Scene struct {
	Wiring driver.Wiring
	// Seed draws channels and noise.
	Seed uint64
	// Opening names the occasion, such as "run" or "calibrate". With the seed it
	// draws the chains' new phases, so that a resumed run finds the same ones.
	Opening string
	// Draw fills dst, which is M×N, with a random channel of unit mean gain.
	Draw func(dst *mat.CDense, rng *rand.Rand)
	// Snapshots, if any, are the trials' channels, in order and then over again.
	Snapshots []*mat.CDense
	// PathGain and Noise are in dB: see the rig file's keys of those names.
	PathGain, Noise float64
	// TxTable and RxTable, if set, replace an end's nominal table as the truth.
	TxTable, RxTable driver.Table
	// KnownSource and KnownReceiver hold the gain between each antenna and the
	// fixture; nil where there is none.
	KnownSource, KnownReceiver []complex128
}

// World is the physical model. It is a [driver.Stage], and safe for concurrent use.
type World struct {
	config Config
	scene  Scene
	clock  *clock

	mu      sync.Mutex
	tx, rx  *end
	ports   map[string]*port
	path    driver.Path
	trial   int
	began   time.Time // of the trial, in real time
	channel *mat.CDense
	echo    *mat.CDense
	leakage []complex128 // Kr×Kt; nil for none

	capture captureKey
	played  transmission
	renderer
}

// captureKey keys the noise and the faults of one capture.
type captureKey struct {
	purpose                 string
	trial, setting, attempt int
	// recordings counts the buffers recorded under this key.
	recordings int
	// injected has one entry per fault that has struck under this key.
	injected []injection
}

// New builds a world whose first channel is drawn and whose transmitter is off.
func New(config Config, scene Scene) (*World, error) {
	if err := config.Validate(scene.Wiring); err != nil {
		return nil, err
	}
	w := &World{config: config, scene: scene, clock: newClock(config.RealTime), path: driver.Air, ports: map[string]*port{}}
	w.tx = w.newEnd("tx", scene.Wiring.Tx, config.Tx, scene.TxTable)
	w.rx = w.newEnd("rx", scene.Wiring.Rx, config.Rx, scene.RxTable)
	w.channel = mat.NewCDense(w.rx.truth.Antennas, w.tx.truth.Antennas, nil)
	if config.Echo != nil {
		w.echo = mat.NewCDense(w.rx.truth.Antennas, w.tx.truth.Antennas, nil)
	}
	if config.Leakage != nil {
		rng := random.Stream(config.HardwareSeed, "leakage")
		level := complex(config.Leakage.Amplitude()*w.meanPath(), 0)
		w.leakage = make([]complex128, w.rx.truth.Chains*w.tx.truth.Chains)
		for i := range w.leakage {
			w.leakage[i] = level * random.Phasor(rng)
		}
	}
	w.initRenderer()
	w.enterTrial(0)
	return w, nil
}

// meanPath is the rms gain from one chain to another through random codes.
func (w *World) meanPath() float64 {
	return math.Sqrt(float64(w.tx.truth.AntennasPerChain() * w.rx.truth.AntennasPerChain()))
}

// Clock returns the world's clock, which is virtual unless [Config.RealTime].
func (w *World) Clock() driver.Clock { return w.clock }

// BeginTrial draws the trial's channel.
func (w *World) BeginTrial(ctx context.Context, trial int) error {
	if w.config.Pace > 0 {
		if err := (driver.WallClock{}).Sleep(ctx, w.config.Pace-time.Since(w.began)); err != nil {
			return err
		}
		w.began = time.Now()
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	if trial != w.trial {
		w.enterTrial(trial)
	}
	return ctx.Err()
}

func (w *World) enterTrial(trial int) {
	w.trial = trial
	w.tx.drift(trial)
	w.rx.drift(trial)
	if w.config.Static && len(w.scene.Snapshots) == 0 {
		trial = 0
	}
	if snapshots := w.scene.Snapshots; len(snapshots) > 0 {
		w.channel.Copy(snapshots[trial%len(snapshots)])
	} else {
		w.drawChannel(w.channel, "channel", trial)
	}
	if w.echo != nil {
		w.drawChannel(w.echo, "echo", trial)
	}
}

// retune gives the chains new phases, if the configuration says so.
func (w *World) retune() {
	w.mu.Lock()
	defer w.mu.Unlock()
	if !w.config.Retunes {
		return
	}
	key := &w.capture
	rng := random.Stream(w.scene.Seed, "retune in "+key.purpose, key.trial, key.setting, key.attempt)
	for _, e := range []*end{w.tx, w.rx} {
		for chain := range e.truth.Chains {
			e.phases[chain] = 2 * math.Pi * rng.Float64()
		}
		e.drift(w.trial)
	}
}

// drawChannel draws an independent channel per trial or, with a coherence, turns
// from one independent draw to the next, which keeps the prior's statistics.
func (w *World) drawChannel(dst *mat.CDense, purpose string, trial int) {
	span := max(w.config.Coherence, 1)
	w.scene.Draw(dst, random.Stream(w.scene.Seed, purpose, trial/span))
	if trial%span == 0 {
		return
	}
	next := mat.NewCDense(w.rx.truth.Antennas, w.tx.truth.Antennas, nil)
	w.scene.Draw(next, random.Stream(w.scene.Seed, purpose, trial/span+1))
	sin, cos := math.Sincos(math.Pi / 2 * float64(trial%span) / float64(span))
	data := dst.RawCMatrix().Data
	for i, h := range next.RawCMatrix().Data {
		data[i] = complex(cos, 0)*data[i] + complex(sin, 0)*h
	}
}

// Route connects a path.
func (w *World) Route(_ context.Context, path driver.Path) error {
	if path == driver.KnownSource && w.scene.KnownSource == nil || path == driver.KnownReceiver && w.scene.KnownReceiver == nil {
		return fmt.Errorf("the simulated rig has no %s: %w", path, driver.ErrUnsupported)
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	w.path = path
	return nil
}

// BeginCapture keys the noise and faults of what follows. The purpose of a
// trial's training captures is "training".
func (w *World) BeginCapture(purpose string, trial, setting, attempt int) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.capture = captureKey{purpose: purpose, trial: trial, setting: setting, attempt: attempt, injected: w.capture.injected[:0]}
}

// ApplyIdeal replaces the analog networks by arbitrary factors, laid out as by
// [driver.Frontend.Responses], until it is called with nil. The digital methods
// need it; no hardware can do it.
func (w *World) ApplyIdeal(tx, rx []complex128) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.tx.setIdeal(tx)
	w.rx.setIdeal(rx)
}

// Transmitting reports whether anything is on the air.
func (w *World) Transmitting() bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	return len(w.played.active) > 0 && !w.played.timed
}

// Truth is what only a simulator knows. It is for scoring alone, and is valid
// until the next trial begins.
type Truth struct {
	// Channel is M×N.
	Channel *mat.CDense
	// PathGain and Noise are in dB.
	PathGain, Noise float64
	// Tx and Rx hold the shifters' true tables.
	Tx, Rx *driver.Frontend
	// TxChains and RxChains hold each chain's own gain.
	TxChains, RxChains []complex128
}

// Truth returns the state of the current trial.
func (w *World) Truth() Truth {
	w.mu.Lock()
	defer w.mu.Unlock()
	return Truth{
		Channel: w.channel, PathGain: w.scene.PathGain, Noise: w.scene.Noise, Tx: w.tx.truth, Rx: w.rx.truth,
		TxChains: w.tx.gains[:w.tx.truth.Chains], RxChains: w.rx.gains[:w.rx.truth.Chains],
	}
}
