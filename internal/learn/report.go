package learn

import (
	"context"
	"fmt"
	"math"
	"path/filepath"
	"slices"

	"gonum.org/v1/gonum/mat"

	"hbtest/internal/atomicfile"
	"hbtest/internal/chart"
	"hbtest/internal/cmat"
	"hbtest/internal/priorfile"
	"hbtest/internal/units"
	"hbtest/internal/version"
	"hbtest/training"
)

// Files of a prior folder, beside those of [priorfile].
const (
	ChannelsName = "channels.npy"
	SpectraName  = "spectra"
)

// Origin says where snapshots came from.
type Origin struct {
	// Rig is set if a rig was sounded, and Channel if a file was read.
	Rig     string `json:"rig,omitempty"`
	Channel string `json:"channel,omitempty"`
	// Simulated is null for a file, which does not say.
	Simulated   *bool     `json:"simulated"`
	Frequencies []float64 `json:"frequencies_hz,omitempty"`
	Snapshots   int       `json:"snapshots"`
	Dropped     int       `json:"dropped"`
	// Scale is the gain, in dB, that brought a file to unit mean gain.
	Scale float64 `json:"scale_db"`
	// SNR is that of each entry, in dB; null if no noise was taken out.
	SNR *float64 `json:"snr_db"`
}

// Training is the training that is simulated on held-out snapshots.
type Training struct {
	Method   training.Method `json:"method"`
	Energy   float64         `json:"energy"`
	Slots    int             `json:"slots,omitempty"`
	Settings int             `json:"settings,omitempty"`
	TxChains int             `json:"tx_chains"`
	RxChains int             `json:"rx_chains"`
}

// Report is a prior folder's prior.json.
type Report struct {
	priorfile.Manifest
	Version string `json:"version"`
	Origin
	RxAntennas int `json:"rx_antennas"`
	TxAntennas int `json:"tx_antennas"`
	Choice
	// MeanShare is the mean's share of the channel's power.
	MeanShare     float64     `json:"mean_share"`
	Blocks        int         `json:"blocks"`
	Candidates    []Candidate `json:"candidates"`
	Training      Training    `json:"held_out_training"`
	HeldOutNMSE   *float64    `json:"held_out_nmse_db"`
	TxEigenvalues []float64   `json:"tx_eigenvalues"`
	RxEigenvalues []float64   `json:"rx_eigenvalues"`
	Warnings      []string    `json:"warnings"`

	prior *training.Prior
}

// Report describes the result, and scores it by [Result.HeldOut]. With compare
// set, it scores the other candidates too. A training that cannot be designed
// only draws a warning, since the prior is sound without the figure.
func (r *Result) Report(ctx context.Context, origin Origin, method training.Method, problem training.Problem, compare bool) (*Report, error) {
	report := &Report{
		Manifest: priorfile.Manifest{Format: priorfile.Format, Parts: []string{"tx", "rx"}}, Version: version.String(),
		Origin: origin, Choice: r.Choice, Blocks: r.Blocks, prior: r.Prior,
		Candidates: append([]Candidate{}, r.Candidates...), Warnings: append([]string{}, r.Warnings...),
		Training:      Training{method, problem.Energy, problem.Slots, problem.Settings, problem.Tx.Chains, problem.Rx.Chains},
		TxEigenvalues: eigenvalues(r.Prior.Tx()), RxEigenvalues: eigenvalues(r.Prior.Rx()),
	}
	report.RxAntennas, report.TxAntennas = r.Prior.Dims()
	if !r.Choice.isKronecker() {
		report.Parts = append(report.Parts, "full")
	}
	if r.Choice.Mean {
		report.Parts = append(report.Parts, "mean")
		report.MeanShare = cmat.From(r.Prior.Mean()).Power() / float64(r.all.pairs())
	}
	for i, candidate := range report.Candidates {
		if !compare && candidate.Choice != r.Choice {
			continue
		}
		nmse, err := r.HeldOut(ctx, candidate.Choice, method, problem)
		if ctx.Err() != nil {
			return nil, ctx.Err()
		} else if err != nil {
			report.Warnings = append(report.Warnings, "there is no held-out NMSE: "+err.Error())
			break
		}
		if nmse > 0 {
			report.Candidates[i].HeldOutNMSE = new(units.DB(nmse))
		}
		if candidate.Choice == r.Choice {
			if report.HeldOutNMSE = report.Candidates[i].HeldOutNMSE; report.HeldOutNMSE == nil {
				report.Warnings = append(report.Warnings, "there is no held-out NMSE: the snapshots' own noise hides it; take them at a higher SNR, or check --snr")
			}
		}
	}
	return report, nil
}

// eigenvalues returns those of a covariance, scaled to a mean of 1.
func eigenvalues(s *mat.CDense) []float64 {
	values := decompose(cmat.From(s)).values
	mean := cmat.From(s).Trace() / float64(len(values))
	for i, value := range values {
		values[i] = max(value/mean, 0)
	}
	return values
}

// Save writes the report, the prior and the plot of its spectra into an existing
// folder. The report comes first, so that a folder that lacks a part is refused.
func (r *Report) Save(dir string) error {
	if err := atomicfile.WriteJSON(filepath.Join(dir, priorfile.ReportName), r); err != nil {
		return err
	}
	if err := priorfile.Write(dir, r.prior); err != nil {
		return err
	}
	stem := filepath.Join(dir, SpectraName)
	return r.spectra().Save(stem+".svg", stem+".png")
}

func (r *Report) spectra() chart.Figure {
	figure := chart.Figure{
		Title:     fmt.Sprintf("Eigenvalues of the prior: %s, from %d snapshots", r.Model, r.Snapshots),
		Note:      "Each spectrum has a mean of 0 dB. Values under −50 dB are left out.",
		Simulated: r.Simulated != nil && *r.Simulated,
		X:         chart.Axis{Label: "Eigenvalue, strongest first", Log: true},
		Y:         chart.Axis{Label: "Power", Unit: "dB"},
		Series:    []chart.Series{spectrumSeries("St", chart.LinePoints, r.TxEigenvalues), spectrumSeries("Sr", chart.LinePoints, r.RxEigenvalues)},
	}
	if full := r.prior.Covariance(); full != nil {
		var products []float64
		for _, tx := range r.TxEigenvalues {
			for _, rx := range r.RxEigenvalues {
				products = append(products, tx*rx)
			}
		}
		slices.Sort(products)
		slices.Reverse(products)
		figure.Series = append(figure.Series, spectrumSeries("all pairs, from St and Sr", chart.Line, products),
			spectrumSeries("all pairs, "+string(r.Model), chart.Line, eigenvalues(full)))
	}
	return figure
}

func spectrumSeries(name string, kind chart.Kind, values []float64) chart.Series {
	series := chart.Series{Name: name, Kind: kind}
	for i, value := range values {
		if value < 1e-5 {
			value = math.NaN()
		}
		series.X, series.Y = append(series.X, float64(i+1)), append(series.Y, units.DB(value))
	}
	return series
}
