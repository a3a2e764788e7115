package bench

import (
	"encoding/csv"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/floats"

	"hbtest/internal/atomicfile"
	"hbtest/internal/chart"
	"hbtest/internal/units"
)

// findPeak takes the middle between the half-power points, in sin θ, about which
// a line's beam is symmetric. Noise and the shifters' steps move that far less
// than they move the flat top.
func (p *Pattern) findPeak() {
	const leastSNR, leastDepth = 20, 1 // dB
	mean := make([]float64, len(p.Angles))
	for _, curve := range p.Chains {
		for i, gain := range curve {
			mean[i] += units.Decibels(gain).Power() / float64(len(p.Chains))
		}
	}
	top := floats.MaxIdx(mean)
	if level(mean[top]) < max(p.Noise+leastSNR, level(floats.Min(mean))+leastDepth) {
		return
	}
	half := mean[top] / 2
	edge := func(step int) float64 {
		for i := top + step; i >= 0 && i < len(mean); i += step {
			if mean[i] < half {
				share := (half - mean[i]) / (mean[i-step] - mean[i])
				return (p.Angles[i] + share*(p.Angles[i-step]-p.Angles[i])) * math.Pi / 180
			}
		}
		return math.NaN()
	}
	low, high := edge(-1), edge(1)
	if p.Peak = new(p.Angles[top]); !math.IsNaN(low + high) {
		tenths := func(radians float64) *float64 { return new(math.Round(radians*1800/math.Pi)/10 + 0) }
		p.Peak, p.Width = tenths(math.Asin((math.Sin(low)+math.Sin(high))/2)), tenths(high-low)
	}
}

// Save writes the CSV and the plots. base is their path without the ending.
func (p *Pattern) Save(base string) error {
	p.Files = []string{base + ".csv", base + ".png", base + ".svg"}
	if err := atomicfile.WriteFunc(p.Files[0], p.writeCSV); err != nil {
		return err
	}
	return p.figure().Save(p.Files[1:]...)
}

func (p *Pattern) writeCSV(w io.Writer) error {
	columns, headings := append([][]float64{p.Angles}, p.Chains...), []string{"angle_deg"}
	for chain := range p.Chains {
		headings = append(headings, fmt.Sprintf("chain_%d_db", chain+1))
	}
	if p.Sum != nil {
		columns, headings = append(columns, p.Sum), append(headings, map[bool]string{true: "sum_db", false: "unaligned_sum_db"}[p.Aligned])
	}
	records := [][]string{append(headings, "simulated")}
	for i := range p.Angles {
		var record []string
		for _, column := range columns {
			record = append(record, strconv.FormatFloat(column[i], 'f', -1, 64))
		}
		records = append(records, append(record, strconv.FormatBool(p.Simulated)))
	}
	return csv.NewWriter(w).WriteAll(records)
}

func (p *Pattern) figure() chart.Figure {
	const depth, mostNames = 50, 8
	figure := chart.Figure{
		Title: fmt.Sprintf("%s: power over the %s steering angle", p.Rig, p.Side), Simulated: p.Simulated,
		X:    chart.Axis{Label: "Steering angle", Unit: "°", Min: p.Angles[0], Max: p.Angles[len(p.Angles)-1]},
		Note: fmt.Sprintf("Noise is at %.0f dB. Steered by nominal tables.", p.Noise),
	}
	if p.Calibration != "" {
		figure.Note = fmt.Sprintf("Noise is at %.0f dB. Calibration: %s", p.Noise, p.Calibration)
	}
	for chain, curve := range p.Chains {
		name := fmt.Sprintf("chain %d", chain+1)
		if len(p.Chains) > mostNames {
			name = "each chain"
		}
		figure.Series = append(figure.Series, chart.Series{Name: name, X: p.Angles, Y: curve})
	}
	if p.Sum != nil {
		figure.Series = append(figure.Series, chart.Series{Name: map[bool]string{true: "sum", false: "sum, chains not aligned"}[p.Aligned], X: p.Angles, Y: p.Sum})
	}
	top := 5 * math.Ceil(slices.Max(slices.Concat(append(slices.Clone(p.Chains), p.Sum)...))/5+0.2)
	figure.Y = chart.Axis{Label: "Gain between the radios", Unit: "dB", Min: top - depth, Max: top}
	if p.Source != nil {
		figure.Series = append(figure.Series, chart.Series{Name: fmt.Sprintf("true angle, %.4g°", *p.Source), Kind: chart.Guide,
			X: []float64{*p.Source, *p.Source}, Y: []float64{top - depth, top}})
	}
	return figure
}
