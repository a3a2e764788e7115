package training

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"hbtest/driver"
	"hbtest/internal/cmat"
	"hbtest/internal/random"
)

// precoders returns a beamformer's transmit step. With paired, a full network
// uses two chains, which realise any beam until they are rounded.
func precoders(paired bool) func(context.Context, Problem, cmat.Matrix, []int) []Setting {
	return func(ctx context.Context, p Problem, wanted cmat.Matrix, used []int) []Setting {
		s := newSteerer(p.Tx)
		halves := make([]Setting, len(used))
		if s.Network == driver.Switch {
			led := make([]bool, s.Antennas)
			for i, beam := range used {
				halves[i].Tx = s.join(s.strongestAntennas(wanted.Row(beam), led))
			}
		}
		live := s.liveChains()
		cmat.Each(len(used), func(i int) {
			if ctx.Err() != nil {
				return
			}
			target := wanted.Row(used[i])
			var weights []complex128
			switch {
			case s.Network == driver.Switch:
				weights = s.fit(halves[i].Tx, target, live)
			case s.Network == driver.Full && paired && len(live) > 1:
				halves[i].Tx, weights = s.twoChains(target, live[0], live[1])
			}
			if weights == nil {
				halves[i].Tx, weights = s.phasesAlone(target, live, random.Stream(p.Seed, "precoder", used[i]))
			}
			halves[i].Weights = [][]complex128{weights}
		})
		shareEqual(halves, func(s *Setting) *driver.Setting { return &s.Tx })
		return halves
	}
}

// steerPair sets two chains so that their sum follows the target. An element
// f·e^{jω} is f_max·(e^{j(ω−δ)} + e^{j(ω+δ)}), with cos δ = f/(2·f_max).
func (s *steerer) steerPair(dst driver.Setting, a, b int, target []complex128) {
	var peak float64
	for _, v := range target {
		peak = max(peak, cmat.Abs2(v))
	}
	behind, ahead := make([]complex128, len(target)), make([]complex128, len(target))
	for antenna, v := range target {
		cos2 := cmat.Abs2(v) / (4 * peak)
		cos, sin, phase := math.Sqrt(cos2), math.Sqrt(1-cos2), cmat.Unit(v)
		behind[antenna], ahead[antenna] = phase*complex(cos, -sin), phase*complex(cos, sin)
	}
	s.steer(dst, a, behind)
	s.steer(dst, b, ahead)
}

// twoChains is the paper's precoder. The weights are nil if rounding makes the
// chains cancel.
func (s *steerer) twoChains(target []complex128, a, b int) (driver.Setting, []complex128) {
	states := s.newSetting()
	s.steerPair(states, a, b, target)
	weights := make([]complex128, s.Chains)
	weights[a], weights[b] = complex(1/math.Sqrt(s.chainPowers[a]), 0), complex(1/math.Sqrt(s.chainPowers[b]), 0)
	return states, s.unitEnergy(states, weights)
}

// phasesAlone gives each antenna the target's phase, through one chain.
func (s *steerer) phasesAlone(target []complex128, live []int, rng *rand.Rand) (driver.Setting, []complex128) {
	if s.Network == driver.Full {
		live = live[:1]
	}
	// An antenna that should be silent cannot be. A random phase keeps it from
	// making all such beams alike.
	phases := slices.Clone(target)
	for antenna, v := range phases {
		if cmat.Abs2(v) < 1e-20 {
			phases[antenna] = random.Phasor(rng)
		}
	}
	states := s.newSetting()
	for _, chain := range live {
		s.steer(states, chain, phases)
	}
	weights := s.fit(states, target, live)
	if weights == nil { // the target lies on dead paths
		weights = s.fit(states, s.factors(states, live[0]), live)
	}
	if weights == nil {
		weights = make([]complex128, s.Chains)
	}
	return states, weights
}

// fit returns the least-squares weights, at unit energy, of chains that share
// no antenna. They are nil if the chains carry nothing of the target.
func (s *steerer) fit(states driver.Setting, target []complex128, chains []int) []complex128 {
	weights := make([]complex128, s.Chains)
	for _, chain := range chains {
		column := s.factors(states, chain)
		if power := cmat.Power(column); power > 0 {
			weights[chain] = cmat.Times(1/power, cmat.Dot(column, target))
		}
	}
	return s.unitEnergy(states, weights)
}

// unitEnergy scales the weights to ‖V_RF·weights‖ = 1, or returns nil if they
// send next to nothing.
func (s *steerer) unitEnergy(states driver.Setting, weights []complex128) []complex128 {
	v := make([]complex128, s.Antennas)
	if err := (Setting{Tx: states}).addPrecoder(v, s.Frontend, weights); err != nil || cmat.Power(v) < 1e-6 {
		return nil
	}
	cmat.Scale(complex(1/math.Sqrt(cmat.Power(v)), 0), weights)
	return weights
}

// strongestAntennas returns an antenna for each chain of a switch network. The
// first has led no earlier beam, so that N beams cover all N antennas.
func (s *steerer) strongestAntennas(target []complex128, led []bool) []int {
	order := make([]int, len(target))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(cmat.Abs2(target[b]), cmat.Abs2(target[a])) })
	at := slices.IndexFunc(order, func(antenna int) bool { return !led[antenna] })
	leader := order[at]
	led[leader] = true
	return slices.Insert(slices.Delete(order, at, at+1), 0, leader)[:s.Chains]
}
