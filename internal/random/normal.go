package random

import (
	"math"
	"math/rand/v2"
)

// The ziggurat of Marsaglia and Tsang covers half a Gaussian with layers of equal
// area. tailStart and layerArea are their constants for 256 layers.
const (
	layers    = 256
	tailStart = 3.6541528853610088
	layerArea = 4.92867323399e-3
)

// edges holds each layer's half-width, from the base up.
var edges = func() (x [layers + 1]float64) {
	x[0], x[1] = layerArea/density(tailStart), tailStart
	for i := 2; i < layers; i++ {
		x[i] = math.Sqrt(-2 * math.Log(layerArea/x[i-1]+density(x[i-1])))
	}
	return x
}()

func density(x float64) float64 { return math.Exp(-x * x / 2) }

// FillNormal fills dst with circular complex Gaussians of variance 1. It takes
// both parts of each from one draw, which makes it several times faster than
// [Normal], at 24 bits of resolution.
func FillNormal(dst []complex128, source *rand.PCG) {
	for i := range dst {
		draw := source.Uint64()
		re, im := candidate(uint32(draw)), candidate(uint32(draw>>32))
		if math.Abs(re) >= edges[draw&(layers-1)+1] {
			re = resolve(uint32(draw), source)
		}
		if math.Abs(im) >= edges[draw>>32&(layers-1)+1] {
			im = resolve(uint32(draw>>32), source)
		}
		dst[i] = complex(re*(math.Sqrt2/2), im*(math.Sqrt2/2))
	}
}

// candidate is uniform across the layer that the low 8 bits choose.
func candidate(bits uint32) float64 {
	return (float64(int32(bits)>>8) + 0.5) / (1 << 23) * edges[bits&(layers-1)]
}

// resolve settles a candidate that lies beyond the layer above its own.
func resolve(bits uint32, source *rand.PCG) float64 {
	uniform := func() float64 { return (float64(source.Uint64()>>11) + 0.5) / (1 << 53) }
	for ; ; bits = uint32(source.Uint64()) {
		x, layer := candidate(bits), bits&(layers-1)
		if math.Abs(x) < edges[layer+1] {
			return x
		}
		for layer == 0 {
			if beyond := -math.Log(uniform()) / tailStart; -2*math.Log(uniform()) > beyond*beyond {
				return math.Copysign(tailStart+beyond, x)
			}
		}
		low, high := density(edges[layer]), density(edges[layer+1])
		if low+uniform()*(high-low) < density(x) {
			return x
		}
	}
}
