package explain

import (
	"fmt"
	"math"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"hbtest/internal/chart"
	"hbtest/internal/experiment"
	"hbtest/internal/report"
	"hbtest/internal/units"
)

// PageFile is the name of the page that Save writes.
const PageFile = "plan.html"

// Table returns the header and a row per design.
func (e *Explanation) Table() (header []string, rows [][]string) {
	for _, d := range e.Designs {
		row := []string{d.Name, "none", strconv.Itoa(d.Slots), strconv.Itoa(d.Settings), "-", "-", "-"}
		if !math.IsNaN(d.NMSE) {
			row[1] = fmt.Sprintf("%.2f dB", d.NMSE)
		}
		if c := d.Cost; c != nil {
			row[4], row[5], row[6] = fmt.Sprintf("%.2f ms", float64(c.Time)/float64(time.Millisecond)), strconv.Itoa(c.Bytes), strconv.Itoa(c.RoundTrips)
		}
		rows = append(rows, row)
	}
	return []string{"design", "NMSE", "slots", "settings", "time/trial", "bytes", "round trips"}, rows
}

// QuantizingText words what quantizing costs, or returns "" if that has no meaning.
func (e *Explanation) QuantizingText() string {
	switch {
	case math.IsNaN(e.Quantizing):
		return ""
	case e.Quantizing < 0.005:
		return "costs nothing that shows, against shifters of any phase"
	}
	return fmt.Sprintf("costs up to %.2f dB against shifters of any phase", e.Quantizing)
}

// TimeNote says what the times assume, in lines.
func TimeNote(setup *experiment.Setup) []string {
	const checks = "A trial includes its check slots, unless self_check is false."
	if setup.Spec.Config.Simulated() {
		return []string{"SIMULATED: this rig names no devices, so it has no bus,", "and the times are those of its captures and of any waits that sim: sets.", checks}
	}
	return []string{
		"SIMULATED: times are from the emulators. They add up bits on the wire, settling,",
		"captures at the stated path gain and noise, and round trips (sim.round_trips),",
		"and leave out set-up, aligning again, retries and the computer's own work.",
		checks,
	}
}

// Save writes the page, and each of its figures as SVG, into a folder.
func (e *Explanation) Save(dir string, setup *experiment.Setup, result *experiment.Result) error {
	wiring, err := setup.Spec.Config.Wiring()
	if err != nil {
		return err
	}
	page := report.Page{Title: "Training plan for " + result.Rig, Simulated: result.Simulated}
	page.Text("Every figure here is a prediction: nothing was measured.")
	page.Facts(
		report.Fact{Name: "method", Value: fmt.Sprintf("%s, estimator %s", result.Method, result.Estimator)},
		report.Fact{Name: "energy", Value: fmt.Sprintf("%.4g (%.1f dB)", result.Energy, units.DB(result.Energy))},
		report.Fact{Name: "transmit end", Value: setup.Tx.String()},
		report.Fact{Name: "receive end", Value: setup.Rx.String()},
		report.Fact{Name: "prior", Value: result.Prior.Source},
	)
	page.Heading("Beside other designs")
	page.Table(e.Table())
	if text := e.QuantizingText(); text != "" {
		page.Text("Quantizing " + text + ".")
	}
	page.Note(strings.Join(TimeNote(setup), " "))
	for _, warning := range e.Warnings {
		page.Warning(warning)
	}

	figures, names := []chart.Figure{report.Energies(setup.Beams)}, []string{"energies.svg"}
	figures = append(figures, report.Beams(setup.Beams, wiring)...)
	if setup.Tx.Antennas > 1 {
		names = append(names, "tx_patterns.svg")
	}
	names = append(names, "rx_patterns.svg")
	page.Heading("Energies and beams")
	page.Figures(figures...)
	for i, figure := range figures {
		figure.Simulated = result.Simulated
		if err := figure.Save(filepath.Join(dir, names[i])); err != nil {
			return err
		}
	}
	return page.Save(filepath.Join(dir, PageFile))
}
