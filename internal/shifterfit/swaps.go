package shifterfit

import (
	"math"
	"math/cmplx"
	"slices"

	"hbtest/internal/cmat"
)

// distinct is the least unlikeness of two signatures that tells antennas apart.
const distinct = 0.003

// strangeness returns how unlike an element's signature over the air is to those
// that the other chains have on the antenna of place; NaN if none is clear.
func (a *analysis) strangeness(element, place int) float64 {
	air, least := a.screened.air(), math.NaN()
	own, ownNoise := air.signature(element)
	for _, peer := range a.peers(place) {
		other, noise := air.signature(peer)
		blur := ownNoise/cmat.Power(own) + noise/cmat.Power(other)
		if u := max(unlikeness(own, other)-3*blur, 0); !a.silent[peer] && blur < 0.1 && !(u > least) {
			least = u
		}
	}
	return least
}

// findSwapsInChains finds pairs in one chain of which each has the signature that
// the other chains see at the other's antenna.
func (a *analysis) findSwapsInChains() (repaired bool) {
	for one := range a.elements {
		strange := a.strangeness(one, one)
		if a.silent[one] || a.miswired(one) || !(strange > distinct) {
			continue
		}
		for other := one + 1; other < (a.chain(one)+1)*a.reach; other++ {
			if a.strangeness(one, other) > strange/8 || !(a.strangeness(other, one) < a.strangeness(other, other)/8) {
				continue
			}
			// Of two chains, either may be the one that is miswired.
			if a.Chains == 2 && a.chain(one) == 1 {
				a.noteSwap(one, other, Finding{EitherChain: true})
			} else {
				a.swap(one, other, a.Chains == 2)
			}
			repaired = true
			break
		}
	}
	return repaired
}

// seesSwaps reports whether the air tells each antenna from the next.
func (a *analysis) seesSwaps() bool {
	for element := range a.reach - 1 {
		if !a.silent[element] && a.strangeness(element, element+1) <= distinct || a.peers(element) == nil {
			return false
		}
	}
	return a.reach == 1 || a.screened.air() != nil
}

// findSuspectPairs finds two elements of a chain whose phase errors stand out, and
// are just those that a swap would give in the fixture's wavefront. Errors of any
// size are possible, so that is no proof.
func (a *analysis) findSuspectPairs() {
	field := a.screened.best()[0].Field
	if field == nil || a.seesSwaps() || a.reach < 4 {
		return
	}
	errors := make([]complex128, a.elements)
	var sizes []float64
	for chain := range slices.Chunk(a.model.values.gains, a.reach) {
		first := len(sizes)
		centre := circularMedian(chain)
		for i, gain := range chain {
			errors[first+i] = gain * cmplx.Conj(centre)
			sizes = append(sizes, math.Abs(cmplx.Phase(errors[first+i])))
		}
	}
	usual := max(4*median(sizes), 3*math.Pi/180)
	for one := range a.elements {
		for other := one + 1; other < (a.chain(one)+1)*a.reach; other++ {
			turn := field[a.antenna(one)] / field[a.antenna(other)]
			mended := max(math.Abs(cmplx.Phase(errors[one]*turn)), math.Abs(cmplx.Phase(errors[other]/turn)))
			if min(sizes[one], sizes[other]) > 2*usual && mended < usual && !a.silent[one] && !a.silent[other] {
				a.noteSwap(one, other, Finding{Suspected: true})
			}
		}
	}
}

// circularMedian returns the value whose phase lies nearest to all the others'.
func circularMedian(values []complex128) (centre complex128) {
	least := math.Inf(1)
	for _, candidate := range values {
		var sum float64
		for _, value := range values {
			sum += math.Abs(cmplx.Phase(value * cmplx.Conj(candidate)))
		}
		if sum < least {
			centre, least = candidate, sum
		}
	}
	return centre
}
