package cmd

import (
	"fmt"
	"io"
	"text/tabwriter"

	"hbtest/internal/experiment"
	"hbtest/internal/learn"
	"hbtest/internal/units"
)

// printLearned writes the summary of `learn`.
func printLearned(out io.Writer, r *learn.Report, folder string) {
	if r.Simulated != nil {
		row(out, "rig", "%s (%s)", r.Rig, origin(*r.Simulated))
	} else {
		row(out, "channel", "%s", scaled(experiment.Source{Source: r.Channel, Scale: r.Scale}))
	}
	details := fmt.Sprintf("%d of %d×%d (receive × transmit)", r.Snapshots, r.RxAntennas, r.TxAntennas)
	if len(r.Frequencies) > 1 {
		details += fmt.Sprintf(", at %d frequencies", len(r.Frequencies))
	}
	if r.Dropped > 0 {
		details += fmt.Sprintf(", %d more dropped", r.Dropped)
	}
	if r.SNR != nil {
		details += fmt.Sprintf(", with the noise taken out at an SNR of %.1f dB", *r.SNR)
	}
	row(out, "snapshots", "%s", details)
	row(out, "model", "%s: %s", r.Model, describeChoice(r.Choice))
	if r.Mean {
		row(out, "mean", "%.1f%% of the power", 100*r.MeanShare)
	}
	if t := r.Training; r.HeldOutNMSE != nil {
		budget := ""
		if t.Slots > 0 {
			budget = ", at most " + units.Count(t.Slots, "slot")
		}
		if t.Settings > 0 {
			budget += ", at most " + units.Count(t.Settings, "setting")
		}
		row(out, "held-out NMSE", "%.2f dB with SIMULATED training: %s, energy %.4g (%.1f dB), %d×%d chains%s",
			*r.HeldOutNMSE, t.Method, t.Energy, units.DB(t.Energy), t.RxChains, t.TxChains, budget)
	} else {
		row(out, "held-out NMSE", "unknown")
	}
	row(out, "folder", "%s (use it with --prior; the spectra are in %s.png)", folder, learn.SpectraName)
	if len(r.Candidates) > 1 {
		printCandidates(out, r)
	}
}

func printCandidates(out io.Writer, r *learn.Report) {
	fmt.Fprintf(out, "\nCross-validation in %d blocks; the highest score wins, unless a simpler model is as good:\n", r.Blocks)
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "  model\tscore\theld-out NMSE\t")
	for _, c := range r.Candidates {
		mark, nmse := " ", "-"
		if c.Choice == r.Choice {
			mark = "*"
		}
		if c.HeldOutNMSE != nil {
			nmse = decibels(c.HeldOutNMSE, nil)
		}
		fmt.Fprintf(table, "%s %s\t%.2f dB\t%s\t%s\n", mark, c.Model, c.Score, nmse, describeChoice(c.Choice))
	}
	_ = table.Flush() // Like every line of a summary, it is not checked.
}

func describeChoice(c learn.Choice) string {
	text := fmt.Sprintf("shrinkage %g, Toeplitz share %g", c.Shrinkage, c.Toeplitz)
	switch c.Model {
	case learn.Sample:
		text = "St and Sr as in the paper"
	case learn.Full:
		text = fmt.Sprintf("weight %g, exponent %g, %s", c.Weight, c.Exponent, text)
	case learn.LowRank:
		text = fmt.Sprintf("rank %d, weight %g, exponent %g, %s", c.Rank, c.Weight, c.Exponent, text)
	}
	if c.Mean {
		text += ", with a mean"
	}
	return text
}
