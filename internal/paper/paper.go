// Package paper makes the numerical figures of Mirzaei, ShahbazPanahi, Sohrabi
// and Adve, "Hybrid Analog and Digital Beamforming Design for Channel Estimation
// in Correlated Massive MIMO Systems", on simulated rigs, and checks what the
// paper's text says about them.
package paper

import (
	"context"
	"fmt"
	"slices"

	"hbtest/driver/rig"
	"hbtest/internal/experiment"
	"hbtest/internal/sweep"
	"hbtest/training"
)

// DefaultTrials is the number of trials at each point of the 32×16 figures.
const DefaultTrials = 80

// rigText holds the paper's table of parameters, and what it leaves open.
const rigText = `
rigs:
  paper:
    frequency: 2 GHz
    tx: {antennas: 32, chains: 8, bits: 8}
    rx: {antennas: 16, chains: 8, bits: 8}
    prior: {rho: 0.8, theta: 0.7rad}
    training: {energy: 64}
    data: {streams: 4, power: 10dB, speed: 50km/h, bandwidth: 1.5 MHz}
`

const (
	energies     = "energy=-20dB:50dB:10dB"
	correlations = "rho=0,0.1,0.2:0.8:0.2,0.9,0.95,0.99"
	slotCaps     = "slots=4,8,16,24,32,48,64"
)

var largeArrays = []string{"tx.antennas=64", "rx.antennas=32", "tx.chains=16", "rx.chains=16", "data.streams=8"}

// Options say how the figures are made.
type Options struct {
	// Trials is per point. The 64×32 figures, whose channels have four times the
	// entries, get a quarter of them.
	Trials int
	Seed   uint64
}

func (o Options) largeTrials() int { return max(o.Trials/4, 2) }

// Paper is the sweeps behind the figures.
type Paper struct {
	options Options
	config  *rig.Config

	energy, slots, rho, largeEnergy, largeRho, fourChains, twoStreams *study
}

// study is one sweep, with its rows once it has run.
type study struct {
	name string
	grid *sweep.Grid
	rows []sweep.Row
}

// New lays out the sweeps. It does no work.
func New(options Options) (*Paper, error) {
	file, err := rig.Parse("the paper's rig", ".", rigText)
	if err != nil {
		return nil, err
	}
	p := &Paper{options: options}
	if p.config, err = file.Rig(""); err != nil {
		return nil, err
	}
	five := []training.Method{training.Digital, training.Paper, training.DigitalEqual, training.Equal, training.MOAltMin}
	add := func(name, vary string, methods []training.Method, trials int, changes ...string) *study {
		s := &study{name: name}
		if err != nil {
			return s
		}
		spec := experiment.Spec{Seed: options.Seed}
		if spec.Config, err = p.config.With(append(changes, fmt.Sprint("training.trials=", trials))...); err == nil {
			s.grid, err = sweep.NewGrid(spec, sweep.Request{Vary: []string{vary}, Methods: methods})
		}
		return s
	}
	p.energy = add("energy", energies, five, options.Trials)
	p.slots = add("slots", slotCaps, five, options.Trials)
	p.rho = add("rho", correlations, five, options.Trials)
	p.largeEnergy = add("energy-64x32", energies, five[:4], options.largeTrials(), largeArrays...)
	p.largeRho = add("rho-64x32", correlations, five[:4], options.largeTrials(), slices.Concat(largeArrays, []string{"training.energy=38dB"})...)
	p.fourChains = add("energy-4-chains", energies, five[:4], options.Trials, "tx.chains=4", "rx.chains=4")
	p.twoStreams = add("energy-2-streams", energies, five[:4], options.Trials, "data.streams=2")
	return p, err
}

// studies lists the slowest first, so that the time left is not understated.
func (p *Paper) studies() []*study {
	return []*study{p.largeEnergy, p.largeRho, p.energy, p.slots, p.rho, p.fourChains, p.twoStreams}
}

// Trials counts the trials of all sweeps.
func (p *Paper) Trials() (trials int) {
	for _, s := range p.studies() {
		trials += s.grid.TrialsLeft(nil)
	}
	return trials
}

// Run does the sweeps, checks the claims, and writes all into a folder.
func (p *Paper) Run(ctx context.Context, dir string, options sweep.Options) (_ *Result, err error) {
	for _, s := range p.studies() {
		if s.rows, err = s.grid.Run(ctx, options); err != nil {
			return nil, err
		}
	}
	designs, err := p.design(ctx)
	if err != nil {
		return nil, err
	}
	return p.write(dir, p.sections(designs))
}

// curve returns one method's rows, named as in the paper's legends.
func (s *study) curve(method training.Method) sweep.Curve {
	c := s.grid.Curve(s.rows, method)
	c.Name = map[training.Method]string{
		training.Digital: "water-filling, digital", training.Paper: "water-filling, hybrid",
		training.DigitalEqual: "equal power, digital", training.Equal: "equal power, hybrid",
		training.MOAltMin: "water-filling, hybrid, MO-AltMin",
	}[method]
	return c
}

func (p *Paper) assumptions() []string {
	return []string{
		"The phase of ρ is 0.7 rad, and S[i][j] = |ρ|^|j−i|·exp(jθ(j−i)). The paper gives no θ, and its ρ^|i−j| is not Hermitian for a complex ρ.",
		"Phase shifters have 8 bits, which stands for the paper's unquantized ones. The hardware is otherwise ideal, and all noise arises at the antennas.",
		"Both ends have N_RF chains: 8 at 32×16, and 16 at 64×32.",
		"An energy of 64 is linear (18.06 dB), and the 64×32 figures over |ρ| use exactly 38 dB.",
		"The paper's axes are not known. Energy runs from −20 to 50 dB: very low is −20 dB, medium or practical is 0 to 30 dB, and high is 50 dB. " +
			"|ρ| runs from 0 to 0.99: low is up to 0.1, the paper's own example of it, and high is from 0.8. Q runs from 4 to 64, and M from 8 to 128.",
		"The data power is 10 dB over the noise, split equally among the streams. The paper gives none, and every spectral efficiency depends on it.",
		"Data beams are the estimate's strongest singular vectors: exact for the digital curves, and within the span of the analog networks for the hybrid ones.",
		"η counts the slots that each scheme sends, and is 1 for perfect knowledge. The logarithm is to base 2.",
		"The precoder is an eigenvector of St itself. The paper's formula, read literally, conjugates it, which loses accuracy unless θ is 0.",
		"NMSE is the summed squared error over the summed squared channel, in the Frobenius norm.",
		fmt.Sprintf("Each point has %d trials (%d at 64×32), with seed %d and the same channels for every curve. The paper gives no number.",
			p.options.Trials, p.options.largeTrials(), p.options.Seed),
	}
}
