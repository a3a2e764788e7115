package link

import (
	"context"

	"gonum.org/v1/gonum/mat"

	"hbtest/driver"
	"hbtest/internal/cmat"
	"hbtest/internal/random"
	"hbtest/internal/units"
)

// sweepMargin is the reference sweep's SNR over that of the set-up, which is
// above that of the strongest training slot.
const sweepMargin units.Decibels = 3

// referenceSweep sounds the whole channel with orthogonal beams, and solves for it
// by least squares: no prior has a say.
type referenceSweep struct {
	tx, rx sweptEnd
	// gains has a row per receive beam and a column per transmit beam.
	gains, half, channel cmat.Matrix
	// nmse is what the noise leaves in the last channel.
	nmse float64
}

// sweptEnd is an end's settings, and the inverse of their beams: antennas × beams.
type sweptEnd struct {
	settings []driver.Setting
	inverse  cmat.Matrix
}

func newReferenceSweep(tx, rx *driver.Frontend) *referenceSweep {
	s := &referenceSweep{tx: newSweptEnd(tx), rx: newSweptEnd(rx), channel: cmat.New(rx.Antennas, tx.Antennas)}
	s.tx.inverse = s.tx.inverse.T()
	s.gains, s.half = cmat.New(s.rx.inverse.Cols, s.tx.inverse.Rows), cmat.New(rx.Antennas, s.tx.inverse.Rows)
	return s
}

// newSweptEnd sweeps again, behind other phases, while coarse shifters leave the
// beams far from orthogonal.
func newSweptEnd(f *driver.Frontend) (e sweptEnd) {
	const maxSweeps, amplification = 6, 2
	rng := random.Stream(0, "reference sweep")
	for range maxSweeps {
		e.settings = append(e.settings, orthogonalSweep(f, rng)...)
		beams := cmat.New(len(e.settings)*f.Chains, f.Antennas)
		for i, setting := range e.settings {
			beams.RowRange(i*f.Chains, (i+1)*f.Chains).CopyTranspose(cmat.Wrap(f.Antennas, f.Chains, f.Responses(nil, setting)))
		}
		gram := cmat.Gram(beams)
		mean := gram.Trace() / float64(f.Antennas)
		gram.AddDiagonal(1e-9 * mean) // for a dead antenna
		factor, err := cmat.NewCholesky(gram)
		if err != nil {
			panic(err) // tables are finite, and the diagonal is positive
		}
		e.inverse = factor.Solve(beams.H())
		if factor.Inverse().Trace()/float64(f.Antennas)*mean < amplification {
			break
		}
	}
	return e
}

// measure sweeps the channel. unit turns an amplitude gain into the unit of H.
func (s *referenceSweep) measure(ctx context.Context, p *Prober, unit float64) error {
	defer p.keepLevels()()
	p.options.SNR += sweepMargin
	p.lengthen()
	kt, kr := p.options.Tx.Chains, p.options.Rx.Chains
	weights, gains := eachAlone(kt), make([]complex128, kr)
	for i, rx := range s.rx.settings {
		for j, tx := range s.tx.settings {
			reading, err := p.sound(ctx, "reference", p.burst(tx, rx), weights)
			if err != nil {
				return err
			}
			for slot, amplitudes := range reading.Slots {
				p.gains(gains, amplitudes, weights[slot])
				s.gains.RowRange(i*kr, (i+1)*kr).SetCol(j*kt+slot, gains)
			}
		}
	}
	cmat.MulTo(s.half, s.rx.inverse, cmat.Plain, s.gains)
	cmat.MulTo(s.channel, s.half, cmat.Plain, s.tx.inverse)
	s.channel.Scale(complex(unit, 0))
	noise := unit * unit * units.Decibels(-p.Scale()).Power()
	s.nmse = noise * s.rx.inverse.Power() * s.tx.inverse.Power() / float64(len(s.channel.Data))
	return nil
}

// Reference returns the M×N channel that the last trial's reference sweep gave,
// or nil if the rig's reference_sweep is off. The next trial overwrites it.
func (l *Link) Reference() *mat.CDense {
	if l.sweep == nil {
		return nil
	}
	return l.sweep.channel.CDense()
}
