package link

import (
	"fmt"
	"math"
	"strings"

	"hbtest/driver"
	"hbtest/driver/rig"
	"hbtest/internal/units"
)

const (
	// matters is the least cost that raises an alarm.
	matters units.Decibels = 1
	// falseAlarm is how often noise alone passes the χ² test's bound.
	falseAlarm = 1e-4
)

// CheckSums are the self-check's sums over one trial or many. The first four are
// in units of NMSE.
type CheckSums struct {
	// Misfit is what the differences between twins would cost the estimate.
	// Noise is its mean on sound hardware, and Variance its variance.
	Misfit   float64 `json:"misfit"`
	Noise    float64 `json:"noise"`
	Variance float64 `json:"variance"`
	// Leftover, times the NMSE, is what twins that are rounded differently add to it.
	Leftover float64 `json:"leftover,omitempty"`
	// Surprise is the power of that many Values of y, each over what the prior expects.
	Surprise float64 `json:"surprise,omitempty"`
	Values   float64 `json:"values,omitempty"`
	// Gain is the estimate's mean power per antenna pair.
	Gain   float64 `json:"gain,omitempty"`
	Slots  int     `json:"slots"`
	Trials int     `json:"trials"`
}

func (s *CheckSums) add(t CheckSums) {
	s.Misfit, s.Noise, s.Variance, s.Leftover = s.Misfit+t.Misfit, s.Noise+t.Noise, s.Variance+t.Variance, s.Leftover+t.Leftover
	s.Surprise, s.Values, s.Slots, s.Trials = s.Surprise+t.Surprise, s.Values+t.Values, s.Slots+t.Slots, s.Trials+t.Trials
	s.Gain += t.Gain
}

// Verdict is the self-check's outcome over the trials so far.
type Verdict struct {
	// Passed is false after an alarm: the prediction is then not to be believed.
	Passed bool `json:"passed"`
	// Partial says that an end is not calibrated and that the check slots cannot see
	// its elements' constant errors, so that passing does not vouch for H.
	Partial bool `json:"partial"`
	// Cost is how much NMSE the misfit adds to the prediction, in dB, and CostError
	// its standard error on sound hardware. Cost is nil after an alarm that the
	// check slots cannot put a figure on.
	Cost      *float64 `json:"cost_db"`
	CostError float64  `json:"cost_std_error_db"`
	// Slots is the mean number of check slots in a trial. They are not in the energy.
	Slots float64 `json:"slots"`
	// ChiSquare is the misfit over what noise explains: 1 on sound hardware.
	ChiSquare float64 `json:"chi_square"`
	// PriorRatio is the measurements' whitened power over what the prior expects.
	PriorRatio *float64 `json:"prior_ratio,omitempty"`
	// ChannelGain is the estimates' mean gain in dB, over that of the channel by which
	// the path gain was measured. It is nil if that is stated, or the estimates are poor.
	ChannelGain *float64 `json:"channel_gain_db,omitempty"`
	// Blind says what this rig's check slots cannot see.
	Blind string `json:"blind_to"`
	// Warning names the likely cause of an alarm, or what else casts doubt on the prediction.
	Warning string `json:"warning,omitempty"`
}

// Verdict returns nil if the self-check is off or has seen no trial. predicted is
// the NMSE that is predicted, in dB, or nil if there is none.
func (l *Link) Verdict(predicted *float64) *Verdict {
	if l.check == nil || l.check.sums.Trials == 0 || !(l.check.sums.Variance > 0) {
		return nil
	}
	s := l.check.sums
	// A difference holds the errors of two slots, and the estimate those of one.
	scale := 1 / (2 * float64(s.Trials))
	nmse := s.Noise * scale
	if predicted != nil {
		// Noise cannot cost more than the whole error. Where it seems to, slots
		// repeat each other, and each counts for less than it would alone.
		whole := units.Decibels(*predicted).Power()
		scale, nmse = scale*min(1, whole/nmse), whole
	}
	expected, deviation := s.Noise+s.Leftover*nmse, math.Sqrt(s.Variance)
	v := &Verdict{
		Cost: new(units.DB(1 + max(s.Misfit-expected, 0)*scale/nmse)), CostError: units.DB(1 + deviation*scale/nmse),
		Slots: float64(s.Slots) / float64(s.Trials), ChiSquare: s.Misfit / expected, Blind: l.blind(),
	}
	// One channel's error strays from the predicted mean, so the leftover gets room.
	expected += s.Leftover * nmse
	significant := s.Misfit > expected*chiSquareBound(s.Noise*s.Noise/s.Variance, falseAlarm)
	v.Passed = !significant || (s.Misfit-expected-deviation)*scale < (matters.Power()-1)*nmse
	if !v.Passed {
		v.Warning = fmt.Sprintf("the self-check failed: the same beams, formed in two ways, disagree by enough to add about %.1f dB to the NMSE; %s", *v.Cost, l.cause())
	}
	const sharp = 0.1 // an NMSE at which an estimate has its channel's power
	if gain := s.Gain / float64(s.Trials); !l.pathStated && nmse < sharp && gain > 0 {
		v.ChannelGain = new(units.DB(gain))
	}
	l.judgePrior(v)
	if v.Passed {
		l.addDoubts(v)
	}
	return v
}

// addDoubts says what a check that has passed does not vouch for.
func (l *Link) addDoubts(v *Verdict) {
	doubt := func(format string, args ...any) {
		v.Warning = strings.TrimPrefix(v.Warning+"; also, "+fmt.Sprintf(format, args...), "; also, ")
	}
	// A simulation that gives its elements no errors has none to miss.
	r, ends := l.prober.rig, l.unswapped()
	if v.Partial = ends != nil && !l.options.Calibrated && (r.World == nil || elementsErr(r.Config)); v.Partial {
		doubt("the self-check is only partial: it cannot see the constant errors of the %s elements, which are not calibrated, so H may be far worse than predicted; run `hbtest calibrate` with a fixture",
			strings.Join(ends, " and "))
	}
	const strays = 2 // dB
	if gain := v.ChannelGain; gain != nil && math.Abs(*gain) > strays {
		doubt("the channels average %+.1f dB against the first, by which the path gain was measured, and so does the energy; the prediction does not allow for that, so state path_gain as %.1f dB",
			*gain, l.PathGain+*gain)
	}
}

// judgePrior notes measurements that are far stronger than the prior allows. All
// trials may share one channel, so they count as one draw.
func (l *Link) judgePrior(v *Verdict) {
	s := l.check.sums
	if s.Values == 0 {
		return
	}
	ratio := s.Surprise / s.Values
	v.PriorRatio = &ratio
	var distinct float64
	for _, t := range l.check.twins {
		for _, slot := range t.slots {
			distinct += slot.rank
		}
	}
	// A first channel that lay in a fade makes the others stronger in every direction.
	louder := 1.0
	if !l.pathStated {
		louder = max(s.Gain/float64(s.Trials), 1)
	}
	if !v.Passed || ratio/louder < 2*chiSquareBound(min(distinct, s.Values), falseAlarm) {
		return
	}
	v.Warning = fmt.Sprintf("the measurements are %.0f dB stronger than the prior expects in their directions, so the prediction may be too good; ", units.DB(ratio))
	if l.unswapped() == nil || l.options.Calibrated {
		v.Warning += "the hardware agrees with itself, so run `hbtest learn` for a prior that fits"
		return
	}
	v.Passed, v.Cost = false, nil
	v.Warning = "the self-check failed: " + v.Warning + "this rig cannot tell its elements' errors from a wrong prior, so run `hbtest calibrate`, and then `hbtest learn`"
}

// unswapped names the ends that have shifters, but no second chain at an antenna.
func (l *Link) unswapped() (names []string) {
	for _, e := range l.prober.sides() {
		if f := e.frontend; !l.prober.ideal && f.Antennas > 1 && f.Network.HasShifters() && (f.Chains == 1 || f.Network == driver.Subarray) {
			names = append(names, e.name)
		}
	}
	return names
}

func (l *Link) blind() string {
	blind := "a gain per antenna that all chains share"
	if ends := l.unswapped(); ends != nil {
		blind += ", which at the " + strings.Join(ends, " and the ") + " end is every element's constant error"
	}
	if l.options.Tx.Network == driver.Direct && l.options.Rx.Network == driver.Direct && !l.prober.ideal {
		blind = "all but noise and changes within a trial: with no shifters or switches, a check slot can only repeat"
	}
	return blind
}

// cause names the likeliest reason for an alarm, and the way out.
func (l *Link) cause() string {
	config := l.prober.rig.Config
	shifters := (l.options.Tx.Network.HasShifters() || l.options.Rx.Network.HasShifters()) && !l.prober.ideal
	var causes []string
	if l.noiseMisstated() {
		causes = append(causes, "the stated noise is wrong, so have it measured")
	}
	if !l.prober.rig.Timed() && l.correction.Levels.ChipLength > maxChipLength/4 {
		causes = append(causes, "the preambles are too weak to time each capture, so shorten the path or lower the ceiling's attenuation")
	}
	if l.weakReference {
		causes = append(causes, "the phase reference is too weak")
	}
	if l.prober.cable > 0 && l.leakage.Found && l.leakage.Level > 0 {
		causes = append(causes, "the radios' phase noise turns the leakage, which is stronger than the path, so isolate the ports or lock the radios")
	}
	if config.Tx.Alignment == rig.AlignFixed || config.Rx.Alignment == rig.AlignFixed {
		causes = append(causes, "the chains' phases are not as `fixed` as the rig file says, so choose another alignment")
	}
	switch {
	case shifters && l.options.Calibrated:
		causes = append(causes, "the calibration is stale, so run `hbtest check` and `hbtest calibrate`")
	case shifters:
		causes = append(causes, "the shifters differ from their nominal tables, so run `hbtest calibrate`")
	}
	return "most likely " + strings.Join(append(causes, "the channel or the radios' phase moves within a trial"), "; or ")
}
