package paper

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"hbtest/internal/sweep"
)

// The least differences that count.
const (
	nmseTolerance = 0.5 // dB
	// seTolerance is a share of the spectral efficiency with perfect knowledge.
	seTolerance = 0.03
	// evenSpread is the most that slots of "the same" energy differ by, in dB.
	evenSpread = 1
)

var criteria = fmt.Sprintf("Two NMSEs are “the same” within %g dB, and one is “better” beyond that. For spectral efficiencies the line is %g%% "+
	"of the value with perfect knowledge. Slots have “the same energy” within %d dB. A claim holds only if it does at every point of its range. "+
	"NMSE claims use the exact prediction, and spectral efficiency claims the mean over trials, so one that is near its line can change with the seed. "+
	"Unless a claim is about digital beams, it is judged on the hybrid curves.", nmseTolerance, 100*seTolerance, evenSpread)

// finding is whether something is so, with the numbers that say it.
type finding struct {
	holds    bool
	evidence string
}

func found(holds bool, format string, args ...any) finding {
	return finding{holds, fmt.Sprintf(format, args...)}
}

// both holds if each of its parts does.
func both(parts ...finding) finding {
	all := finding{holds: true}
	var evidence []string
	for _, part := range parts {
		all.holds, evidence = all.holds && part.holds, append(evidence, part.evidence)
	}
	all.evidence = strings.Join(evidence, "; ")
	return all
}

// metric is a figure of merit.
type metric struct {
	name, unit string
	// sign is 1 if more is better, and −1 if less is.
	sign             float64
	value, tolerance func(sweep.Row) float64
}

var (
	nmse = metric{"NMSE", "dB", -1, func(r sweep.Row) float64 { return known(r.PredictedNMSE) }, func(sweep.Row) float64 { return nmseTolerance }}
	se   = metric{"SE", "bit/s/Hz", 1, func(r sweep.Row) float64 { return known(r.SE) }, func(r sweep.Row) float64 { return seTolerance * known(r.PerfectSE) }}
)

// known turns a missing figure into NaN, with which no claim holds.
func known(v *float64) float64 {
	if v == nil {
		return math.NaN()
	}
	return *v
}

// span is a part of an axis, ends included.
type span struct {
	from, to float64
	// format writes a place on the axis.
	format string
}

func (s span) has(x float64) bool { return x >= s.from && x <= s.to }

// at returns a curve's row at x, which must be one of its points.
func at(c sweep.Curve, x float64) sweep.Row { return c.Rows[slices.Index(c.X, x)] }

// compare tests a's lead over b at each point of a span, and reports the point
// with the least slack. A lead is positive if a is better.
func (m metric) compare(a, b sweep.Curve, over span, slack func(lead, tolerance float64) float64) finding {
	worst, points := finding{evidence: "no points"}, 0
	least := math.Inf(1)
	for i, x := range a.X {
		if !over.has(x) {
			continue
		}
		points++
		first, second, tolerance := m.value(a.Rows[i]), m.value(at(b, x)), m.tolerance(a.Rows[i])
		if s := slack(m.sign*(first-second), tolerance); s < least || math.IsNaN(s) {
			least, worst = s, found(s >= 0, "%s %.2f against %.2f %s at "+over.format, m.name, first, second, m.unit, x)
		}
	}
	if points > 1 {
		worst.evidence += fmt.Sprintf(", the worst of %d points", points)
	}
	return worst
}

func (m metric) same(a, b sweep.Curve, over span) finding {
	return m.compare(a, b, over, func(lead, tolerance float64) float64 { return tolerance - math.Abs(lead) })
}

func (m metric) better(a, b sweep.Curve, over span) finding {
	return m.compare(a, b, over, func(lead, tolerance float64) float64 { return lead - tolerance })
}

// gain returns how much better a curve is at one x than at another.
func (m metric) gain(c sweep.Curve, from, to float64) float64 {
	return m.sign * (m.value(at(c, to)) - m.value(at(c, from)))
}

// improves holds if the curve ends better than it began, and is nowhere worse
// than its best so far by more than the tolerance.
func (m metric) improves(c sweep.Curve, format string) finding {
	best, last := 0, len(c.X)-1
	describe := func(holds bool, i, j int) finding {
		return found(holds, "%s: %s %.2f at "+format+" and %.2f %s at "+format, c.Name, m.name, m.value(c.Rows[i]), c.X[i], m.value(c.Rows[j]), m.unit, c.X[j])
	}
	for i, x := range c.X {
		if gain := m.gain(c, c.X[best], x); gain > 0 {
			best = i
		} else if !(gain >= -m.tolerance(c.Rows[i])) {
			return describe(false, best, i)
		}
	}
	return describe(m.gain(c, c.X[0], c.X[last]) > m.tolerance(c.Rows[last]), 0, last)
}

// levelsOff holds if no point beyond x is better than x by more than the tolerance.
func (m metric) levelsOff(c sweep.Curve, x float64) finding {
	most := math.Inf(-1)
	for _, beyond := range c.X[slices.Index(c.X, x)+1:] {
		most = max(most, m.gain(c, x, beyond))
	}
	return found(most <= m.tolerance(at(c, x)), "%s: the best %s beyond Q = %g gains %.2f %s", c.Name, m.name, x, most, m.unit)
}

// fewerSlots holds if a uses fewer slots than b at each point of a span.
func fewerSlots(a, b sweep.Curve, over span) finding {
	slots := metric{"slots:", "", -1, func(r sweep.Row) float64 { return float64(r.Slots) }, func(sweep.Row) float64 { return 1 }}
	f := slots.better(a, b, over)
	f.evidence = strings.NewReplacer(".00  ", " ", ".00", "").Replace(f.evidence)
	return f
}

func even(spread float64, where string) finding {
	return found(spread <= evenSpread, "the strongest slot has %.2f dB more than the weakest at %s", spread, where)
}
