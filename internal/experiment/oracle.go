package experiment

import (
	"math"
	"math/cmplx"

	"gonum.org/v1/gonum/mat"

	"hbtest/driver"
	"hbtest/driver/rig"
	"hbtest/internal/cmat"
	"hbtest/internal/link"
	"hbtest/internal/units"
	"hbtest/sim"
)

// oracle gives a simulator's channel in the estimate's units. It is the only way
// by which the truth leaves the simulator.
type oracle struct {
	world  *sim.World
	link   *link.Link
	tx, rx gauge
	// calibrated tables have a common factor of their own.
	calibrated bool
}

func newOracle(world *sim.World, l *link.Link, setup *Setup) *oracle {
	truth := world.Truth()
	return &oracle{world, l, newGauge(setup.Tx, truth.Tx), newGauge(setup.Rx, truth.Rx), setup.Calibration != nil && !setup.Plan.Method.IsDigital()}
}

// channel fills dst with the current trial's truth. Once a rig measures its own
// gains, it knows H only up to one complex factor, which no measurement can see.
// That factor is taken from the true hardware here, and never fitted to the estimate.
// It reports whether that was so.
func (o *oracle) channel(dst *mat.CDense) (rescaled bool) {
	truth := o.world.Truth()
	factor := complex(units.Decibels(truth.PathGain-o.link.PathGain).Amplitude(), 0)
	if o.calibrated || o.link.TxChains != nil {
		factor *= o.tx.factor(o.link.TxChains, truth.TxChains)
	}
	if o.calibrated || o.link.RxChains != nil {
		factor *= o.rx.factor(o.link.RxChains, truth.RxChains)
	}
	data := dst.RawCMatrix().Data
	for i, h := range truth.Channel.RawCMatrix().Data {
		data[i] = factor * h
	}
	return o.calibrated || o.link.TxChains != nil || o.link.RxChains != nil
}

// unknownFactor returns that factor for a calibration that a simulated run is
// replayed with. The simulator's fixed errors follow from the rig alone.
func (s *Setup) unknownFactor() (complex128, error) {
	emulation, err := s.Spec.Config.Emulate(rig.Options{Prior: s.Prior.Prior})
	if err != nil {
		return 0, err
	}
	truth := emulation.World.Truth()
	return newGauge(s.Tx, truth.Tx).factor(nil, truth.TxChains) * newGauge(s.Rx, truth.Rx).factor(nil, truth.RxChains), emulation.Close()
}

// gauge holds, for each chain of an end, the sums over its paths and codes of
// conj(believed)·true, |believed|² and |true|².
type gauge struct {
	overlap        []complex128
	believed, real []float64
}

func newGauge(believed, truth *driver.Frontend) gauge {
	g := gauge{make([]complex128, truth.Chains), make([]float64, truth.Chains), make([]float64, truth.Chains)}
	for index, table := range truth.Tables {
		chain := index % truth.Chains
		for code, response := range table {
			b := believed.Tables[index][code]
			g.overlap[chain] += cmplx.Conj(b) * response
			g.believed[chain] += cmat.Abs2(b)
			g.real[chain] += cmat.Abs2(response)
		}
	}
	return g
}

// factor returns the common phase and rms gain of the true end over the believed.
func (g gauge) factor(believedChains, trueChains []complex128) complex128 {
	var overlap complex128
	var believed, truth float64
	for chain := range trueChains {
		b := complex(1, 0)
		if believedChains != nil {
			b = believedChains[chain]
		}
		overlap += cmplx.Conj(b) * trueChains[chain] * g.overlap[chain]
		believed += cmat.Abs2(b) * g.believed[chain]
		truth += cmat.Abs2(trueChains[chain]) * g.real[chain]
	}
	return cmplx.Rect(math.Sqrt(truth/believed), cmplx.Phase(overlap))
}
