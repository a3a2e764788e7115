package tune

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"hbtest/driver"
	"hbtest/internal/cmat"
	"hbtest/internal/random"
)

// Span returns states whose chains span as much as they can of the targets, a
// row each, scaled by how much they matter. It begins at start unless that is
// nil, and spends about work multiplications at most.
func (e *End) Span(ctx context.Context, targets cmat.Matrix, start driver.Setting, work float64, rng *rand.Rand) driver.Setting {
	switch e.Network {
	case driver.Direct:
		return e.NewSetting()
	case driver.Switch:
		return e.joinStrongest(targets)
	}
	const (
		settled      = 1e-4 // of the targets' power, gained in a round
		worthHeating = 4e-3 // of the targets' power, missed
		maxRounds    = 30
		maxHotRounds = 400
	)
	rounds := int(work / e.roundCost(targets.Rows))
	if rounds == 0 && start != nil {
		return start
	}
	s := newSpan(e, targets, start, rng)
	total, missed := targets.Power(), s.missed()
	settle := func() {
		for range min(max(rounds/4, 1), maxRounds) {
			before := missed
			if missed = s.round(0); before-missed <= settled*total || ctx.Err() != nil {
				return
			}
		}
	}
	settle()
	// Few codes leave many local optima, which annealing gets out of.
	hot := min(rounds/2, maxHotRounds)
	if e.Codes() > 16 || e.Network != driver.Full || hot < 8 || missed <= worthHeating*total {
		return s.states
	}
	best, least := slices.Clone(s.states), missed
	for i := 0; i < hot && ctx.Err() == nil; i++ {
		// The heat is in units of what is missed per shifter.
		heat := (2 - 1.6*float64(i)/float64(hot)) * least / float64(len(s.states))
		if missed = s.round(heat); missed < least {
			least = missed
			copy(best, s.states)
		}
	}
	if settle(); missed < least {
		return s.states
	}
	return best
}

// roundCost is the work of one visit to every shifter.
func (e *End) roundCost(targets int) float64 {
	scan := e.Codes()/e.paths[0].stride + 2*e.paths[0].stride
	return float64(e.Chains) * float64(8*(e.Antennas+e.Chains+16)*(e.Chains+targets)+4*e.AntennasPerChain()*(scan+2*(e.Chains+targets)))
}

// joinStrongest gives a switch network the antennas that hold most of the targets.
func (e *End) joinStrongest(targets cmat.Matrix) driver.Setting {
	states := make(driver.Setting, len(e.Tables))
	for index := range states {
		states[index].Off = true
	}
	shares := make([]float64, e.Antennas)
	for antenna := range shares {
		shares[antenna] = cmat.Power(targets.Col(antenna))
	}
	joined := make([]bool, e.Chains)
	for range e.Chains {
		best, most := 0, math.Inf(-1)
		for index, p := range e.paths {
			share, power := shares[index/e.Chains], p.gain*p.gain
			if score := share * power / (power + e.ridge[0]); share >= 0 && !joined[index%e.Chains] && score > most {
				best, most = index, score
			}
		}
		states[best].Off, joined[best%e.Chains], shares[best/e.Chains] = false, true, -1
	}
	return states
}

// span is the state of a search. Each chain's row is extended by one element per
// chain, of which its own holds the root of the ridge. Plain projection on the
// longer rows is then ridge regression on the real ones.
type span struct {
	*End
	rng     *rand.Rand
	states  driver.Setting
	targets cmat.Matrix
	rows    cmat.Matrix
	// frameᴴ·frame projects on the chains, and left is what that leaves of the
	// targets. They are the two parts of stacked.
	stacked, frame, left cmat.Matrix
	// free is the mix of frame's rows that is zero while a chain is taken out.
	free, direction, overlaps []complex128
}

func newSpan(e *End, targets cmat.Matrix, start driver.Setting, rng *rand.Rand) *span {
	k, size := e.Chains, e.Antennas+e.Chains
	s := &span{
		End: e, rng: rng, states: slices.Clone(start), targets: targets, rows: cmat.New(k, size), stacked: cmat.New(k+targets.Rows, size),
		free: make([]complex128, k), direction: make([]complex128, size), overlaps: make([]complex128, k+targets.Rows),
	}
	s.frame, s.left = s.stacked.RowRange(0, k), s.stacked.RowRange(k, s.stacked.Rows)
	s.left.ColRange(0, e.Antennas).Copy(targets)
	if start == nil {
		s.states = e.NewSetting()
	}
	for chain := range k {
		if start == nil { // follow what the earlier chains left
			clear(s.direction)
			for i := range s.left.Rows {
				cmat.Axpy(s.direction, random.Normal(rng), s.left.Row(i))
			}
			e.steer(s.states, chain, s.direction)
		}
		for antenna := range e.Antennas {
			index := e.Index(antenna, chain)
			s.rows.Set(chain, antenna, e.Response(index, s.states[index]))
		}
		s.rows.Set(chain, e.Antennas+chain, complex(math.Sqrt(e.ridge[chain]), 0))
		if start == nil {
			s.sweep(chain, 0)
		}
		clear(s.free)
		s.free[chain] = 1
		s.putBack(chain)
	}
	return s
}

func (s *span) missed() float64 { return s.left.Power() }

// round visits every shifter, and returns the power of the targets that is missed.
func (s *span) round(heat float64) float64 {
	for chain := range s.Chains {
		s.takeOut(chain)
		s.sweep(chain, heat)
		s.putBack(chain)
	}
	return s.missed()
}

// takeOut removes from the span the direction that only this chain reaches. That
// is the projection of the chain's own extra element.
func (s *span) takeOut(chain int) {
	for i := range s.free {
		s.free[i] = s.frame.At(i, s.Antennas+chain)
	}
	normalize(s.free)
	clear(s.direction)
	for i, share := range s.free {
		cmat.Axpy(s.direction, complex(real(share), -imag(share)), s.frame.Row(i))
	}
	for i, share := range s.free {
		cmat.Axpy(s.frame.Row(i), -share, s.direction)
	}
	for i := range s.left.Rows {
		cmat.Axpy(s.left.Row(i), cmat.Dot(s.direction[:s.Antennas], s.targets.Row(i)), s.direction)
	}
}

func (s *span) putBack(chain int) {
	copy(s.direction, s.rows.Row(chain))
	for range 2 { // the second pass keeps rounding errors from growing
		project(s.direction, s.frame, s.overlaps)
	}
	normalize(s.direction)
	for i, share := range s.free {
		cmat.Axpy(s.frame.Row(i), share, s.direction)
	}
	for i := range s.left.Rows {
		cmat.Axpy(s.left.Row(i), -cmat.Dot(s.direction, s.left.Row(i)), s.direction)
	}
}

// sweep improves each code of a chain that is taken out. What the chain adds is
// a ratio, gained/novel, of two quadratics in any one factor; a code is better
// if it raises gained − ratio·novel. Heat adds noise of about that much power.
func (s *span) sweep(chain int, heat float64) {
	k, row, z := s.Chains, s.rows.Row(chain), s.overlaps
	for i := range z {
		z[i] = cmat.Dot(s.stacked.Row(i), row)
	}
	gained, novel := cmat.Power(z[k:]), cmat.Power(row)-cmat.Power(z[:k])
	data, stride := s.stacked.Data, s.stacked.Stride
	first, end := s.Reach(chain)
	for antenna := first; antenna < end; antenna++ {
		index, held := s.Index(antenna, chain), row[antenna]
		if s.paths[index].gain == 0 {
			continue
		}
		novelSlope, novelCurve := held, 1.0
		for i, overlap := range z[:k] {
			v := data[i*stride+antenna]
			novelSlope -= v * overlap
			novelCurve -= cmat.Abs2(v)
		}
		var gainSlope complex128
		var gainCurve float64
		for i, overlap := range z[k:] {
			v := data[(k+i)*stride+antenna]
			gainSlope += v * overlap
			gainCurve += cmat.Abs2(v)
		}
		ratio := gained / novel
		curve := gainCurve - ratio*novelCurve
		pull := gainSlope - cmat.Times(ratio, novelSlope) - cmat.Times(curve, held)
		if heat > 0 {
			pull += cmat.Times(heat*novel/s.paths[index].gain, random.Normal(s.rng))
		}
		code := s.bestCode(index, int(s.states[index].Phase), pull, curve)
		if code == int(s.states[index].Phase) {
			continue
		}
		s.states[index].Phase, row[antenna] = uint16(code), s.Tables[index][code]
		step := row[antenna] - held
		gained += 2*realDot(step, gainSlope) + gainCurve*cmat.Abs2(step)
		novel += 2*realDot(step, novelSlope) + novelCurve*cmat.Abs2(step)
		for i := range z {
			v := data[i*stride+antenna]
			z[i] += complex(real(v), -imag(v)) * step
		}
	}
}
