// Package learn fits a prior to snapshots of a channel, and chooses its model by
// cross-validation in blocks, since neighbouring snapshots are correlated.
package learn

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"hbtest/internal/cmat"
	"hbtest/internal/failure"
	"hbtest/training"
)

// Model is a family of covariances.
type Model string

// The models.
const (
	// Auto picks among Kronecker, LowRank and Full.
	Auto Model = "auto"
	// Sample is the sample St and Sr, as in the paper.
	Sample Model = "sample"
	// Kronecker is the most likely St and Sr, shrunk toward the identity.
	Kronecker Model = "kronecker"
	// LowRank is Full with only the strongest directions of the sample covariance.
	LowRank Model = "low-rank"
	// Full is the sample covariance of all antenna pairs, shrunk toward Kronecker.
	Full Model = "full"
)

// Models lists the models.
func Models() []Model { return []Model{Auto, Sample, Kronecker, LowRank, Full} }

// MeanPolicy says whether a prior has a mean.
type MeanPolicy string

// The policies.
const (
	MeanAuto   MeanPolicy = "auto"
	MeanAlways MeanPolicy = "yes"
	MeanNever  MeanPolicy = "no"
)

// Options steer [Fit]. The zero value chooses everything, for snapshots with no noise.
type Options struct {
	Model Model
	Mean  MeanPolicy
	// Noise is the variance of the white noise in each entry of a snapshot.
	Noise float64
}

// Validate checks the options, and names them as flags.
func (o Options) Validate() error {
	if models := Models(); o.Model != "" && !slices.Contains(models, o.Model) {
		return fmt.Errorf("--model: %q is not a model; %s", o.Model, failure.Choices(string(o.Model), models))
	}
	if policies := []MeanPolicy{MeanAuto, MeanAlways, MeanNever}; o.Mean != "" && !slices.Contains(policies, o.Mean) {
		return fmt.Errorf("--mean: %q is not a choice; %s", o.Mean, failure.Choices(string(o.Mean), policies))
	}
	return nil
}

// Admits checks that the options suit so many snapshots of so many antenna pairs.
func (o Options) Admits(pairs, snapshots int) error {
	switch {
	case (o.Model == Full || o.Model == LowRank) && pairs > training.MaxCovariance:
		return fmt.Errorf("--model %s: the channel has %d antenna pairs, and the limit is %d; use --model kronecker", o.Model, pairs, training.MaxCovariance)
	case snapshots == 1 && (o.Model == Full || o.Model == LowRank || o.Mean == MeanAlways):
		return errors.New("one snapshot cannot give a mean or a full covariance; take more, or leave out --model and --mean")
	}
	return nil
}

// Choice is a model with all its settings.
type Choice struct {
	Model Model `json:"model"`
	Mean  bool  `json:"mean"`
	// Shrinkage is the identity's share in St and Sr.
	Shrinkage float64 `json:"shrinkage"`
	// Toeplitz is the share of St and Sr that is averaged along the diagonals,
	// which suits evenly spaced line arrays.
	Toeplitz float64 `json:"toeplitz"`
	// Weight is the sample covariance's share in Full and LowRank.
	Weight float64 `json:"weight,omitempty"`
	// Exponent is the power to which its eigenvalues are raised, at the same trace.
	// Below 1 it lifts weak directions, which later snapshots may need more.
	Exponent float64 `json:"exponent,omitempty"`
	// Rank counts the directions that LowRank keeps.
	Rank int `json:"rank,omitempty"`
}

// Candidate is the best choice that was found within one model.
type Candidate struct {
	Choice
	// Score is how much likelier held-out snapshots are than under a white prior,
	// in dB per antenna pair.
	Score float64 `json:"score_db"`
	// HeldOutNMSE is in dB. Only a [Report] has it.
	HeldOutNMSE *float64 `json:"held_out_nmse_db"`
}

// Result is a fitted prior, and how it was chosen.
type Result struct {
	// Prior has unit mean gain.
	Prior  *training.Prior
	Choice Choice
	// Candidates is empty if there was a single snapshot.
	Candidates []Candidate
	// Blocks is the number that the snapshots were cut into; 0 for a single snapshot.
	Blocks   int
	Warnings []string

	all   *dataset
	folds []fold
}

// A prior from snapshots that vary by less than this share of their power knows one channel only.
const leastVariety = 0.02

// Fit learns a prior from M×N snapshots, in the order in which they were taken.
func Fit(ctx context.Context, snapshots []*mat.CDense, opts Options) (*Result, error) {
	if err := opts.Validate(); err != nil {
		return nil, err
	}
	if len(snapshots) == 0 {
		return nil, errors.New("there are no snapshots to learn from")
	}
	all := newDataset(snapshots, opts.Noise)
	if err := checkFittable(all, opts); err != nil {
		return nil, err
	}
	r := &Result{all: all, folds: cut(all)}
	if all.variety() < leastVariety && all.pairs() > 1 {
		r.Warnings = append(r.Warnings, alikeWarning(len(snapshots)))
		// A mean would leave almost no covariance, and fail at the first change of phase.
		if opts.Mean != MeanAlways {
			opts.Mean = MeanNever
		}
	} else if len(snapshots) < 10 {
		r.Warnings = append(r.Warnings, fmt.Sprintf("%d snapshots are few, so the choice of model is uncertain; 20 or more serve better", len(snapshots)))
	}
	if len(r.folds) > 0 {
		r.Blocks = min(blocks, len(snapshots))
	}
	if err := r.choose(ctx, opts); err != nil {
		return nil, err
	}
	var err error
	if r.Prior, err = all.prior(ctx, r.Choice); err != nil {
		return nil, err
	}
	r.Prior, _ = r.Prior.Normalized()
	return r, nil
}

func checkFittable(all *dataset, opts Options) error {
	power := all.power(cmat.Matrix{})
	switch {
	case !(power > 0) || math.IsInf(power, 0):
		return errors.New("the snapshots are all zeros, or hold NaN or infinity")
	case !(opts.Noise >= 0 && opts.Noise < 0.95*power):
		return errors.New("the snapshots hold almost nothing but noise; sound the channel with more energy")
	}
	return opts.Admits(all.pairs(), len(all.snapshots))
}

func alikeWarning(count int) string {
	what := "there is only one snapshot"
	if count > 1 {
		what = fmt.Sprintf("the %d snapshots are all alike, apart from a common factor and noise", count)
	}
	return what + ", so the prior will suit this one channel and mislead on others; move an antenna or a reflector between snapshots, or change the frequency"
}
