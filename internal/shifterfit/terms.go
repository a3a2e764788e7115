package shifterfit

import (
	"math"
	"math/bits"
)

// term is a family of departures from the nominal table.
type term struct {
	name string
	// spread is the rms of its weak prior, in radians. Gains get a third of it, in nepers.
	spread float64
	// curves holds its functions of the code, of which each element has its own
	// share. The one term without any is a free table that all elements have in common.
	curves [][]float64
}

const (
	smoothCurves = 8
	// maxFreeCodes bounds the tables that are fitted code by code for each element.
	maxFreeCodes = 32
)

func codeBits(codes int) int { return bits.Len(uint(codes - 1)) }

// termsFor lists the terms that a table of that length can have, simplest first.
func termsFor(codes int) []term {
	if codes < 2 {
		return nil
	}
	curve := func(at func(code int) float64) []float64 {
		values := make([]float64, codes)
		for code := range values {
			values[code] = at(code)
		}
		return values
	}
	sign := func(code, bit int) float64 { return float64(code>>bit&1*2 - 1) }
	single, pairs := term{name: "bits", spread: 0.2}, term{name: "pairs of bits", spread: 0.02}
	for i := range codeBits(codes) {
		single.curves = append(single.curves, curve(func(code int) float64 { return sign(code, i) }))
		for j := range i {
			pairs.curves = append(pairs.curves, curve(func(code int) float64 { return sign(code, i) * sign(code, j) }))
		}
	}
	if codes == 2 {
		single.spread = 0.03 // the readings may not settle it
		return []term{single}
	}
	terms := []term{single, {name: "a common table", spread: 0.3}, pairs}
	if codes > 2*smoothCurves {
		smooth := term{name: "smooth curves", spread: 0.1}
		for order := 1; order <= smoothCurves; order++ {
			smooth.curves = append(smooth.curves, curve(func(code int) float64 {
				return math.Cos(math.Pi * float64(order) * (float64(code) + 0.5) / float64(codes))
			}))
		}
		terms = append(terms, smooth)
	}
	if codes > 4 && codes <= maxFreeCodes {
		free := term{name: "single codes", spread: 0.05}
		for one := range codes {
			values := make([]float64, codes)
			values[one] = 1
			free.curves = append(free.curves, values)
		}
		terms = append(terms, free)
	}
	return terms
}

// precision returns the inverse variances of the term's prior: that of the gain in
// the real part, and that of the phase in the imaginary part.
func (t term) precision() complex128 {
	return complex(9, 1) / complex(2*t.spread*t.spread, 0)
}
