package live

import (
	"iter"
	"math"
	"time"

	"gonum.org/v1/gonum/mat"

	"hbtest/internal/cmat"
	"hbtest/internal/experiment"
	"hbtest/internal/units"
	"hbtest/training"
)

const (
	// maxPoints bounds a history, and maxBars a schedule.
	maxPoints = 400
	maxBars   = 1024
)

// Trial is one trial's channel. Rows are receive antennas.
type Trial struct {
	// Trial counts from 0, as a run folder's rows do.
	Trial    int       `json:"trial"`
	Time     time.Time `json:"time"`
	NMSE     *float64  `json:"nmse_db"`
	Estimate *polar    `json:"estimate"`
	Truth    *polar    `json:"truth,omitempty"`
	Error    *grid     `json:"error_db,omitempty"`
}

type polar struct {
	Gain  *grid `json:"gain_db"`
	Phase *grid `json:"phase_deg"`
}

// NewTrial draws up a trial.
func NewTrial(t *experiment.Trial) Trial {
	drawn := Trial{Trial: t.Index, Time: t.Time, NMSE: ratio(t.Error, t.Power), Estimate: newPolar(t.Estimate)}
	if t.Channel != nil {
		estimate, truth := cmat.From(t.Estimate), cmat.From(t.Channel)
		drawn.Truth = newPolar(t.Channel)
		drawn.Error = newGrid(truth.Rows, truth.Cols, func(row, col int) float64 { return gain(estimate.At(row, col) - truth.At(row, col)) })
	}
	return drawn
}

func newPolar(channel *mat.CDense) *polar {
	h := cmat.From(channel)
	return &polar{
		Gain:  newGrid(h.Rows, h.Cols, func(row, col int) float64 { return gain(h.At(row, col)) }),
		Phase: newGrid(h.Rows, h.Cols, func(row, col int) float64 { return degrees(h.At(row, col)) }),
	}
}

// ratio returns a/b in dB, or nil if that is not finite.
func ratio(a, b float64) *float64 {
	if db := units.DB(a / b); !math.IsNaN(db) && !math.IsInf(db, 0) {
		return &db
	}
	return nil
}

// History holds figures over the trials. Each point stands for Span of them.
type History struct {
	Span   int     `json:"span"`
	Points []Point `json:"points"`
}

// Point holds the figures of the trials that end with one.
type Point struct {
	Trial int      `json:"trial"`
	NMSE  *float64 `json:"nmse_db"`
	// Misfit is that of the check slots, over what noise explains.
	Misfit *float64 `json:"self_check_db"`
}

// sums add up the records of one point.
type sums struct{ error, power, misfit, explained float64 }

func (s *sums) add(r experiment.Record, result *experiment.Result) {
	s.error, s.power = s.error+r.Error, s.power+r.Power
	check := r.Link.Check
	s.misfit, s.explained = s.misfit+check.Misfit, s.explained+check.Noise
	if predicted := result.PredictedNMSE; predicted != nil {
		s.explained += check.Leftover * units.Decibels(*predicted).Power()
	}
}

func (s *sums) point(trial int) Point {
	return Point{trial, ratio(s.error, s.power), ratio(s.misfit, s.explained)}
}

func newPoint(r experiment.Record, result *experiment.Result) Point {
	var s sums
	s.add(r, result)
	return s.point(r.Index)
}

// WholeHistory sums up all the trials of a result.
func WholeHistory(result *experiment.Result, records iter.Seq2[experiment.Record, error]) (History, error) {
	h := History{Span: max(divideUp(result.Trials, maxPoints), 1), Points: []Point{}}
	var s sums
	for r, err := range records {
		if err != nil {
			return h, err
		}
		if s.add(r, result); (r.Index+1)%h.Span == 0 || r.Index+1 == result.Trials {
			h.Points, s = append(h.Points, s.point(r.Index)), sums{}
		}
	}
	return h, nil
}

// schedule holds the slots' energies. Each is the mean of Span slots.
type schedule struct {
	Slots  int       `json:"slots"`
	Span   int       `json:"span"`
	Energy []float32 `json:"energy"`
}

func newSchedule(beams *training.Beams) schedule {
	precoders := cmat.From(beams.Precoders)
	s := schedule{Slots: precoders.Rows, Span: divideUp(precoders.Rows, maxBars)}
	for first := 0; first < s.Slots; first += s.Span {
		slots := precoders.RowRange(first, min(first+s.Span, s.Slots))
		s.Energy = append(s.Energy, float32(slots.Power()/float64(slots.Rows)))
	}
	return s
}
