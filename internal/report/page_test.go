package report

import (
	"strings"
	"testing"

	"hbtest/internal/chart"
)

func TestUsersTextStaysText(t *testing.T) {
	const text = "<script>alert(1)</script>"
	p := Page{Title: text, Simulated: true}
	for _, add := range []func(string){p.Heading, p.Text, p.Note, p.Warning, p.Code} {
		add(text)
	}
	p.Facts(Fact{text, text})
	p.Table([]string{text}, [][]string{{text}})
	p.Figures(chart.Figure{Title: text})
	data, err := p.HTML()
	if err != nil {
		t.Fatal(err)
	}
	for part, want := range map[string]int{"<script": 0, "&lt;script&gt;": 12, "SIMULATED": 2, "<svg": 1, "<?xml": 0} {
		if got := strings.Count(string(data), part); got != want {
			t.Errorf("%q occurs %d times, want %d", part, got, want)
		}
	}
}

func TestABadFigureFailsThePage(t *testing.T) {
	var p Page
	p.Figures(chart.Figure{Heat: &chart.Heat{}})
	if _, err := p.HTML(); err == nil {
		t.Error("no error")
	}
}
