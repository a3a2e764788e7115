package experiment

import (
	"fmt"
	"math"
	"strings"
)

// gapPrefix starts the warning of [run.gapWarning], which is given anew at each end.
const gapPrefix = "the measured NMSE is "

// gapWarning speaks up when the error is worse than predicted by more than chance
// explains, and the self-check has not said why.
func (r *run) gapWarning() string {
	result, spec := r.result, r.setup.Spec
	if result.NMSE == nil || result.PredictedNMSE == nil || result.SelfCheck != nil && !result.SelfCheck.Passed {
		return ""
	}
	// One channel strays from the mean by about this much, in dB rms: 2.5 at 4×4 and
	// 0.8 at 32×16. Only a simulator's fresh draws are sure to average that out.
	m, n := r.setup.Prior.Dims()
	stray := 6.3 / math.Cbrt(float64(m*n))
	if sim := spec.Config.Sim; result.Truth == TruthSimulator && !sim.Static {
		stray /= math.Sqrt(max(float64(result.Trials)/float64(max(sim.Coherence, 1)), 1))
	}
	gap := *result.NMSE - *result.PredictedNMSE
	var weaker float64 // what the self-check has put down to channels weaker than the first
	if check := result.SelfCheck; check != nil && check.ChannelGain != nil {
		weaker = max(-*check.ChannelGain, 0)
	}
	if gap-weaker < 1+4*stray {
		return ""
	}
	warning := fmt.Sprintf(gapPrefix+"%.1f dB worse than predicted; either the channels do not fit the prior (`hbtest learn`), "+
		"or the hardware differs from its tables in a way that the self-check cannot see (`hbtest calibrate`)", gap)
	if result.Link != nil && !result.Link.Leakage.Measurable {
		warning += ", or there is leakage, which this rig cannot tell from the channel"
	}
	return warning
}

// warnOfChannels says when a channel file does not give the trials that were asked for.
func (r *run) warnOfChannels() {
	spec := r.setup.Spec
	if spec.Channels == nil {
		return
	}
	if count := len(spec.Channels.Snapshots); spec.Continuous {
		r.warn(fmt.Sprintf("the %d snapshots of %s are used over and over", count, spec.Channels.Source))
	} else if spec.Config.Training.Trials > count {
		r.warn(fmt.Sprintf("%s has only %d snapshots, so that many trials are run", spec.Channels.Source, count))
	}
}

// standing returns a run's warnings without those that judge all its trials together.
func standing(result *Result) (warnings []string) {
	warnings = []string{}
	for _, warning := range result.Warnings {
		if !strings.HasPrefix(warning, gapPrefix) && (result.SelfCheck == nil || warning != result.SelfCheck.Warning) {
			warnings = append(warnings, warning)
		}
	}
	return warnings
}
