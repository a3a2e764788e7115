package cmd

import (
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"strings"
	"time"

	"hbtest/internal/experiment"
	"hbtest/internal/runfolder"
	"hbtest/internal/units"
)

// row writes one labelled line of a summary.
func row(out io.Writer, label, format string, args ...any) {
	fmt.Fprintf(out, "%-16s%s\n", label, fmt.Sprintf(format, args...))
}

// origin is the word that every output carries.
func origin(simulated bool) string {
	if simulated {
		return "SIMULATED"
	}
	return "real hardware"
}

// seconds writes a time with three digits.
func seconds(s float64) string {
	unit := math.Pow10(max(int(math.Floor(math.Log10(max(s, 1e-9))))+7, 0))
	return time.Duration(math.Round(s*1e9/unit) * unit).String()
}

// decibels writes a figure with its standard error, if it has one.
func decibels(value, stdError *float64) string {
	if stdError == nil {
		return fmt.Sprintf("%.2f dB", *value)
	}
	return fmt.Sprintf("%.2f dB ± %.2f", *value, *stdError)
}

// printDesign writes what `plan` and `run` have in common.
func printDesign(out io.Writer, r *experiment.Result) {
	row(out, "method", "%s, estimator %s, energy %.4g (%.1f dB)", r.Method, r.Estimator, r.Energy, units.DB(r.Energy))
	row(out, "prior", "%s", scaled(r.Prior))
	if r.Channel != nil {
		row(out, "channel", "%s", scaled(*r.Channel))
	}
	if c := r.Calibration; c != nil {
		row(out, "calibration", "%s, of %s", c.Source, c.Time.Local().Format(time.DateTime))
	}
	row(out, "schedule", "%s in %s", units.Count(r.Slots, "slot"), units.Count(r.Settings, "setting"))
	switch {
	case r.PredictedNMSE == nil:
		row(out, "predicted NMSE", "none: this estimator has no closed form")
	case r.PredictionError != nil:
		row(out, "predicted NMSE", "%s (sampled)", decibels(r.PredictedNMSE, r.PredictionError))
	default:
		row(out, "predicted NMSE", "%s", decibels(r.PredictedNMSE, nil))
	}
}

func scaled(source experiment.Source) string {
	if math.Abs(source.Scale) < 0.005 {
		return source.Source
	}
	return fmt.Sprintf("%s, scaled by %+.2f dB to unit mean gain", source.Source, source.Scale)
}

// printTrust writes what the set-up and the self-check found.
func printTrust(out io.Writer, r *experiment.Result) {
	switch check := r.SelfCheck; {
	case check == nil:
		row(out, "self-check", "none")
	case check.Passed && check.Partial:
		row(out, "self-check", "PARTIAL: it cannot see this rig's element errors; do not trust the prediction before `hbtest calibrate`")
	case check.Passed:
		slots := fmt.Sprintf("%.3g check slots", check.Slots)
		if check.Slots == 1 {
			slots = "1 check slot"
		}
		row(out, "self-check", "passed: a misfit of %s, from %s a trial", decibels(check.Cost, &check.CostError), slots)
	case check.Cost != nil:
		row(out, "self-check", "FAILED: a misfit of about %.1f dB; do not trust the prediction", *check.Cost)
	default:
		row(out, "self-check", "FAILED: do not trust the prediction")
	}
	partial := r.SelfCheck != nil && r.SelfCheck.Partial
	if check := r.SelfCheck; check != nil && check.Passed && (partial || r.Truth != experiment.TruthSimulator) {
		row(out, "", "it is blind to %s", check.Blind)
	}
	if r.Link == nil {
		return
	}
	if leakage := r.Link.Leakage; leakage.Found {
		row(out, "leakage", "%+.1f dB relative to the path, removed", leakage.Level)
	}
	if share := r.Link.ReferenceShare; share > 0 {
		row(out, "phase reference", "%.3g%% of the energy; the radios are %.0f Hz apart", 100*share, r.Link.FrequencyOffset)
	}
	if r.Link.PathGainMeasured && r.PathGain != nil {
		row(out, "path gain", "%.1f dB; the ceiling allows an energy of %.0f dB", *r.PathGain, r.Link.ReachableEnergy)
	}
	if partial || r.Truth != experiment.TruthSimulator || r.Calibration != nil {
		row(out, "limits of H", "%s", r.Link.KnownUpTo)
	}
}

// printRun writes the summary of a run.
func printRun(out io.Writer, r *experiment.Result, folder string) {
	row(out, "rig", "%s (%s)", r.Rig, origin(r.Simulated))
	if r.ReplayOf != "" {
		row(out, "replay of", "%s, from its %s", r.ReplayOf, r.ReplayFrom)
	}
	printDesign(out, r)
	if r.NMSE != nil {
		row(out, "measured NMSE", "%s over %s%s", decibels(r.NMSE, r.NMSEError), units.Count(r.Trials, "trial"), map[bool]string{true: " (1σ)"}[r.NMSEError != nil])
		if r.Truth == experiment.TruthReference {
			row(out, "", "against the reference sweep, which shares the tables' errors and so cannot show them")
		}
	} else {
		row(out, "measured NMSE", "unknown: %s, with no truth or reference to compare with", units.Count(r.Trials, "trial"))
	}
	if r.SE != nil {
		row(out, "efficiency", "%.2f bit/s/Hz with the paper's model η = %.4f; %.2f with perfect knowledge", *r.SE, r.Eta, *r.PerfectSE)
	}
	printTrust(out, r)
	if retries := r.Retries; retries.Captures+retries.Trials > 0 {
		row(out, "retries", "%s, %s, %s started over", units.Count(retries.Captures, "capture"), units.Count(retries.Recoveries, "reconnection"), units.Count(retries.Trials, "trial"))
	}
	times := []string{"design " + seconds(r.Seconds.Design)}
	for i, value := range []*float64{r.Seconds.Train, r.Seconds.FirstEstimate, r.Seconds.NextEstimate} {
		if value != nil {
			times = append(times, [...]string{"training ", "first estimate ", "next "}[i]+seconds(*value))
		}
	}
	if r.SettingsPerSecond != nil {
		row(out, "rate", "%.0f settings/s%s", *r.SettingsPerSecond, map[bool]string{true: ", as modelled"}[r.Simulated])
	}
	for _, limit := range r.Limits {
		row(out, map[bool]string{true: "limit passed", false: "limit FAILED"}[limit.Passed], "%v", limit)
	}
	row(out, "time", "%s", strings.Join(times, ", "))
	if !r.Complete {
		folder += " (not complete)"
	} else if _, err := os.Stat(filepath.Join(folder, runfolder.ReportFile)); err == nil {
		folder += " (open " + runfolder.ReportFile + " there)"
	}
	row(out, "folder", "%s", folder)
}
