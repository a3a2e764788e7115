package sweep

import (
	"gonum.org/v1/gonum/stat/distuv"

	"hbtest/internal/experiment"
	"hbtest/training"
)

// Row is the outcome of one run. A figure that does not exist is nil.
type Row struct {
	// Run is its place in the grid, from 0, and Point holds each varied key's
	// value, as written.
	Run       int                    `json:"run"`
	Point     map[string]string      `json:"point"`
	Method    training.Method        `json:"method"`
	Estimator training.EstimatorKind `json:"estimator"`
	Simulated bool                   `json:"simulated"`
	// Energy is linear. Slots and Settings are those that the plan uses.
	Energy   float64 `json:"energy"`
	Slots    int     `json:"slots"`
	Settings int     `json:"settings"`
	Trials   int     `json:"trials"`

	PredictedNMSE *float64 `json:"predicted_nmse_db"`
	NMSE          *float64 `json:"nmse_db"`
	// NMSEMargin and SEMargin are half the width of a 95% confidence interval.
	NMSEMargin *float64 `json:"nmse_margin_db"`
	SE         *float64 `json:"se"`
	SEMargin   *float64 `json:"se_margin"`
	PerfectSE  *float64 `json:"se_perfect"`
	Eta        float64  `json:"eta"`
	// Truth says what NMSE and SE are measured against, if anything.
	Truth string `json:"truth"`
	// TrainSeconds is the mean time of a trial's captures, if the rig has devices.
	TrainSeconds *float64 `json:"train_seconds"`
	Calibration  string   `json:"calibration,omitempty"`
	Warnings     []string `json:"warnings"`
}

func (g *Grid) newRow(index int, r *experiment.Result) Row {
	row := Row{
		Run: index, Point: map[string]string{}, Method: g.runs[index].method, Estimator: r.Estimator, Simulated: r.Simulated,
		Energy: r.Energy, Slots: r.Slots, Settings: r.Settings, Trials: r.Trials,
		PredictedNMSE: r.PredictedNMSE, NMSE: r.NMSE, NMSEMargin: margin(r.NMSEError, r.Trials),
		SE: r.SE, SEMargin: margin(r.SEError, r.Trials), PerfectSE: r.PerfectSE, Eta: r.Eta, Truth: r.Truth, Warnings: r.Warnings,
	}
	if r.Calibration != nil {
		row.Calibration = r.Calibration.Source
	}
	for i, a := range g.axes {
		row.Point[a.name] = a.values[g.runs[index].at[i]]
	}
	if !g.Simulated() {
		row.TrainSeconds = r.Seconds.Train
	}
	return row
}

// margin widens a standard error to 95%, by Student's t.
func margin(stdError *float64, trials int) *float64 {
	if stdError == nil || trials < 2 {
		return nil
	}
	return new(*stdError * distuv.StudentsT{Sigma: 1, Nu: float64(trials - 1)}.Quantile(0.975))
}
