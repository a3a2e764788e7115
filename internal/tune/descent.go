package tune

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/optimize"

	"hbtest/internal/cmat"
)

// relaxed is a plan whose shifters may take any phase.
type relaxed struct {
	*Model
	// Each has a row per burst and chain.
	txRows, rxRows cmat.Matrix
	// weights has a row per slot, and burst i has those from starts[i].
	weights         cmat.Matrix
	starts, burstOf []int
}

func (m *Model) relax(bursts []Burst) *relaxed {
	r := &relaxed{Model: m, txRows: cmat.New(len(bursts)*m.Tx.Chains, m.Tx.Antennas), rxRows: cmat.New(len(bursts)*m.Rx.Chains, m.Rx.Antennas), starts: []int{0}}
	for i, b := range bursts {
		r.burstOf = append(r.burstOf, slices.Repeat([]int{i}, b.Weights.Rows)...)
		r.starts = append(r.starts, len(r.burstOf))
	}
	r.weights = cmat.New(len(r.burstOf), m.Tx.Chains)
	for i, b := range bursts {
		r.txOf(i).Copy(m.Tx.Rows(b.Tx))
		r.rxOf(i).Copy(m.Rx.Rows(b.Rx))
		r.slotsOf(r.weights, i).Copy(b.Weights)
	}
	return r
}

func (r *relaxed) bursts() int { return len(r.starts) - 1 }

func (r *relaxed) txOf(burst int) cmat.Matrix {
	return r.txRows.RowRange(burst*r.Tx.Chains, (burst+1)*r.Tx.Chains)
}

func (r *relaxed) rxOf(burst int) cmat.Matrix {
	return r.rxRows.RowRange(burst*r.Rx.Chains, (burst+1)*r.Rx.Chains)
}

func (r *relaxed) slotsOf(m cmat.Matrix, burst int) cmat.Matrix {
	return m.RowRange(r.starts[burst], r.starts[burst+1])
}

// slopes holds the slope of the error's logarithm with respect to the conjugate
// of each of a relaxed plan's numbers.
type slopes struct{ txRows, rxRows, weights cmat.Matrix }

// logMSE returns the logarithm of the error once the weights are scaled to the
// energy. The transmit ridge is charged as energy too.
func (r *relaxed) logMSE() (float64, slopes) {
	sent := cmat.New(r.weights.Rows, r.Tx.Antennas)
	for i := range r.bursts() {
		cmat.MulTo(r.slotsOf(sent, i), r.slotsOf(r.weights, i), cmat.Plain, r.txOf(i))
	}
	ridge := r.Tx.ridge[0]
	scale := math.Sqrt(r.Energy / (sent.Power() + ridge*r.weights.Power()))
	sent.Scale(complex(scale, 0))
	mse, slope := r.mse(beams{sent, r.rxRows, r.burstOf})

	price := real(cmat.Dot(slope.precoders.Data, sent.Data)) / r.Energy
	slope.precoders.AddScaled(complex(-price, 0), sent)
	s := slopes{cmat.New(r.txRows.Rows, r.txRows.Cols), slope.combiners, r.weights.Clone()}
	s.weights.Scale(complex(-price*scale*scale*ridge/mse, 0))
	s.rxRows.Scale(complex(1/mse, 0))
	for i, k := 0, r.Tx.Chains; i < r.bursts(); i++ {
		own := r.slotsOf(slope.precoders, i)
		cmat.MulAdd(r.slotsOf(s.weights, i), scale/mse, own, cmat.Plain, r.txOf(i).H())
		cmat.MulAdd(s.txRows.RowRange(i*k, (i+1)*k), scale/mse, r.slotsOf(r.weights, i), cmat.Adjoint, own)
	}
	return math.Log(mse), s
}

// knob is a free phase. A unit of its variable turns the factor at index by
// scale radians, chosen so that all variables move the beams about equally.
type knob struct {
	index int
	start complex128
	scale float64
}

// knobs returns the free phases of rows. load is the share of all the beams'
// power that a factor of modulus 1 in the given row stands for.
func (e *End) knobs(rows cmat.Matrix, load func(row int) float64) []knob {
	var knobs []knob
	for row := range rows.Rows {
		share := load(row)
		for antenna, factor := range rows.Row(row) {
			if gain := e.paths[e.Index(antenna, row%e.Chains)].gain; gain > 0 && factor != 0 {
				knobs = append(knobs, knob{row*rows.Stride + antenna, factor, 1 / (gain * math.Sqrt(share))})
			}
		}
	}
	return knobs
}

// descend lowers the error by L-BFGS over the weights, and over the phases of the
// ends that are free. It stops when done says so, given the logarithm of the least
// error after each evaluation.
func (r *relaxed) descend(ctx context.Context, freeTx, freeRx bool, done func(history []float64) bool) {
	txPower := r.Tx.Power()
	r.weights.Scale(complex(1/math.Sqrt(r.weights.Power()*txPower), 0))
	least := 0.2 / float64(r.bursts()) // keeps the steps of weak bursts in bounds
	var txKnobs, rxKnobs []knob
	if freeTx {
		txKnobs = r.Tx.knobs(r.txRows, func(row int) float64 {
			return cmat.Power(r.slotsOf(r.weights, row/r.Tx.Chains).Col(row%r.Tx.Chains)) + least/txPower/float64(r.Tx.Chains)
		})
	}
	if freeRx {
		rxPower := r.Rx.Power() * float64(r.Rx.Chains)
		rxKnobs = r.Rx.knobs(r.rxRows, func(row int) float64 {
			return (r.slotsOf(r.weights, row/r.Rx.Chains).Power()*txPower + least) / rxPower
		})
	}
	start, weightScale := r.weights.Clone(), 1/math.Sqrt(txPower)
	txAt, rxAt := 2*len(start.Data), 2*len(start.Data)+len(txKnobs)
	set := func(x []float64) {
		for i, weight := range start.Data {
			r.weights.Data[i] = weight + cmat.Times(weightScale, complex(x[2*i], x[2*i+1]))
		}
		turn(r.txRows, txKnobs, x[txAt:])
		turn(r.rxRows, rxKnobs, x[rxAt:])
	}
	set(minimize(ctx, rxAt+len(rxKnobs), done, func(x, gradient []float64) float64 {
		set(x)
		value, s := r.logMSE()
		for i, slope := range s.weights.Data {
			gradient[2*i], gradient[2*i+1] = 2*weightScale*real(slope), 2*weightScale*imag(slope)
		}
		turnSlopes(gradient[txAt:], r.txRows, s.txRows, txKnobs)
		turnSlopes(gradient[rxAt:], r.rxRows, s.rxRows, rxKnobs)
		return value
	}))
}

func turn(rows cmat.Matrix, knobs []knob, x []float64) {
	for i, k := range knobs {
		sin, cos := math.Sincos(k.scale * x[i])
		rows.Data[k.index] = k.start * complex(cos, sin)
	}
}

func turnSlopes(gradient []float64, rows, slope cmat.Matrix, knobs []knob) {
	for i, k := range knobs {
		gradient[i] = 2 * k.scale * realDot(1i*rows.Data[k.index], slope.Data[k.index])
	}
}

// minimize returns the best point that L-BFGS finds from the origin.
func minimize(ctx context.Context, size int, done func(history []float64) bool, f func(x, gradient []float64) float64) []float64 {
	// L-BFGS makes its first step of length 1.
	const firstStep = 0.1
	best, at, slope := make([]float64, size), make([]float64, size), make([]float64, size)
	var history []float64
	var last []float64
	var value float64
	evaluate := func(x []float64) {
		if slices.Equal(x, last) {
			return
		}
		last = append(last[:0], x...)
		for i, v := range x {
			at[i] = firstStep * v
		}
		value = f(at, slope)
		if len(history) == 0 || value < history[len(history)-1] {
			copy(best, at)
			history = append(history, value)
		} else {
			history = append(history, history[len(history)-1])
		}
	}
	problem := optimize.Problem{
		Func: func(x []float64) float64 { evaluate(x); return value },
		Grad: func(gradient, x []float64) {
			evaluate(x)
			for i, v := range slope {
				gradient[i] = firstStep * v
			}
		},
		Status: func() (optimize.Status, error) {
			if len(history) > 0 && (ctx.Err() != nil || math.IsInf(value, 0) || done(history)) {
				return optimize.FunctionEvaluationLimit, nil
			}
			return optimize.NotTerminated, nil
		},
	}
	// A line search that fails has reached the limit of rounding; the best point stands.
	_, _ = optimize.Minimize(problem, make([]float64, size), &optimize.Settings{FuncEvaluations: 1e4}, &optimize.LBFGS{Store: 10, Linesearcher: &optimize.MoreThuente{DecreaseFactor: 1e-4}})
	return best
}
