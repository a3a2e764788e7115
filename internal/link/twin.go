package link

import (
	"math"
	"math/rand/v2"

	"hbtest/driver"
	"hbtest/internal/cmat"
	"hbtest/internal/random"
	"hbtest/training"
)

// recast says how one end forms the same beams with other hardware: chain k's beam
// moves to chain k+shift, and is multiplied by turns[k].
type recast struct {
	shift int
	turns []complex128
}

func (r recast) chain(k int) int { return (k + r.shift) % len(r.turns) }

// twin returns a setting that should measure what s does, and how its receive
// chains correspond. Where chains share antennas they swap roles, and where there
// are shifters each beam is turned, so that other elements and codes do the work.
func twin(s training.Setting, tx, rx *driver.Frontend, rng *rand.Rand) (training.Setting, recast) {
	var other training.Setting
	var sent, heard recast
	if s.Ideal != nil {
		other.Ideal = &training.IdealBeams{}
		other.Ideal.Tx, sent = recastIdeal(s.Ideal.Tx, tx.Chains, rng)
		other.Ideal.Rx, heard = recastIdeal(s.Ideal.Rx, rx.Chains, rng)
	} else {
		other.Tx, sent = recastSetting(s.Tx, tx, rng)
		other.Rx, heard = recastSetting(s.Rx, rx, rng)
	}
	other.Weights = rows(nil, len(s.Weights), tx.Chains)
	for slot, weights := range s.Weights {
		for chain, weight := range weights {
			other.Weights[slot][sent.chain(chain)] = weight / sent.turns[chain]
		}
	}
	return other, heard
}

func newRecast(chains int, swap bool, rng *rand.Rand) recast {
	r := recast{turns: orOnes(nil, chains)}
	if swap && chains > 1 {
		r.shift = 1 + rng.IntN(chains-1)
	}
	return r
}

func recastIdeal(factors []complex128, chains int, rng *rand.Rand) ([]complex128, recast) {
	r, moved := newRecast(chains, true, rng), make([]complex128, len(factors))
	for chain := range chains {
		r.turns[chain] = random.Phasor(rng)
		for row := 0; row < len(factors); row += chains {
			moved[row+r.chain(chain)] = factors[row+chain] * r.turns[chain]
		}
	}
	return moved, r
}

func recastSetting(setting driver.Setting, f *driver.Frontend, rng *rand.Rand) (driver.Setting, recast) {
	const tries = 3 // a table that spans less than 360° cannot turn by every angle
	r, moved := newRecast(f.Chains, f.Connected(0, 1), rng), f.NewSetting()
	states := make([]driver.State, f.Antennas)
	for chain := range f.Chains {
		first, end := f.Reach(chain)
		least := math.Inf(1)
		for try := 0; try < tries && least > 1e-20; try++ {
			// A step between two codes is one that an even table can take exactly.
			turn := complex(1, 0)
			if table := f.Tables[f.Index(first, chain)]; len(table) > 1 {
				turn = cmat.Unit(table[1+rng.IntN(len(table)-1)]) / cmat.Unit(table[0])
			}
			var misfit float64
			for antenna := first; antenna < end; antenna++ {
				from, to := f.Index(antenna, chain), f.Index(antenna, r.chain(chain))
				wanted := turn * f.Response(from, setting[from])
				if states[antenna] = setting[from]; !setting[from].Off {
					states[antenna].Phase = uint16(f.Tables[to].Nearest(wanted))
				}
				misfit += cmat.Abs2(f.Response(to, states[antenna]) - wanted)
			}
			if misfit < least {
				least, r.turns[chain] = misfit, turn
				for antenna := first; antenna < end; antenna++ {
					moved[f.Index(antenna, r.chain(chain))] = states[antenna]
				}
			}
		}
	}
	return moved, r
}
