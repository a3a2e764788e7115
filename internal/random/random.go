// Package random makes random streams that are keyed by their purpose, so that
// a retry, a resume or another number of cores cannot change a result.
package random

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
)

// Stream returns the generator for a seed, a purpose such as "channel", and
// any further keys, such as the trial, the setting and the attempt.
func Stream(seed uint64, purpose string, keys ...int) *rand.Rand {
	return rand.New(rand.NewPCG(Key(seed, purpose, keys...)))
}

// Key returns the state that [Stream] starts from, for [rand.PCG.Seed].
func Key(seed uint64, purpose string, keys ...int) (high, low uint64) {
	state := mix(seed)
	for i := range len(purpose) {
		state = mix(state ^ uint64(purpose[i]))
	}
	for _, key := range keys {
		state = mix(mix(state) ^ uint64(key))
	}
	return state, mix(state)
}

// mix is one step of SplitMix64.
func mix(x uint64) uint64 {
	x += 0x9e3779b97f4a7c15
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}

// Normal draws a circular complex Gaussian of variance 1.
func Normal(rng *rand.Rand) complex128 {
	return complex(rng.NormFloat64()*(math.Sqrt2/2), rng.NormFloat64()*(math.Sqrt2/2))
}

// Phasor draws a number of modulus 1 and uniform phase.
func Phasor(rng *rand.Rand) complex128 { return cmplx.Rect(1, 2*math.Pi*rng.Float64()) }
