package link

import (
	"strings"

	"hbtest/driver/rig"
	"hbtest/internal/units"
)

// Report is what the set-up found, for result.json.
type Report struct {
	// KnownUpTo says in a sentence what the estimates leave open.
	KnownUpTo string `json:"known_up_to"`
	// PathGainMeasured and NoiseMeasured are false for a level that is stated.
	PathGainMeasured bool `json:"path_gain_measured"`
	NoiseMeasured    bool `json:"noise_measured"`
	// ReachableEnergy is about the most that the ceiling allows this plan, in dB.
	ReachableEnergy float64 `json:"reachable_energy_db"`
	Leakage         Leakage `json:"leakage"`
	// TxAlignment and RxAlignment are empty for an end that needs none or has none.
	TxAlignment rig.Alignment `json:"tx_alignment,omitempty"`
	RxAlignment rig.Alignment `json:"rx_alignment,omitempty"`
	// Realignments counts the alignments after the first.
	Realignments int `json:"realignments"`
	// ReferenceShare is the phase reference's part of the energy, and
	// FrequencyOffset that of the radios, in Hz.
	ReferenceShare  float64 `json:"phase_reference_share,omitempty"`
	FrequencyOffset float64 `json:"frequency_offset_hz,omitempty"`
	// SweepNMSE is the noise's part in the reference sweep's own error, in dB.
	SweepNMSE *float64 `json:"reference_sweep_nmse_db,omitempty"`
}

// Report returns how things stand, once the link is prepared.
func (l *Link) Report() Report {
	r, sides := l.prober.rig, l.prober.sides()
	report := Report{
		KnownUpTo: l.knownUpTo(), PathGainMeasured: !l.pathStated, NoiseMeasured: !l.noiseStated, ReachableEnergy: l.reachable,
		Leakage: l.leakage, TxAlignment: sides[0].by, RxAlignment: sides[1].by, Realignments: l.drift.Count,
		ReferenceShare: ReferenceShare(r.Config), FrequencyOffset: l.correction.Reader.Offset * r.Wiring().SampleRate,
	}
	if l.sweep != nil && l.sweep.nmse > 0 {
		report.SweepNMSE = new(units.DB(l.sweep.nmse))
	}
	return report
}

// absolute reports whether H is known with its common factor, as it is only in a
// simulation that states its levels and gives its chains no phases.
func (l *Link) absolute() bool {
	r := l.prober.rig
	return r.World != nil && !chainsTurn(r.Config) && l.pathStated && !l.options.Calibrated && l.correction.TxChains == nil && l.correction.RxChains == nil
}

func (l *Link) knownUpTo() string {
	return knownUpTo(l.prober.rig.Config, l.absolute(), l.options.Calibrated || l.prober.ideal, l.options.Unresolved, l.leakage)
}

// Recalibrate makes the report that of a replay with other tables: see [Options].
func (r *Report) Recalibrate(config *rig.Config, calibrated bool, unresolved []string) {
	r.KnownUpTo, r.SweepNMSE = knownUpTo(config, false, calibrated, unresolved, r.Leakage), nil
}

func knownUpTo(config *rig.Config, absolute, calibrated bool, unresolved []string, leakage Leakage) string {
	var open []string
	if !absolute {
		open = append(open, "one complex factor")
	}
	for i, end := range []*rig.End{&config.Tx, &config.Rx} {
		if AlignmentOf(config, end) == "" && end.Array().Chains > 1 {
			open = append(open, "one phase per "+[...]string{"transmit", "receive"}[i]+" chain, since nothing aligns those")
		}
	}
	for _, unknown := range unresolved {
		if unknown != "" {
			open = append(open, unknown)
		}
	}
	if !calibrated {
		open = append(open, "the errors of the elements, which are not calibrated")
	}
	if !leakage.Measurable {
		open = append(open, "any leakage between the radio's ports, which no setting of this rig tells from the channel")
	}
	if open == nil {
		return "H is known in full."
	}
	return "H is known up to " + strings.Join(open, "; and ") + "."
}
