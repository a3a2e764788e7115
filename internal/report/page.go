// Package report writes self-contained HTML pages of headings, tables, notes
// and figures. A page has no scripts and loads nothing, and all text in it is
// escaped.
package report

import (
	"bytes"
	_ "embed"
	"html/template"
	"sync"

	"hbtest/internal/atomicfile"
	"hbtest/internal/chart"
	"hbtest/internal/version"
)

//go:embed page.html
var pageSource string

var pageTemplate = sync.OnceValue(func() *template.Template {
	return template.Must(template.New("page").Parse(pageSource))
})

// Mark stands near the start of every page.
const Mark = `<meta name="generator" content="hbtest">`

// Page is a report. Its methods append to it, in reading order.
type Page struct {
	Title string
	// Simulated marks the page, and every figure on it, as simulated.
	Simulated bool

	blocks []block
	err    error
}

// block has one of its fields set.
type block struct {
	Heading, Text, Note, Warning, Code string
	List                               []string
	Facts                              []Fact
	Table                              *table
	Figures                            []template.HTML
}

// Fact is a named value.
type Fact struct{ Name, Value string }

type table struct {
	Header []string
	Rows   [][]string
}

// Heading starts a section.
func (p *Page) Heading(text string) { p.blocks = append(p.blocks, block{Heading: text}) }

// Text adds a paragraph.
func (p *Page) Text(text string) { p.blocks = append(p.blocks, block{Text: text}) }

// Note adds a paragraph of small print.
func (p *Page) Note(text string) { p.blocks = append(p.blocks, block{Note: text}) }

// Warning adds a paragraph that stands out.
func (p *Page) Warning(text string) { p.blocks = append(p.blocks, block{Warning: text}) }

// Code adds preformatted text, such as a command.
func (p *Page) Code(text string) { p.blocks = append(p.blocks, block{Code: text}) }

// List adds a list of items.
func (p *Page) List(items ...string) { p.blocks = append(p.blocks, block{List: items}) }

// Facts adds a list of named values.
func (p *Page) Facts(facts ...Fact) { p.blocks = append(p.blocks, block{Facts: facts}) }

// Table adds a table.
func (p *Page) Table(header []string, rows [][]string) {
	p.blocks = append(p.blocks, block{Table: &table{header, rows}})
}

// Figures draws figures at once and adds them, two abreast where they fit. If
// one cannot be drawn, HTML and Save report it.
func (p *Page) Figures(figures ...chart.Figure) {
	var b block
	for _, f := range figures {
		f.Simulated = f.Simulated || p.Simulated
		svg, err := f.Render("svg")
		if err != nil {
			p.err = err
			return
		}
		// The figure's text is escaped already. What precedes its root is XML's.
		_, root, _ := bytes.Cut(svg, []byte("<svg"))
		b.Figures = append(b.Figures, template.HTML("<svg"+string(root)))
	}
	p.blocks = append(p.blocks, b)
}

// HTML returns the page.
func (p *Page) HTML() ([]byte, error) {
	if p.err != nil {
		return nil, p.err
	}
	var out bytes.Buffer
	err := pageTemplate().Execute(&out, map[string]any{
		"Title": p.Title, "Simulated": p.Simulated, "Blocks": p.blocks, "Version": version.String(),
	})
	return out.Bytes(), err
}

// Save writes the page to a file, atomically.
func (p *Page) Save(path string) error {
	data, err := p.HTML()
	if err != nil {
		return err
	}
	return atomicfile.Write(path, data)
}
