package sweep

import (
	"encoding/csv"
	"io"
	"slices"
	"strconv"
	"strings"

	"hbtest/internal/units"
)

// column is one column of sweep.csv.
type column struct {
	name string
	cell func(Row) string
}

func (g *Grid) columns() []column {
	var columns []column
	for i, a := range g.axes {
		at := func(r Row) int { return g.runs[r.Run].at[i] }
		switch {
		case a.isEnergy():
			columns = append(columns,
				column{a.name, func(r Row) string { return number(r.Energy) }},
				column{"energy_db", func(r Row) string { return number(units.DB(r.Energy)) }})
		case a.numbers == nil:
			columns = append(columns, column{a.name, func(r Row) string { return a.values[at(r)] }})
		default:
			columns = append(columns, column{a.name, func(r Row) string { return number(a.numbers[at(r)]) }})
			if a.unit != "" {
				columns = append(columns, column{a.name + "_unit", func(Row) string { return a.unit }})
			}
		}
	}
	// A varied cap has the plain name, and then the count that was used gives way.
	used := func(name string) string {
		if slices.ContainsFunc(g.axes, func(a axis) bool { return a.name == name }) {
			return name + "_used"
		}
		return name
	}
	return append(columns,
		column{"method", func(r Row) string { return string(r.Method) }},
		column{"estimator", func(r Row) string { return string(r.Estimator) }},
		column{used("slots"), func(r Row) string { return strconv.Itoa(r.Slots) }},
		column{used("settings"), func(r Row) string { return strconv.Itoa(r.Settings) }},
		column{"predicted_nmse_db", func(r Row) string { return cell(r.PredictedNMSE) }},
		column{"nmse_db", func(r Row) string { return cell(r.NMSE) }},
		column{"nmse_low_db", func(r Row) string { return bound(r.NMSE, r.NMSEMargin, -1) }},
		column{"nmse_high_db", func(r Row) string { return bound(r.NMSE, r.NMSEMargin, 1) }},
		column{"se", func(r Row) string { return cell(r.SE) }},
		column{"se_low", func(r Row) string { return bound(r.SE, r.SEMargin, -1) }},
		column{"se_high", func(r Row) string { return bound(r.SE, r.SEMargin, 1) }},
		column{"se_perfect", func(r Row) string { return cell(r.PerfectSE) }},
		column{"eta", func(r Row) string { return cell(&r.Eta) }},
		column{"trials", func(r Row) string { return strconv.Itoa(r.Trials) }},
		column{"train_seconds", func(r Row) string { return cell(r.TrainSeconds) }},
		column{"truth", func(r Row) string { return r.Truth }},
		column{"simulated", func(r Row) string { return strconv.FormatBool(r.Simulated) }},
		column{"calibration", func(r Row) string { return r.Calibration }},
		column{"warnings", func(r Row) string { return strings.Join(r.Warnings, " | ") }},
	)
}

func cell(v *float64) string {
	if v == nil {
		return ""
	}
	return strconv.FormatFloat(*v, 'g', 8, 64)
}

func bound(value, margin *float64, sign float64) string {
	if value == nil || margin == nil {
		return ""
	}
	return cell(new(*value + sign**margin))
}

// inert keeps a spreadsheet from running text as a formula.
func inert(text string) string {
	if _, err := strconv.ParseFloat(text, 64); err != nil && text != "" && strings.ContainsAny(text[:1], "=+-@\t\r") {
		return "'" + text
	}
	return text
}

// WriteCSV writes the rows as sweep.csv.
func (g *Grid) WriteCSV(w io.Writer, rows []Row) error {
	columns := g.columns()
	records := make([][]string, len(rows)+1)
	for _, c := range columns {
		records[0] = append(records[0], inert(c.name))
		for i, row := range rows {
			records[i+1] = append(records[i+1], inert(c.cell(row)))
		}
	}
	return csv.NewWriter(w).WriteAll(records)
}
