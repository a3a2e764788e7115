package report

import (
	"fmt"
	"math"
	"time"

	"gonum.org/v1/gonum/mat"

	"hbtest/internal/cmat"
	"hbtest/internal/experiment"
	"hbtest/internal/link"
	"hbtest/internal/units"
)

// EtaNote says what η is, and what it is not.
const EtaNote = "η is the paper's model of the time that is left for data: 1 − slots/(coherence time × bandwidth). " +
	"It allows one symbol per slot, and real boards take far longer."

// Number writes a value with two decimals, and its margin if it has one.
func Number(value, margin *float64) string {
	switch {
	case value == nil:
		return "none"
	case margin == nil:
		return fmt.Sprintf("%.2f", *value)
	}
	return fmt.Sprintf("%.2f ± %.2f", *value, *margin)
}

// run holds what a run's page needs: the set-up, and one trial.
type run struct {
	setup           *experiment.Setup
	trial           int
	estimate, truth *mat.CDense
}

// RunObserver returns an observer that writes a run's page to a file when the
// run ends, if it finished a trial. It keeps the first trial, and no other.
func RunObserver(path string) experiment.Observer {
	var r run
	return experiment.Observer{
		Ready: func(setup *experiment.Setup, _ *link.Link, _ *experiment.Result) error {
			r.setup = setup
			return nil
		},
		Measured: func(trial *experiment.Trial, _ *experiment.Result) error {
			if r.estimate == nil {
				r.trial, r.estimate, r.truth = trial.Index+1, clone(trial.Estimate), clone(trial.Channel)
			}
			return nil
		},
		Ended: func(result *experiment.Result, _ error) error {
			if r.estimate == nil {
				return nil
			}
			return r.save(path, result)
		},
	}
}

func clone(m *mat.CDense) *mat.CDense {
	if m == nil {
		return nil
	}
	return cmat.From(m).Clone().CDense()
}

func (r *run) save(path string, result *experiment.Result) error {
	wiring, err := r.setup.Spec.Config.Wiring()
	if err != nil {
		return err
	}
	page := Page{Title: "Run of " + result.Rig, Simulated: result.Simulated}
	if !result.Complete {
		page.Warning("The run is not complete: " + result.Error)
	}
	for _, warning := range result.Warnings {
		page.Warning(warning)
	}
	page.Facts(r.summary(result)...)

	page.Heading("Spectral efficiency and training time")
	page.Facts(r.efficiency(result)...)
	page.Note(EtaNote)

	page.Heading(fmt.Sprintf("The channel in trial %d", r.trial))
	truthName := "Reference"
	if result.Truth == experiment.TruthSimulator {
		truthName = "True channel"
	}
	gains, phases, difference := channelFigures(r.estimate, r.truth, truthName)
	page.Figures(append(append(gains, phases...), difference...)...)

	page.Heading("The training")
	page.Figures(append(Beams(r.setup.Beams, wiring), Energies(r.setup.Beams))...)
	page.Note("Patterns are computed from the shifters' tables, for isotropic antennas. They are not measured.")

	if len(result.Devices) > 0 && !r.setup.Spec.Config.Simulated() {
		page.Heading("Devices")
		var rows [][]string
		for _, d := range result.Devices {
			rows = append(rows, []string{d.Name, d.Type, d.Model, d.Serial})
		}
		page.Table([]string{"name", "type", "model", "serial number"}, rows)
	}
	return page.Save(path)
}

func (r *run) summary(result *experiment.Result) []Fact {
	facts := []Fact{
		{"started", fmt.Sprintf("%s, with seed %d", result.Started.Format("2006-01-02 15:04:05 MST"), result.Seed)},
		{"transmit end", fmt.Sprint(r.setup.Tx.Array)},
		{"receive end", fmt.Sprint(r.setup.Rx.Array)},
		{"method", fmt.Sprintf("%s, with the estimator %s", result.Method, result.Estimator)},
		{"prior", result.Prior.Source},
	}
	if result.Channel != nil {
		facts = append(facts, Fact{"channels", result.Channel.Source})
	}
	facts = append(facts,
		Fact{"energy", fmt.Sprintf("%.4g (%.1f dB)", result.Energy, units.DB(result.Energy))},
		Fact{"slots, settings, trials", fmt.Sprintf("%d, %d, %d", result.Slots, result.Settings, result.Trials)},
		Fact{"predicted NMSE", withError(result.PredictedNMSE, result.PredictionError, "dB", "this estimator has no closed form")},
		Fact{"measured NMSE", withError(result.NMSE, result.NMSEError, "dB", noTruth)},
	)
	if check := result.SelfCheck; check != nil {
		verdict := "passed"
		if !check.Passed {
			verdict = "FAILED: do not trust the prediction"
		} else if check.Partial {
			verdict = "partial: it cannot see this rig's element errors; do not trust the prediction before hbtest calibrate"
		}
		facts = append(facts, Fact{"self-check", verdict}, Fact{"it is blind to", check.Blind})
	}
	if result.Truth == experiment.TruthReference {
		facts = append(facts, Fact{"measured against", "the reference sweep, which shares the tables' errors and so cannot show them"})
	}
	if result.Link != nil {
		facts = append(facts, Fact{"limits of H", result.Link.KnownUpTo})
	}
	if result.PathGain != nil {
		facts = append(facts, Fact{"path gain", Number(result.PathGain, nil) + " dB"})
	}
	if c := result.Calibration; c != nil {
		facts = append(facts, Fact{"calibration", c.Source + ", of " + c.Time.Format(time.DateTime)})
	}
	if result.ReplayOf != "" {
		facts = append(facts, Fact{"replay of", result.ReplayOf + ", from its " + result.ReplayFrom})
	}
	for _, limit := range result.Limits {
		facts = append(facts, Fact{map[bool]string{true: "limit passed", false: "limit FAILED"}[limit.Passed], fmt.Sprint(limit)})
	}
	return facts
}

const noTruth = "there is no truth or reference to compare with"

func withError(value, stdError *float64, unit, whyNone string) string {
	switch {
	case value == nil:
		return "none: " + whyNone
	case stdError == nil:
		return fmt.Sprintf("%.2f %s", *value, unit)
	}
	return fmt.Sprintf("%.2f %s, with a standard error of %.2f", *value, unit, *stdError)
}

func (r *run) efficiency(result *experiment.Result) []Fact {
	data := r.setup.Data
	beams := "hybrid"
	if data.Tx == nil {
		beams = "digital"
	}
	facts := []Fact{{"spectral efficiency", withError(result.SE, result.SEError, "bit/s/Hz", noTruth)}}
	if result.PerfectSE != nil {
		facts = append(facts, Fact{"with perfect knowledge", Number(result.PerfectSE, nil) + " bit/s/Hz"})
	}
	coherence := data.CoherenceTime()
	facts = append(facts,
		Fact{"data link", fmt.Sprintf("%s beams, streams: %d, %.4g dB over the noise", beams, data.Streams, units.DB(data.Power))},
		Fact{"η, the paper's model", fmt.Sprintf("%.4f: training takes %s of a coherence time of %s (%.4g km/h at %v)",
			result.Eta, duration(float64(result.Slots)/data.Bandwidth), duration(coherence), data.Speed*3.6, units.Frequency(data.Carrier))})
	switch train := result.Seconds.Train; {
	case train == nil:
	case result.Simulated:
		facts = append(facts, Fact{"measured training time", duration(*train) + " per trial: the simulator's time on this computer, not a rig's"})
		if rate := result.SettingsPerSecond; rate != nil {
			facts = append(facts, Fact{"modelled training time", duration(float64(result.Settings) / *rate) + " per trial, from the simulated buses and captures"})
		}
	default:
		facts = append(facts, Fact{"measured training time", fmt.Sprintf("%s per trial, which would make η %.4f", duration(*train), max(1-*train/coherence, 0))})
	}
	return facts
}

func duration(seconds float64) string {
	switch {
	case math.IsInf(seconds, 0):
		return "any length"
	case seconds < 1e-3:
		return fmt.Sprintf("%.4g µs", seconds*1e6)
	case seconds < 1:
		return fmt.Sprintf("%.4g ms", seconds*1e3)
	}
	return fmt.Sprintf("%.4g s", seconds)
}
