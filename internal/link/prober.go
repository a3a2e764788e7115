package link

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/cmplx"

	"hbtest/driver"
	"hbtest/driver/rig"
	"hbtest/internal/cmat"
	"hbtest/internal/sounding"
	"hbtest/internal/units"
)

// defaultSNR is a prober's unless another is asked for.
const defaultSNR units.Decibels = 30

// ProbeOptions say how [Probe] is to start. The zero value probes the air at 30 dB.
type ProbeOptions struct {
	// Path is routed first. By default it is [driver.Air].
	Path driver.Path
	// SNR is the least that is wanted: see [Prober.SNR].
	SNR units.Decibels
	// Tx and Rx are the tables that are believed. By default they are nominal.
	Tx, Rx *driver.Frontend
	// Observe, if set, sees every capture that is accepted.
	Observe func(*sounding.Reading) error
	// Warn, if set, is told what casts doubt on the numbers.
	Warn func(string)
	// Incoherent accepts a rig whose phase jumps between captures, for work that
	// needs only magnitudes.
	Incoherent bool
}

// Prober takes readings with no plan and no stated levels. It has found the
// attenuation, the gain, the noise and the chains' delays, and carries the phase
// reference. The transmitter may stay on until [Prober.Rest].
type Prober struct {
	// Sounder is ready for bursts of the caller's own.
	Sounder *sounding.Sounder

	rig     *rig.Rig
	options ProbeOptions
	path    driver.Path
	// key is that of the next capture.
	key sounding.Key
	// ideal sends every setting past the shifters, as the digital methods do.
	ideal bool

	pathLevels
	// leakage is a Kr×Kt matrix of amplitude gains. txGains and rxGains are the
	// chains' own. Each is nil where there is nothing to correct.
	leakage, txGains, rxGains []complex128
	// txHeard and rxHeard are the readings that the gains were last fitted to.
	txHeard, rxHeard []complex128

	// stepNoise is the power of the converter's rounding, of full scale 1; 0 until
	// two samples have differed.
	stepNoise float64
	// spread is the standard error of the chains' phases, as last aligned.
	spread units.Angle

	amplitudes, readings [][]complex128
}

// pathLevels is what has been found of the routed path. Powers and gains are
// referred to no attenuation and 0 dB of receive gain.
type pathLevels struct {
	// noise is a chain's per sample. total is the mean gain from chain to chain
	// through random codes, and wanted is that without the leakage.
	noise, total, wanted float64
	// passed is the mean power of the receive shifters while the noise was heard.
	passed float64
	// cable is the phase reference's gain; 0 without one.
	cable float64
	view  pathView
}

// Probe routes a path and finds its levels. It starts at the transmitter's least
// power and never passes the ceiling. The rig's first trial must have begun.
func Probe(ctx context.Context, r *rig.Rig, options ProbeOptions) (*Prober, error) {
	p := newProber(r, options)
	return p, p.stage(ctx, func() error {
		if err := p.Route(ctx, p.options.Path); err != nil || options.Incoherent {
			return err
		}
		return p.checkLock(ctx)
	})
}

func newProber(r *rig.Rig, options ProbeOptions) *Prober {
	if options.Path == "" {
		options.Path = driver.Air
	}
	if options.SNR == 0 {
		options.SNR = defaultSNR
	}
	if options.Tx == nil {
		options.Tx = r.Wiring().Tx.Frontend
	}
	if options.Rx == nil {
		options.Rx = r.Wiring().Rx.Frontend
	}
	if options.Warn == nil {
		options.Warn = func(string) {}
	}
	p := &Prober{rig: r, options: options, path: driver.Air}
	p.Sounder = sounding.New(r.Rig, sounding.Levels{PilotCycles: 1, ChipLength: minChipLength})
	p.Sounder.Observe, p.Sounder.Peak = options.Observe, r.Wiring().Ceiling.Peak
	return p
}

// Route connects a path and finds its levels afresh. Leakage and the chains'
// gains, as far as they are known, are still corrected for.
func (p *Prober) Route(ctx context.Context, path driver.Path) error {
	if err := p.connect(ctx, path); err != nil {
		return err
	}
	if err := p.findGain(ctx); err != nil {
		return err
	}
	return p.findPower(ctx)
}

// connect routes a path, unless it is in place for good.
func (p *Prober) connect(ctx context.Context, path driver.Path) error {
	p.path = path
	if path == driver.KnownSource && p.rig.Config.SourceInPlace && p.rig.World == nil {
		path = driver.Air
	}
	return p.rig.Route(ctx, path)
}

// Rest mutes the transmitter: see [sounding.Sounder.Rest].
func (p *Prober) Rest(ctx context.Context) error {
	return p.Sounder.RestAt(ctx, p.next("rest"))
}

// SNR is a reading's mean power in dB, for one chain's weight of 1 through random
// codes, and without the leakage once that is removed. It is less than was asked
// for if the ceiling allows no more.
func (p *Prober) SNR() float64 { return units.DB(p.wanted) + p.Scale() }

// Scale is the level of a reading in dB, for a weight of 1 through a gain of 1
// from full scale at no attenuation to full scale at 0 dB of receive gain.
func (p *Prober) Scale() float64 {
	return units.DB(math.Pow(p.drive(), 2)*float64(p.Sounder.Levels.PilotLength())/p.noise) - p.Sounder.Levels.Attenuation
}

// Noise is a chain's noise per sample, in dB of full scale at 0 dB of receive gain.
func (p *Prober) Noise() float64 { return units.DB(p.noise) }

// PathGain is roughly the mean gain per antenna pair, in dB, on the air.
func (p *Prober) PathGain() float64 { return units.DB(p.wanted / p.paths()) }

// paths counts the ways from one chain to another.
func (p *Prober) paths() float64 {
	return float64(p.options.Tx.AntennasPerChain() * p.options.Rx.AntennasPerChain())
}

// drive is the pilot's amplitude for a weight of 1.
func (p *Prober) drive() float64 {
	weakest := 1.0
	for _, gain := range p.txGains {
		weakest = min(weakest, cmplx.Abs(gain))
	}
	return weakest * p.Sounder.Peak * sounding.PilotBackOff / sounding.PilotCrest
}

func (p *Prober) next(purpose string) sounding.Key {
	key := p.key
	key.Purpose = purpose
	p.key.Setting++
	return key
}

func (p *Prober) burst(tx, rx driver.Setting) sounding.Burst {
	if p.ideal {
		return sounding.Burst{IdealTx: p.options.Tx.Responses(nil, tx), IdealRx: p.options.Rx.Responses(nil, rx)}
	}
	return sounding.Burst{Tx: tx, Rx: rx}
}

// Read applies a setting and sends one slot for each row of weights: one weight
// per transmit chain, of modulus up to 1. It returns a row per slot with a reading
// per receive chain, whose noise has variance 1 on average. The rows are valid
// until the next call. The purpose names the capture.
func (p *Prober) Read(ctx context.Context, purpose string, tx, rx driver.Setting, weights [][]complex128) ([][]complex128, error) {
	reading, err := p.sound(ctx, purpose, p.burst(tx, rx), weights)
	if err != nil {
		return nil, err
	}
	p.readings = rows(p.readings, len(weights), p.options.Rx.Chains)
	scale := complex(units.Decibels(p.Scale()).Amplitude(), 0)
	for slot, row := range p.readings {
		p.gains(row, reading.Slots[slot], weights[slot])
		cmat.Scale(scale, row)
	}
	return p.readings, nil
}

// Transfer is [Prober.Read] with each transmit chain alone in turn: element [j][k]
// is the reading from transmit chain j on receive chain k.
func (p *Prober) Transfer(ctx context.Context, purpose string, tx, rx driver.Setting) ([][]complex128, error) {
	return p.Read(ctx, purpose, tx, rx, eachAlone(p.options.Tx.Chains))
}

// sound sends weights. If the receiver clips, it trades amplitude for length,
// which leaves the readings' scale and phase as they were.
func (p *Prober) sound(ctx context.Context, purpose string, burst sounding.Burst, weights [][]complex128) (*sounding.Reading, error) {
	s, chains := p.Sounder, p.options.Tx.Chains
	p.amplitudes = rows(p.amplitudes, len(weights), chains)
	burst.Slots = p.amplitudes
	const maxBackOffs = 3
	for backOffs := 0; ; backOffs++ {
		drive := complex(p.drive(), 0)
		for slot, row := range weights {
			if len(row) != chains {
				return nil, fmt.Errorf("a slot has %d weights, and the rig has %d transmit chains", len(row), chains)
			}
			for chain, weight := range row {
				burst.Slots[slot][chain] = weight * drive / gainOf(p.txGains, chain)
			}
		}
		reading, err := s.Sound(ctx, p.next(purpose), burst)
		if !errors.Is(err, sounding.ErrClipping) || backOffs == maxBackOffs || 4*s.Levels.FrameLength(len(weights)) > sounding.MaxFrame {
			return reading, err
		}
		s.Peak /= 2
		s.Levels.PilotCycles *= 4
	}
}

// gains sets dst to the corrected amplitude gain to each chain, for a slot's weights.
func (p *Prober) gains(dst, amplitudes, weights []complex128) {
	levels := p.Sounder.Levels
	scale := complex(1/(p.drive()*units.Decibels(levels.Gain-levels.Attenuation).Amplitude()), 0)
	correct(dst, amplitudes, weights, scale, p.leakage, p.txGains, p.rxGains)
}

func eachAlone(chains int) [][]complex128 {
	weights := rows(nil, chains, chains)
	for chain, row := range weights {
		row[chain] = 1
	}
	return weights
}

// rows returns count rows of that length, reusing those of buffer.
func rows(buffer [][]complex128, count, length int) [][]complex128 {
	for buffer = buffer[:cap(buffer)]; len(buffer) < count; {
		buffer = append(buffer, nil)
	}
	for i := range count {
		if len(buffer[i]) != length {
			buffer[i] = make([]complex128, length)
		}
	}
	return buffer[:count]
}
