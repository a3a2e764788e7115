package sweep

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"hbtest/internal/chart"
	"hbtest/internal/experiment"
	"hbtest/internal/report"
)

// maxPanels bounds the pairs of figures.
const maxPanels = 24

// draw writes the figures and report.html.
func (f *Folder) draw() error {
	g, record := f.Grid, f.Record
	page := report.Page{Title: "Sweep of " + record.Rig, Simulated: record.Simulated}
	if !record.Complete {
		page.Warning(fmt.Sprintf("Only %d of %d runs are finished. hbtest sweep --resume does the rest.", len(record.Rows), g.Runs()))
	}
	for _, warning := range g.Warnings(record.Rows) {
		page.Warning(warning)
	}
	facts := []report.Fact{{Name: "varied", Value: strings.Join(g.Vary, "; ")}, {Name: "seed", Value: strconv.FormatUint(g.base.Seed, 10)}}
	page.Facts(append(facts, g.Sources(record.Rows)...)...)

	panels := g.panels(record.Rows)
	if len(panels) > maxPanels {
		page.Note(fmt.Sprintf("The figures show the first %d of %d combinations of the further keys. The table has all.", maxPanels, len(panels)))
		panels = panels[:maxPanels]
	}
	for i, p := range panels {
		var drawn []chart.Figure
		nmse, se := g.figures(p, record.Simulated)
		for j, figure := range []chart.Figure{nmse, se} {
			stem := f.File([...]string{"nmse", "se"}[j])
			if i > 0 {
				stem += "-" + strconv.Itoa(i+1)
			}
			if figure.Series == nil {
				continue
			}
			if err := figure.Save(stem+".svg", stem+".pdf"); err != nil {
				return err
			}
			drawn = append(drawn, figure)
		}
		page.Figures(drawn...)
	}
	page.Heading("Results")
	page.Table(g.Table(record.Rows))
	page.Note("± is a 95% confidence interval over the trials. " + report.EtaNote)
	page.Heading("The rig, before any key is varied")
	page.Code(record.Inputs.RigAsUsed)
	return page.Save(f.File("report.html"))
}

// Sources names what the rows depend on beside the rig.
func (g *Grid) Sources(rows []Row) (facts []report.Fact) {
	if g.base.PlanSource != nil {
		facts = append(facts, g.planFact())
	}
	if g.base.Prior != nil {
		facts = append(facts, report.Fact{Name: "prior", Value: g.base.Prior.Source})
	}
	if g.base.Channels != nil {
		facts = append(facts, report.Fact{Name: "channels", Value: g.base.Channels.Source})
	} else if g.base.DrawsFromGivenPrior() {
		facts = append(facts, report.Fact{Name: "channels", Value: experiment.DrawnFromGivenPrior})
	}
	for _, row := range rows {
		if fact := (report.Fact{Name: "calibration", Value: row.Calibration}); fact.Value != "" && !slices.Contains(facts, fact) {
			facts = append(facts, fact)
		}
	}
	return facts
}

// Table returns the rows for a person to read.
func (g *Grid) Table(rows []Row) (header []string, cells [][]string) {
	for _, a := range g.axes {
		header = append(header, a.name)
	}
	header = append(header, "method", "slots", "settings", "predicted (dB)", "NMSE (dB)", "SE (bit/s/Hz)", "model η")
	if !g.Simulated() {
		header = append(header, "training (ms)")
	}
	for _, row := range rows {
		var line []string
		for _, a := range g.axes {
			line = append(line, row.Point[a.name])
		}
		line = append(line, g.curveName(row.Method, row.Estimator), strconv.Itoa(row.Slots), strconv.Itoa(row.Settings),
			report.Number(row.PredictedNMSE, nil), report.Number(row.NMSE, row.NMSEMargin), report.Number(row.SE, row.SEMargin), fmt.Sprintf("%.4f", row.Eta))
		if row.TrainSeconds != nil {
			line = append(line, report.Number(new(*row.TrainSeconds*1e3), nil))
		}
		cells = append(cells, line)
	}
	return header, cells
}

// maxWarnings bounds the warnings that are listed.
const maxWarnings = 10

// Warnings lists the rows' warnings, each once, with the first run that gave it.
func (g *Grid) Warnings(rows []Row) []string {
	var lines []string
	seen := map[string]bool{}
	for _, row := range rows {
		for _, warning := range row.Warnings {
			if !seen[warning] {
				seen[warning], lines = true, append(lines, fmt.Sprintf("%s (first at %s)", warning, g.name(g.runs[row.Run])))
			}
		}
	}
	if more := len(lines) - maxWarnings; more > 1 {
		lines = append(lines[:maxWarnings], fmt.Sprintf("%d more warnings are in sweep.csv", more))
	}
	return lines
}
