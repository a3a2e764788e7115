package experiment

import (
	"math"
	"time"

	"gonum.org/v1/gonum/mat"

	"hbtest/internal/cmat"
	"hbtest/internal/link"
	"hbtest/internal/units"
	"hbtest/training"
)

// Record is what is kept of a trial beside its arrays.
type Record struct {
	// Index counts from 0, as the arrays' rows do.
	Index int       `json:"trial"`
	Time  time.Time `json:"time"`
	// Error is ‖Ĥ−H‖² and Power ‖H‖². They and the spectral efficiencies are 0
	// where there is no truth or reference.
	Error     float64 `json:"error,omitempty"`
	Power     float64 `json:"power,omitempty"`
	SE        float64 `json:"se,omitempty"`
	PerfectSE float64 `json:"se_perfect,omitempty"`
	// Training and Estimating are real times. OnRig is the training by the rig's clock.
	Training   time.Duration `json:"training_ns"`
	OnRig      time.Duration `json:"rig_ns"`
	Estimating time.Duration `json:"estimating_ns"`
	// Link holds the alignment, if it is new, and the self-check's sums.
	Link link.Record `json:"link,omitzero"`
}

// Trial is one finished trial. Its matrices are reused by the next.
type Trial struct {
	Record
	// Measurements is Q×Kr. Estimate and Channel are M×N; Channel is nil where
	// no truth or reference exists.
	Measurements, Estimate, Channel *mat.CDense
}

func newTrial(setup *Setup, result *Result) *Trial {
	m, n := setup.Prior.Dims()
	t := &Trial{Measurements: mat.NewCDense(result.Slots, setup.Rx.Chains, nil), Estimate: mat.NewCDense(m, n, nil)}
	if result.Truth != "" {
		t.Channel = mat.NewCDense(m, n, nil)
	}
	return t
}

// finish estimates from the measurements, scores the estimate, and counts the
// trial into the result.
func (t *Trial) finish(setup *Setup, result *Result) error {
	// Preparing changes an estimate's last digits, so it always precedes the second.
	if t.Index > 0 && !result.prepared {
		started := time.Now()
		setup.Estimator.Prepare()
		result.prepared, result.Seconds.Filter = true, finite(time.Since(started).Seconds())
	}
	started := time.Now()
	if err := setup.Estimator.Estimate(t.Estimate, t.Measurements); err != nil {
		return err
	}
	t.Estimating = time.Since(started)
	if t.Channel != nil {
		if err := t.compare(setup.Data); err != nil {
			return err
		}
	}
	result.add(&t.Record)
	return nil
}

// compare scores the estimate against the channel.
func (t *Trial) compare(data training.Link) (err error) {
	t.Error, t.Power = 0, 0
	estimate := t.Estimate.RawCMatrix().Data
	for i, h := range t.Channel.RawCMatrix().Data {
		t.Error += cmat.Abs2(estimate[i] - h)
		t.Power += cmat.Abs2(h)
	}
	slots, _ := t.Measurements.Dims()
	if t.SE, err = data.SpectralEfficiency(t.Estimate, t.Channel, slots); err != nil {
		return err
	}
	t.PerfectSE, err = data.SpectralEfficiency(t.Channel, t.Channel, 0)
	return err
}

// score holds the sums over trials that the result's figures come from.
type score struct {
	// The sums of Error, Power, and their products.
	e, p, ee, ep, pp float64
	// The sums of SE, its square, and PerfectSE.
	se, seSquared, perfect     float64
	training, onRig, estimates time.Duration
}

// add counts a trial in.
func (r *Result) add(t *Record) {
	s := &r.score
	r.Trials++
	n := float64(r.Trials)
	s.training, s.onRig = s.training+t.Training, s.onRig+t.OnRig
	r.SettingsPerSecond = finite(n * float64(r.Settings) / s.onRig.Seconds())
	r.Seconds.Train = finite(s.training.Seconds() / n)
	if r.Trials == 1 {
		r.Seconds.FirstEstimate = finite((r.estimatorSetUp + t.Estimating).Seconds())
	} else {
		s.estimates += t.Estimating
		r.Seconds.NextEstimate = finite(s.estimates.Seconds() / (n - 1))
	}
	if t.Power == 0 && t.Error == 0 {
		return
	}
	s.e, s.p = s.e+t.Error, s.p+t.Power
	s.ee, s.ep, s.pp = s.ee+t.Error*t.Error, s.ep+t.Error*t.Power, s.pp+t.Power*t.Power
	s.se, s.seSquared, s.perfect = s.se+t.SE, s.seSquared+t.SE*t.SE, s.perfect+t.PerfectSE
	r.SE, r.PerfectSE = finite(s.se/n), finite(s.perfect/n)
	r.SEError = finite(math.Sqrt(max(s.seSquared-s.se*s.se/n, 0) / n / (n - 1)))
	ratio := s.e / s.p
	r.NMSE = finite(units.DB(ratio))
	// The variance of a ratio of sums, by the delta method.
	spread := max(s.ee-2*ratio*s.ep+ratio*ratio*s.pp, 0) * n / (n - 1)
	r.NMSEError = finite(dbPerNeper * math.Sqrt(spread) / s.e)
}
