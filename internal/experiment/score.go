package experiment

import (
	"math"
	"math/cmplx"
	"time"

	"gonum.org/v1/gonum/mat"

	"hbtest/driver"
	"hbtest/internal/link"
	"hbtest/internal/units"
	"hbtest/sim"
	"hbtest/training"
)

// Trial is one finished trial. Its matrices are reused by the next.
type Trial struct {
	// Index counts from 0.
	Index int
	Time  time.Time
	// Measurements is Q×Kr. Estimate and Channel are M×N; Channel is nil where
	// no truth or reference exists.
	Measurements, Estimate, Channel *mat.CDense
	// Error is ‖Ĥ−H‖² and Power ‖H‖², if there is a Channel.
	Error, Power float64
	// SE and PerfectSE are the spectral efficiencies, if there is a Channel.
	SE, PerfectSE float64
	// Training and Estimating are the times that those took.
	Training, Estimating time.Duration
}

// compare scores the estimate against the channel.
func (t *Trial) compare(data training.Link) (err error) {
	t.Error, t.Power = 0, 0
	estimate := t.Estimate.RawCMatrix().Data
	for i, h := range t.Channel.RawCMatrix().Data {
		t.Error += power(estimate[i] - h)
		t.Power += power(h)
	}
	slots, _ := t.Measurements.Dims()
	if t.SE, err = data.SpectralEfficiency(t.Estimate, t.Channel, slots); err != nil {
		return err
	}
	t.PerfectSE, err = data.SpectralEfficiency(t.Channel, t.Channel, 0)
	return err
}

func power(x complex128) float64 { return real(x)*real(x) + imag(x)*imag(x) }

// score holds the sums over trials that the result's figures come from.
type score struct {
	// The sums of Error, Power, and their products.
	e, p, ee, ep, pp float64
	// The sums of SE, its square, and PerfectSE.
	se, seSquared, perfect float64
	training, estimates    time.Duration
}

// add counts a trial in.
func (r *Result) add(t *Trial) {
	s := &r.score
	r.Trials++
	n := float64(r.Trials)
	s.training += t.Training
	r.Seconds.Train = finite(s.training.Seconds() / n)
	if r.Trials == 1 {
		r.Seconds.FirstEstimate = finite((r.estimatorSetUp + t.Estimating).Seconds())
	} else {
		s.estimates += t.Estimating
		r.Seconds.NextEstimate = finite(s.estimates.Seconds() / (n - 1))
	}
	if t.Power == 0 && t.Error == 0 {
		return
	}
	s.e, s.p = s.e+t.Error, s.p+t.Power
	s.ee, s.ep, s.pp = s.ee+t.Error*t.Error, s.ep+t.Error*t.Power, s.pp+t.Power*t.Power
	s.se, s.seSquared, s.perfect = s.se+t.SE, s.seSquared+t.SE*t.SE, s.perfect+t.PerfectSE
	r.SE, r.PerfectSE = finite(s.se/n), finite(s.perfect/n)
	r.SEError = finite(math.Sqrt(max(s.seSquared-s.se*s.se/n, 0) / n / (n - 1)))
	ratio := s.e / s.p
	r.NMSE = finite(units.DB(ratio))
	// The variance of a ratio of sums, by the delta method.
	spread := max(s.ee-2*ratio*s.ep+ratio*ratio*s.pp, 0) * n / (n - 1)
	r.NMSEError = finite(dbPerNeper * math.Sqrt(spread) / s.e)
}

// oracle gives a simulator's channel in the estimate's units. It is the only way
// by which the truth leaves the simulator.
type oracle struct {
	world  *sim.World
	link   *link.Link
	tx, rx gauge
}

func newOracle(world *sim.World, l *link.Link, setup *Setup) *oracle {
	truth := world.Truth()
	return &oracle{world, l, newGauge(setup.Tx, truth.Tx), newGauge(setup.Rx, truth.Rx)}
}

// channel fills dst with the current trial's truth. Once a rig measures its own
// gains, it knows H only up to one complex factor, which no measurement can see.
// That factor is taken from the true hardware here, and never fitted to the estimate.
func (o *oracle) channel(dst *mat.CDense) {
	truth := o.world.Truth()
	factor := complex(units.Decibels(truth.PathGain-o.link.PathGain).Amplitude(), 0)
	if o.link.TxChains != nil {
		factor *= o.tx.factor(o.link.TxChains, truth.TxChains)
	}
	if o.link.RxChains != nil {
		factor *= o.rx.factor(o.link.RxChains, truth.RxChains)
	}
	data := dst.RawCMatrix().Data
	for i, h := range truth.Channel.RawCMatrix().Data {
		data[i] = factor * h
	}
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
			g.believed[chain] += power(b)
			g.real[chain] += power(response)
		}
	}
	return g
}

// factor returns the common phase and rms gain of the true end over the believed.
func (g gauge) factor(believedChains, trueChains []complex128) complex128 {
	var overlap complex128
	var believed, truth float64
	for chain, b := range believedChains {
		overlap += cmplx.Conj(b) * trueChains[chain] * g.overlap[chain]
		believed += power(b) * g.believed[chain]
		truth += power(trueChains[chain]) * g.real[chain]
	}
	return cmplx.Rect(math.Sqrt(truth/believed), cmplx.Phase(overlap))
}
