// Package tune searches the states of real shifters, and the digital weights
// behind them, for the least estimation error.
//
// A beam is a row of path factors, one per antenna: a precoder v, or the
// conjugate of a column of W. Work is bounded by counts and never by time, so
// one seed gives one result on any number of cores.
package tune

import (
	"math"

	"hbtest/driver"
	"hbtest/internal/cmat"
)

// End is a frontend with what the searches need to know of its tables. It is
// safe for concurrent use.
type End struct {
	*driver.Frontend
	// paths are at [driver.Array.Index].
	paths []path
	// powers is the mean squared norm of each chain's factors.
	powers []float64
	// ridge is added to the diagonal of the chains' Gram matrix. It prices the
	// directions that chains reach only by cancelling each other.
	ridge []float64
}

type path struct {
	gain float64 // rms over the codes
	// stride is the step of a first, coarse scan of the table: 1 unless
	// neighbouring codes have neighbouring responses.
	stride int
}

// NewEnd studies the frontend.
func NewEnd(f *driver.Frontend) *End {
	const ridge = 1e-3 // of a chain's power
	e := &End{Frontend: f, paths: make([]path, len(f.Tables)), powers: make([]float64, f.Chains), ridge: make([]float64, f.Chains)}
	var last driver.Table
	var facts path
	var total float64
	for index, table := range f.Tables {
		if len(table) == 0 {
			continue
		}
		if len(table) != len(last) || &table[0] != &last[0] {
			last, facts = table, study(table)
		}
		e.paths[index] = facts
		power := facts.gain * facts.gain
		if f.Network == driver.Switch {
			power /= float64(f.Antennas)
		}
		e.powers[index%f.Chains] += power
		total += power
	}
	for chain := range e.ridge {
		e.ridge[chain] = ridge * total / float64(f.Chains)
	}
	return e
}

func study(table driver.Table) path {
	power := cmat.Power(table) / float64(len(table))
	stride := int(math.Sqrt(float64(len(table)) / 2))
	for code := 1; code < len(table); code++ {
		if cmat.Abs2(table[code]-table[code-1]) > power/8 {
			stride = 1
		}
	}
	return path{gain: math.Sqrt(power), stride: max(stride, 1)}
}

// Power returns the mean squared norm of a chain's factors.
func (e *End) Power() float64 {
	var sum float64
	for _, power := range e.powers {
		sum += power
	}
	return sum / float64(e.Chains)
}

// isCoarse reports whether rounding loses much of what free phases would gain.
func (e *End) isCoarse() bool { return e.Network.HasShifters() && e.Codes() <= 8 }

// Rows returns the setting's path factors, a row per chain.
func (e *End) Rows(states driver.Setting) cmat.Matrix {
	rows := cmat.New(e.Chains, e.Antennas)
	for index, state := range states {
		rows.Set(index%e.Chains, index/e.Chains, e.Response(index, state))
	}
	return rows
}

// bestCode returns the code whose response x has the largest
// 2·Re(conj(x)·pull) + curve·|x|². A tie keeps the code that is held.
func (e *End) bestCode(index, held int, pull complex128, curve float64) int {
	table, stride := e.Tables[index], e.paths[index].stride
	re, im := 2*real(pull), 2*imag(pull)
	score := func(x complex128) float64 { return real(x)*(re+curve*real(x)) + imag(x)*(im+curve*imag(x)) }
	best, most := held, score(table[held])
	for code := 0; code < len(table); code += stride {
		if s := score(table[code]); s > most {
			best, most = code, s
		}
	}
	for code, end := best-stride+1, best+stride; stride > 1 && code < end; code++ {
		wrapped := code
		if code < 0 {
			wrapped += len(table)
		} else if code >= len(table) {
			wrapped -= len(table)
		}
		if s := score(table[wrapped]); s > most {
			best, most = wrapped, s
		}
	}
	return best
}

// steer gives each shifter of a chain the state nearest to the wanted phase.
func (e *End) steer(states driver.Setting, chain int, wanted []complex128) {
	first, end := e.Reach(chain)
	for antenna := first; antenna < end; antenna++ {
		index := e.Index(antenna, chain)
		pull := cmat.Times(e.paths[index].gain, cmat.Unit(wanted[antenna]))
		states[index].Phase = uint16(e.bestCode(index, 0, pull, -1))
	}
}

// Round returns the states whose phases are nearest to those of rows, one per
// chain, each turned as a whole by the angle that rounds best.
func (e *End) Round(rows cmat.Matrix) driver.Setting {
	const turns = 8
	states := e.NewSetting()
	turned := make([]complex128, e.Antennas)
	for chain := range e.Chains {
		first, end := e.Reach(chain)
		steer := func(turn int) {
			// The angles are spread over the circle, and over one step of any table.
			sin, cos := math.Sincos(2 * math.Pi * math.Phi * float64(turn))
			copy(turned, rows.Row(chain))
			cmat.Scale(complex(cos, sin), turned[first:end])
			e.steer(states, chain, turned)
		}
		best, least := 0, math.Inf(1)
		for turn := 0; turn < turns && least > 1e-20*e.powers[chain]; turn++ {
			steer(turn)
			var miss float64
			for antenna := first; antenna < end; antenna++ {
				index := e.Index(antenna, chain)
				miss += cmat.Abs2(e.Response(index, states[index]) - turned[antenna])
			}
			if miss < least {
				best, least = turn, miss
			}
		}
		steer(best)
	}
	return states
}
