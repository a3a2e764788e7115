package paper

import (
	"fmt"
	"io"
	"path/filepath"

	"hbtest/internal/atomicfile"
	"hbtest/internal/chart"
	"hbtest/internal/report"
	"hbtest/internal/version"
)

// format is the version of paper.json.
const format = 1

// Result is paper.json.
type Result struct {
	Format    int    `json:"format"`
	Simulated bool   `json:"simulated"`
	Trials    int    `json:"trials"`
	Seed      uint64 `json:"seed"`
	Version   string `json:"version"`
	// Figures holds the names of the figures' files, without .svg and .pdf.
	Figures     []string `json:"figures"`
	Claims      []Claim  `json:"claims"`
	Criteria    string   `json:"criteria"`
	Assumptions []string `json:"assumptions"`
	Warnings    []string `json:"warnings"`
}

// Summary counts the verdicts.
func (r *Result) Summary() string {
	holding := 0
	for _, c := range r.Claims {
		if c.Verdict == Holds {
			holding++
		}
	}
	return fmt.Sprintf("%d of %d claims hold", holding, len(r.Claims))
}

func (p *Paper) write(dir string, sections []section) (*Result, error) {
	result := &Result{
		Format: format, Simulated: true, Trials: p.options.Trials, Seed: p.options.Seed, Version: version.String(),
		Criteria: criteria, Assumptions: p.assumptions(), Warnings: []string{},
	}
	for _, s := range p.studies() {
		result.Warnings = append(result.Warnings, s.grid.Warnings(s.rows)...)
		if err := atomicfile.WriteFunc(filepath.Join(dir, s.name+".csv"), func(w io.Writer) error { return s.grid.WriteCSV(w, s.rows) }); err != nil {
			return nil, err
		}
	}
	for _, s := range sections {
		result.Claims = append(result.Claims, s.claims...)
		for _, f := range s.figures {
			result.Figures = append(result.Figures, f.name)
			if err := f.Save(filepath.Join(dir, f.name+".svg"), filepath.Join(dir, f.name+".pdf")); err != nil {
				return nil, err
			}
		}
	}
	if err := page(result, sections).Save(filepath.Join(dir, "report.html")); err != nil {
		return nil, err
	}
	return result, atomicfile.WriteJSON(filepath.Join(dir, "paper.json"), result)
}

func page(result *Result, sections []section) *report.Page {
	page := &report.Page{Title: "The paper's figures", Simulated: true}
	page.Text("Mirzaei, ShahbazPanahi, Sohrabi and Adve, “Hybrid Analog and Digital Beamforming Design for Channel Estimation in Correlated Massive MIMO Systems”. " +
		"These figures are drawn from its captions and text. They have not been compared with its plots. Each claim of the text is put in our words and computed from our numbers.")
	page.Text(result.Summary() + ", under the assumptions at the end.")
	page.Note(criteria)
	for _, warning := range result.Warnings {
		page.Warning(warning)
	}
	for _, s := range sections {
		page.Heading(s.title)
		var figures []chart.Figure
		for _, f := range s.figures {
			figures = append(figures, f.Figure)
		}
		page.Figures(figures...)
		var rows [][]string
		for _, c := range s.claims {
			rows = append(rows, []string{c.Verdict, c.Text, c.Evidence})
		}
		page.Table([]string{"verdict", "claim", "evidence"}, rows)
	}
	page.Heading("What had to be assumed")
	page.List(result.Assumptions...)
	page.Note(report.EtaNote)
	return page
}
