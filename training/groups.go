package training

import (
	"errors"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/mat"

	"hbtest/internal/cmat"
	"hbtest/internal/lmmse"
)

// groups checks the beams against an M×N channel, and collects the slots whose
// combiners and noise are equal, whether or not they share pointers.
func (b *Beams) groups(m, n int) ([]lmmse.Group, error) {
	if b == nil || len(b.Combiners) == 0 || b.Combiners[0] == nil {
		return nil, errors.New("the beams have no slots")
	}
	slots := len(b.Combiners)
	if len(b.Noise) != slots {
		return nil, fmt.Errorf("the beams have %d combiners and %d noise covariances; each slot needs one of each", slots, len(b.Noise))
	}
	if err := checkValues(b.Precoders, slots, n); err != nil {
		return nil, fmt.Errorf("the matrix of precoders: %w", err)
	}
	_, chains := b.Combiners[0].Dims()
	var groups []lmmse.Group
	byPointers, byFingerprint := map[[2]*mat.CDense]int{}, map[complex128][]int{}
	for slot, combiner := range b.Combiners {
		pointers := [2]*mat.CDense{combiner, b.Noise[slot]}
		group, seen := byPointers[pointers]
		if !seen {
			if err := checkValues(combiner, m, chains); err != nil {
				return nil, fmt.Errorf("the combiner of slot %d: %w", slot+1, err)
			}
			if err := checkValues(b.Noise[slot], chains, chains); err != nil {
				return nil, fmt.Errorf("the noise covariance of slot %d: %w", slot+1, err)
			}
			w, noise := cmat.From(combiner), cmat.From(b.Noise[slot])
			key := fingerprint(w) + fingerprint(noise)
			alike := byFingerprint[key]
			if at := slices.IndexFunc(alike, func(i int) bool {
				return cmat.Distance(groups[i].Combiner, w) == 0 && cmat.Distance(groups[i].Noise, noise) == 0
			}); at >= 0 {
				group = alike[at]
			} else {
				group = len(groups)
				groups, byFingerprint[key] = append(groups, lmmse.Group{Combiner: w, Noise: noise}), append(alike, group)
			}
			byPointers[pointers] = group
		}
		groups[group].Slots = append(groups[group].Slots, slot)
	}
	return groups, nil
}

func fingerprint(m cmat.Matrix) complex128 {
	var sum complex128
	for i := range m.Rows {
		for j, v := range m.Row(i) {
			sum += cmat.Times(float64(1+i*m.Cols+j), v)
		}
	}
	return sum
}

func checkValues(d *mat.CDense, rows, cols int) error {
	if err := checkShape(d, rows, cols); err != nil {
		return err
	}
	if !isBounded(cmat.From(d)) {
		return errors.New("it holds NaN, infinity or a value past 1e50")
	}
	return nil
}

// isBounded reports whether m is finite, and small enough for its products to be.
func isBounded(m cmat.Matrix) bool { return m.Power() < 1e100 }
