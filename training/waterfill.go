package training

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// equalShares gives the same energy to the strongest candidates.
func equalShares(candidates []candidate, energy float64, limit int) []candidate {
	candidates = strongest(candidates, limit)
	for i := range candidates {
		candidates[i].energy = energy / float64(len(candidates))
	}
	return candidates
}

// waterFilled shares the energy for the least error. If that takes more than
// limit slots, it shares it again among the strongest.
func waterFilled(candidates []candidate, energy float64, limit int) []candidate {
	if candidates = waterFill(candidates, energy); len(candidates) > limit {
		return waterFill(strongest(candidates, limit), energy)
	}
	return candidates
}

// strongest returns at most limit candidates, those of the largest total variance.
func strongest(candidates []candidate, limit int) []candidate {
	if len(candidates) <= limit {
		return candidates
	}
	slices.SortFunc(candidates, func(a, b candidate) int {
		return cmp.Or(cmp.Compare(b.gain*floats.Sum(b.rx), a.gain*floats.Sum(a.rx)), a.beam-b.beam, a.block-b.block)
	})
	return candidates[:limit]
}

// level returns (Σ(λ/(1+αλ))²)^−½ at the energy α, and its derivative. The sum
// is the fall in error per unit of energy. The level is concave and nearly
// straight in α, so Newton's method on it is safe and quick.
func (c *candidate) level(energy float64) (level, slope float64) {
	var squares, cubes float64
	for _, rx := range c.rx {
		variance := c.gain * rx
		left := variance / (1 + energy*variance)
		squares += left * left
		cubes += left * left * left
	}
	level = 1 / math.Sqrt(squares)
	return level, cubes / squares * level
}

// fillTo sets the energy that brings the candidate to the level, and returns
// that energy's derivative.
func (c *candidate) fillTo(level float64) float64 {
	var slope float64
	for range 50 {
		var reached float64
		reached, slope = c.level(c.energy)
		if c.energy == 0 && reached >= level {
			return 0
		}
		c.energy = max(c.energy+(level-reached)/slope, 0)
		if math.Abs(level-reached) <= 1e-9*level {
			break
		}
	}
	return 1 / slope
}

// waterFill brings candidates to a common level, and returns those with energy.
func waterFill(candidates []candidate, energy float64) []candidate {
	// No candidate can take more than all the energy. From that level, the steps
	// only fall, so a candidate that runs dry stays dry.
	level, best := math.Inf(1), candidates[0]
	for i := range candidates {
		candidates[i].energy = 0
		if alone, _ := candidates[i].level(energy); alone < level {
			level, best = alone, candidates[i]
		}
	}
	var total float64
	for range 100 {
		var slope float64
		total = 0
		for i := range candidates {
			slope += candidates[i].fillTo(level)
			total += candidates[i].energy
		}
		candidates = slices.DeleteFunc(candidates, func(c candidate) bool { return !(c.energy > 0) })
		step := (total - energy) / slope
		if !(step > 1e-12*level) {
			break
		}
		level -= step
	}
	if len(candidates) == 0 || !(total > 0) { // the energy is lost in rounding
		best.energy = energy
		return []candidate{best}
	}
	for i := range candidates {
		candidates[i].energy *= energy / total
	}
	return candidates
}
