package paper

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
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

var criteria = fmt.Sprintf("Two NMSEs are “the same” if they stay within %g dB over a claim's range. One is “better” if it leads at every point, and somewhere by more than that. "+
	"For spectral efficiencies the line is %g%% of the value with perfect knowledge. Slots have “the same energy” within %d dB. "+
	"NMSE claims use the exact prediction, and spectral efficiency claims the mean over trials, so one that is near its line can change with the seed. "+
	"Curves are the hybrid ones unless the claim says otherwise; the slots' energies and Fig. 15 come from the digital design.", nmseTolerance, 100*seTolerance, evenSpread)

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
	// unit starts with a space, if there is one.
	name, unit string
	decimals   int
	// sign is 1 if more is better, and −1 if less is.
	sign             float64
	value, tolerance func(sweep.Row) float64
}

var (
	nmse  = metric{"NMSE", " dB", 2, -1, func(r sweep.Row) float64 { return known(r.PredictedNMSE) }, func(sweep.Row) float64 { return nmseTolerance }}
	se    = metric{"SE", " bit/s/Hz", 2, 1, func(r sweep.Row) float64 { return known(r.SE) }, func(r sweep.Row) float64 { return seTolerance * known(r.PerfectSE) }}
	slots = metric{"slots", "", 0, -1, func(r sweep.Row) float64 { return float64(r.Slots) }, func(sweep.Row) float64 { return 0.5 }}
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

// lead is how far one curve is ahead of another at a point, in tolerances.
type lead struct {
	size     float64
	evidence string
}

// leads returns a's least and greatest lead over b in a span, which must hold a
// point. If a figure is missing, both are NaN.
func (m metric) leads(a, b sweep.Curve, over span) (least, most lead) {
	var all []lead
	for i, x := range a.X {
		if over.has(x) {
			first, second := m.value(a.Rows[i]), m.value(at(b, x))
			l := lead{m.sign * (first - second) / m.tolerance(a.Rows[i]), fmt.Sprintf("%s against %s%s at "+over.format, m.write(first), m.write(second), m.unit, x)}
			if all = append(all, l); math.IsNaN(l.size) {
				return l, l
			}
		}
	}
	bySize := func(a, b lead) int { return cmp.Compare(a.size, b.size) }
	return slices.MinFunc(all, bySize), slices.MaxFunc(all, bySize)
}

func (m metric) write(v float64) string { return strconv.FormatFloat(v, 'f', m.decimals, 64) }

func (m metric) same(a, b sweep.Curve, over span) finding {
	least, most := m.leads(a, b, over)
	if -least.size > most.size {
		most = least
	}
	if over.from != over.to {
		most.evidence += ", where they differ most"
	}
	return found(math.Abs(most.size) <= 1, "%s %s", m.name, most.evidence)
}

func (m metric) better(a, b sweep.Curve, over span) finding {
	least, most := m.leads(a, b, over)
	if least != most {
		least.evidence = "from " + least.evidence + " to " + most.evidence
	}
	return found(least.size > 0 && most.size > 1, "%s %s", m.name, least.evidence)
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
		return found(holds, "%s: %s %.2f at "+format+" and %.2f%s at "+format, c.Name, m.name, m.value(c.Rows[i]), c.X[i], m.value(c.Rows[j]), m.unit, c.X[j])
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
	return found(most <= m.tolerance(at(c, x)), "%s: the best %s beyond Q = %g gains %.2f%s", c.Name, m.name, x, most, m.unit)
}

func even(spread float64, where string) finding {
	return found(spread <= evenSpread, "the strongest slot has %.2f dB more than the weakest at %s", spread, where)
}
