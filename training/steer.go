package training

import (
	"math"
	"math/cmplx"
	"slices"

	"hbtest/driver"
	"hbtest/internal/cmat"
)

// steerer rounds phases to an end's states, as [driver.Frontend.Steer] does,
// but studies each table once. It is safe for concurrent use.
type steerer struct {
	*driver.Frontend
	paths []pathFacts // at Index
	// chainPowers is the mean squared norm of each chain's factors.
	chainPowers []float64
	blank       driver.Setting
}

type pathFacts struct {
	gain float64 // rms over the codes
	// even says that code c is the first code's response turned by 2πc/codes.
	even bool
}

func newSteerer(f *driver.Frontend) *steerer {
	s := &steerer{Frontend: f, paths: make([]pathFacts, len(f.Tables)), chainPowers: make([]float64, f.Chains), blank: f.NewSetting()}
	var last driver.Table
	var facts pathFacts
	for index, table := range f.Tables {
		if len(table) == 0 {
			continue
		}
		if !sameSlice(table, last) {
			last, facts = table, study(table)
		}
		s.paths[index] = facts
		s.chainPowers[index%f.Chains] += facts.gain * facts.gain
	}
	if f.Network == driver.Switch {
		for chain := range s.chainPowers {
			s.chainPowers[chain] /= float64(f.Antennas)
		}
	}
	return s
}

func study(table driver.Table) pathFacts {
	power := cmat.Power(table) / float64(len(table))
	step := cmplx.Rect(1, 2*math.Pi/float64(len(table)))
	even := true
	for code := 1; even && code < len(table); code++ {
		even = cmat.Abs2(table[code]-table[code-1]*step) <= 1e-24*power
	}
	return pathFacts{gain: math.Sqrt(power), even: even}
}

func (s *steerer) newSetting() driver.Setting { return slices.Clone(s.blank) }

// steer gives each shifter of a chain the state nearest to the wanted phase.
func (s *steerer) steer(dst driver.Setting, chain int, wanted []complex128) {
	first, end := s.Reach(chain)
	for antenna := first; antenna < end; antenna++ {
		index := s.Index(antenna, chain)
		table, facts := s.Tables[index], s.paths[index]
		if facts.even {
			turns := cmplx.Phase(wanted[antenna]*cmplx.Conj(table[0]))/(2*math.Pi) + 1
			dst[index].Phase = uint16(int(turns*float64(len(table))+0.5) % len(table))
		} else {
			dst[index].Phase = uint16(table.Nearest(cmat.Times(facts.gain, cmat.Unit(wanted[antenna]))))
		}
	}
}

// join connects each chain of a switch network to its antenna.
func (s *steerer) join(antennas []int) driver.Setting {
	states := s.newSetting()
	for chain, antenna := range antennas {
		states[s.Index(chain, chain)].Off = true
		states[s.Index(antenna, chain)].Off = false
	}
	return states
}

// factors returns the factors of one chain's paths, by antenna.
func (s *steerer) factors(states driver.Setting, chain int) []complex128 {
	column := make([]complex128, s.Antennas)
	for antenna := range column {
		index := s.Index(antenna, chain)
		column[antenna] = s.Response(index, states[index])
	}
	return column
}

// liveChains returns the chains within 10 dB of the best.
func (s *steerer) liveChains() []int {
	var chains []int
	best := slices.Max(s.chainPowers)
	for chain, power := range s.chainPowers {
		if power >= best/10 {
			chains = append(chains, chain)
		}
	}
	return chains
}

// shareEqual makes equal states share one slice.
func shareEqual(halves []Setting, states func(*Setting) *driver.Setting) {
	hashes := make([]uint64, len(halves))
	cmat.Each(len(halves), func(i int) {
		var hash uint64
		for index, state := range *states(&halves[i]) {
			if !state.Off {
				hash += uint64(index+1) * uint64(index+1) * (uint64(state.Phase) + 1)
			}
		}
		hashes[i] = hash
	})
	seen := map[uint64][]driver.Setting{}
	for i, hash := range hashes {
		own := states(&halves[i])
		if at := slices.IndexFunc(seen[hash], func(other driver.Setting) bool { return slices.Equal(other, *own) }); at >= 0 {
			*own = seen[hash][at]
		} else {
			seen[hash] = append(seen[hash], *own)
		}
	}
}
