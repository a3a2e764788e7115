package link

import (
	"hbtest/internal/cmat"
	"hbtest/training"
)

// priorModel is the Kronecker part of the prior.
type priorModel struct {
	tx, rx, mean cmat.Matrix
	// whole says that nothing else is in the prior, and ignored that the estimator does without it.
	whole, ignored bool
}

func newPriorModel(options Options) priorModel {
	prior := options.Prior
	model := priorModel{tx: cmat.From(prior.Tx()), rx: cmat.From(prior.Rx()), whole: prior.Covariance() == nil, ignored: options.Estimator == training.LS}
	if mean := prior.Mean(); mean != nil {
		model.mean = cmat.From(mean)
	}
	return model
}

// weigh works out each slot's cost, as that of an estimator for the slot alone. A
// good plan's slots are nearly uncorrelated, so that is near the real estimator's.
func (t *twinSetting) weigh(prior priorModel, beams, twinBeams *training.Beams, first int) error {
	if len(t.slots) == 0 {
		return nil
	}
	w, noise := cmat.From(beams.Combiners[first]), cmat.From(beams.Noise[first])
	back := cmat.New(w.Cols, w.Cols)
	for chain, turn := range t.heard.turns {
		back.Set(t.heard.chain(chain), chain, turn)
	}
	twinW := cmat.Mul(cmat.From(twinBeams.Combiners[first]), back)
	t.combiner, t.twinCombiner = w, twinW
	both := cmat.HMul(back, cmat.Mul(cmat.From(twinBeams.Noise[first]), back))
	both.AddScaled(1, noise)
	shaped := cmat.Mul(prior.rx, w)
	seen, spread := cmat.HMul(w, shaped), cmat.Gram(shaped)
	gram, twinGram, cross := cmat.Gram(w), cmat.Gram(twinW), cmat.HMul(twinW, w)

	for i := range t.slots {
		slot := &t.slots[i]
		v, twinV := cmat.From(beams.Precoders).Row(first+i), cmat.From(twinBeams.Precoders).Row(first+i)
		slot.precoder, slot.twinPrecoder = v, twinV
		shapedV := cmat.MulVec(prior.tx, cmat.Plain, v)
		covariance := noise.Clone()
		covariance.AddScaled(cmat.Dot(v, shapedV), seen)
		whiten, rank, err := pseudoInverse(covariance)
		if err != nil {
			return err
		}
		slot.cost = cmat.Mul(whiten, cmat.Mul(spread, whiten))
		slot.cost.Scale(complex(cmat.Power(shapedV), 0))
		if energy := cmat.Power(v); prior.ignored && energy > 0 {
			if slot.cost, _, err = pseudoInverse(gram); err != nil {
				return err
			}
			slot.cost.Scale(complex(1/energy, 0))
		}
		if prior.whole {
			slot.whiten, slot.rank, slot.mean = whiten, rank, make([]complex128, w.Cols)
			if prior.mean.Rows > 0 {
				slot.mean = cmat.MulVec(w, cmat.Adjoint, cmat.MulVec(prior.mean, cmat.Plain, v))
			}
		}
		weighted := cmat.Mul(slot.cost, both)
		slot.noise, slot.variance = weighted.Trace(), cmat.Mul(weighted, weighted).Trace()

		// What the twin's rounding makes of a white error in the estimate.
		rounding := cmat.New(w.Cols, w.Cols)
		rounding.AddScaled(complex(cmat.Power(v), 0), gram)
		rounding.AddScaled(complex(cmat.Power(twinV), 0), twinGram)
		size := rounding.Trace()
		rounding.AddScaled(-cmat.Dot(v, twinV), cross)
		rounding.AddScaled(-cmat.Dot(twinV, v), cross.H())
		if slot.exact = rounding.Trace() <= 1e-13*size; !slot.exact {
			slot.leftover = max(cmat.Mul(slot.cost, rounding).Trace(), 0)
		}
	}
	return nil
}

// pseudoInverse inverts a covariance, which is singular where chains coincide.
func pseudoInverse(covariance cmat.Matrix) (inverse cmat.Matrix, rank float64, err error) {
	covariance = covariance.Clone()
	covariance.Hermitize()
	values, vectors, err := cmat.Eigen(covariance)
	if err != nil {
		return inverse, 0, err
	}
	least := 1e-10 * values[0]
	for _, value := range values {
		if value > least {
			rank++
		}
	}
	return cmat.Compose(vectors, values, func(value float64) float64 {
		if value > least {
			return 1 / value
		}
		return 0
	}), rank, nil
}
