package paper

import (
	"fmt"
	"strconv"

	"hbtest/internal/chart"
	"hbtest/internal/sweep"
	"hbtest/training"
)

// firstFigure is the number of the paper's first numerical figure.
const firstFigure = 3

// section is one of the paper's experiments.
type section struct {
	title, parameters string
	figures           []figure
	claims            []Claim
}

// figure has the name that its files get after its number.
type figure struct {
	name string
	chart.Figure
}

var (
	energyAxis = chart.Axis{Label: "training energy over the noise", Unit: "dB"}
	slotAxis   = chart.Axis{Label: "most slots, Q", Whole: true}
	rhoAxis    = chart.Axis{Label: "correlation |ρ|"}
)

// sections returns the experiments in the paper's order, with their figures numbered.
func (p *Paper) sections(d designs) []section {
	const small, large = "N = 32, M = 16, 8 chains, 4 streams, ", "N = 64, M = 32, 16 chains, 8 streams, "
	sections := []section{
		pair("energy", small+"|ρ| = 0.8, Q = 64", energyAxis, p.energyClaims(d), p.energy),
		pair("slots", small+"|ρ| = 0.8, energy 64", slotAxis, p.slotClaims(d), p.slots),
		pair("correlation", small+"Q = 64, energy 64", rhoAxis, p.rhoClaims(d), p.rho),
		pair("energy, larger arrays", large+"|ρ| = 0.8, Q = 128", energyAxis, p.largeEnergyClaims(d), p.largeEnergy),
		pair("correlation, larger arrays", large+"Q = 128, energy 38 dB", rhoAxis, p.largeRhoClaims(), p.largeRho),
		pair("energy, by chains and streams", "N = 32, M = 16, |ρ| = 0.8", energyAxis, p.chainClaims(), p.fourChains, p.twoStreams),
		usage(d),
	}
	number := firstFigure
	for i := range sections {
		s := &sections[i]
		figures := strconv.Itoa(number)
		if len(s.figures) == 2 {
			figures += ", " + strconv.Itoa(number+1)
		}
		for j := range s.claims {
			s.claims[j].Figures = figures
		}
		for j := range s.figures {
			f := &s.figures[j]
			f.name, f.Title = fmt.Sprintf("fig%02d-%s", number, f.name), fmt.Sprintf("Fig. %d: %s", number, f.Title)
			f.Note, f.Simulated = s.parameters+". "+f.Note, true
			number++
		}
	}
	return sections
}

// pair draws the NMSE and the spectral efficiency of one study, or of the two
// that differ in chains and streams.
func pair(over, parameters string, x chart.Axis, claims []Claim, studies ...*study) section {
	errors := chart.Figure{Title: "NMSE over " + over, X: x, Y: sweep.NMSEAxis, Note: sweep.NMSENote + " Numbers: the slots that water-filling uses."}
	rates := chart.Figure{Title: "Spectral efficiency over " + over, X: x, Y: sweep.SEAxis, Note: sweep.SENote}
	name, suffixes := studies[0].name, []string{""}
	if len(studies) == 2 {
		name, suffixes = "chains-streams", []string{", 4 chains, 4 streams", ", 8 chains, 2 streams"}
		errors.Note, errors.Width, rates.Width = sweep.NMSENote, 560, 560
	}
	var bounds []chart.Series
	for i, s := range studies {
		for _, method := range s.grid.Methods {
			c := s.curve(method)
			c.Name += suffixes[i]
			series := c.NMSE()
			if method == training.Digital && len(studies) == 1 {
				for _, row := range c.Rows {
					series[0].Labels = append(series[0].Labels, strconv.Itoa(row.Slots))
				}
			}
			errors.Series, rates.Series = append(errors.Series, series...), append(rates.Series, c.SE()...)
		}
		bounds = append(bounds, s.curve(training.Digital).PerfectSE("perfect knowledge, digital"+suffixes[i])...)
		if len(studies) == 1 {
			bounds = append(bounds, s.curve(training.Paper).PerfectSE("perfect knowledge, hybrid")...)
		}
	}
	rates.Series = append(rates.Series, bounds...)
	return section{"Over " + over, parameters, []figure{{"nmse-" + name, errors}, {"se-" + name, rates}}, claims}
}

func usage(d designs) section {
	f := chart.Figure{
		Title: "Slots in use over receive antennas", Note: "From the design: no trials are needed.",
		X: chart.Axis{Label: "receive antennas, M", Whole: true}, Y: chart.Axis{Label: "slots in use, Qnz/Q", Unit: "%", Max: 105},
	}
	for i, rho := range usageCorrelations {
		f.Series = append(f.Series, chart.Series{Name: fmt.Sprintf(inRho, rho), Kind: chart.LinePoints, X: usageAntennas, Y: d.used[i]})
	}
	return section{"Slots in use", "N = 16, 8 chains, Q = MN/8, energy 64", []figure{{"slots-in-use", f}}, usageClaims(d)}
}
