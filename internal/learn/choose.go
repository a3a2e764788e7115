package learn

import (
	"cmp"
	"context"
	"math"
	"runtime"
	"slices"

	"golang.org/x/sync/errgroup"

	"hbtest/internal/cmat"
)

const (
	// blocks is the number of runs of neighbouring snapshots, each held out in turn.
	blocks = 8
	// scoringNoise is added to snapshot and model alike, relative to the channel's
	// gain. Without it, directions too weak to be worth training decide the score.
	scoringNoise = 0.1
	// margin is the gain in score, in dB, that pays for a more complex model.
	margin = 0.02
	// mostAutoPairs is the size past which a full covariance must be asked for.
	mostAutoPairs = 1024
)

var (
	shrinkages     = []float64{0.001, 0.003, 0.01, 0.02, 0.05, 0.1, 0.2, 0.35, 0.6, 1}
	toeplitzShares = []float64{0, 0.25, 0.5, 0.75, 0.9}
	exponents      = []float64{1, 0.9, 0.8, 0.7, 0.6, 0.5}
	weights        = []float64{0.1, 0.3, 0.5, 0.7, 0.8, 0.85, 0.9, 0.95, 0.98}
)

// fold is one block held out, and all the other snapshots.
type fold struct {
	train, held *dataset
	// thin is a part of train that is quick to fit.
	thin *dataset
}

// cut returns the folds. Of much data or large arrays, a few blocks are enough.
func cut(all *dataset) []fold {
	total := len(all.snapshots)
	count := min(blocks, total)
	stride := 1
	if total*all.pairs() > 1<<20 || all.pairs() > 512 && total > 64 || all.pairs() > 1<<13 {
		stride = max(count/2, 1)
	}
	var folds []fold
	for block := stride / 2; block < count && total > 1; block += stride {
		first, end := block*total/count, (block+1)*total/count
		train := all.part(slices.Concat(all.snapshots[:first], all.snapshots[end:]))
		held := all.part(all.snapshots[first:end])
		folds = append(folds, fold{train, held.thinned(max(1<<18/all.pairs(), 16)), train.forSearch()})
	}
	return folds
}

// eachFold calls do for every fold, on all cores, and sums what it returns.
func (r *Result) eachFold(do func(i int, f fold) (float64, error)) (sum float64, err error) {
	var group errgroup.Group
	group.SetLimit(runtime.GOMAXPROCS(0))
	terms := make([]float64, len(r.folds))
	for i, f := range r.folds {
		group.Go(func() (err error) {
			terms[i], err = do(i, f)
			return err
		})
	}
	err = group.Wait()
	for _, term := range terms {
		sum += term
	}
	return sum, err
}

// search scores choices. It stops working once its context ends.
type search struct {
	*Result
	ctx  context.Context
	gain float64
	// quick fits to a part of large data.
	quick bool
}

// choose settles one thing after another: the shrinkage and the mean, then the
// weight of the sample covariance, then its rank.
func (r *Result) choose(ctx context.Context, opts Options) error {
	model := cmp.Or(opts.Model, Auto)
	sample := Choice{Model: Sample, Mean: opts.Mean == MeanAlways}
	if len(r.folds) == 0 {
		r.Choice = Choice{Model: Kronecker, Shrinkage: 0.35}
		if model == Sample {
			r.Choice = sample
		}
		return nil
	}
	s := search{Result: r, ctx: ctx, gain: r.all.gain(cmat.Matrix{})}
	best := s.score(sample)
	r.Candidates = append(r.Candidates, best)
	consider := func(c Candidate) {
		r.Candidates = append(r.Candidates, c)
		if c.Model == model || model == Auto && (best.Model == Sample || c.Score > best.Score+margin) {
			best = c
		}
	}
	if model != Sample {
		consider(s.bestKronecker(opts.Mean))
	}
	if m, n := r.all.dims(); model == Full || model == LowRank || model == Auto && m*n <= mostAutoPairs && min(m, n) > 1 {
		full := s.bestFull(r.Candidates[1].Choice)
		// Leaving directions out makes a prior bolder, so that too must earn its margin.
		consider(full)
		if model != Full {
			consider(s.bestLowRank(full.Choice))
		}
	}
	r.Choice = best.Choice
	return ctx.Err()
}

func (s search) bestKronecker(policy MeanPolicy) Candidate {
	s.quick = true
	best := s.score(Choice{Model: Kronecker, Mean: policy == MeanAlways, Shrinkage: 0.02})
	best = climb(s, best, shrinkages, func(c *Choice) *float64 { return &c.Shrinkage })
	if policy == MeanAuto || policy == "" {
		centred := best.Choice
		centred.Mean = true
		if withMean := s.score(centred); withMean.Score > best.Score+margin {
			best = withMean
		}
	}
	best = climb(s, best, toeplitzShares, func(c *Choice) *float64 { return &c.Toeplitz })
	best = climb(s, best, shrinkages, func(c *Choice) *float64 { return &c.Shrinkage })
	s.quick = false
	return s.score(best.Choice)
}

func (s search) bestFull(c Choice) Candidate {
	c.Model, c.Weight, c.Exponent = Full, 0.5, 1
	best := climb(s, s.score(c), weights, func(c *Choice) *float64 { return &c.Weight })
	if best.Weight == weights[0] {
		return best // The sample covariance is of little use, in any shape.
	}
	best = climb(s, best, exponents, func(c *Choice) *float64 { return &c.Exponent })
	return climb(s, best, weights, func(c *Choice) *float64 { return &c.Weight })
}

func (s search) bestLowRank(c Choice) Candidate {
	ranks := []int{1}
	for rank := 2; 2*rank <= min(s.all.pairs(), len(s.folds[0].train.snapshots)); rank *= 2 {
		ranks = append(ranks, rank)
	}
	c.Model, c.Rank = LowRank, ranks[len(ranks)/2]
	best := climb(s, s.score(c), ranks, func(c *Choice) *int { return &c.Rank })
	return climb(s, best, weights, func(c *Choice) *float64 { return &c.Weight })
}

// climb moves one setting of a choice through its values, for as long as the score rises.
func climb[T comparable](s search, best Candidate, values []T, setting func(*Choice) *T) Candidate {
	start := slices.Index(values, *setting(&best.Choice))
	for _, step := range []int{1, -1} {
		for next := start + step; next >= 0 && next < len(values); next += step {
			choice := best.Choice
			*setting(&choice) = values[next]
			candidate := s.score(choice)
			if !(candidate.Score > best.Score) {
				break
			}
			best = candidate
		}
		if *setting(&best.Choice) != values[start] {
			break
		}
	}
	return best
}

// score cross-validates a choice.
func (s search) score(c Choice) Candidate {
	sum, _ := s.eachFold(func(_ int, f fold) (float64, error) {
		if s.ctx.Err() != nil {
			return 0, nil
		}
		train, floor := f.train, scoringNoise*s.gain
		if s.quick {
			train = f.thin
		}
		white := s.gain + f.held.noise + floor
		return math.Log(white) + (f.held.power(cmat.Matrix{})+floor)/white - surprise(s.ctx, train, f.held, c, floor), nil
	})
	return Candidate{Choice: c, Score: 10 / math.Ln10 * sum / float64(len(s.folds))}
}
