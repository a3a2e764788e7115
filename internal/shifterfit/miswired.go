package shifterfit

import (
	"math"
	"math/cmplx"
	"slices"

	"hbtest/driver"
	"hbtest/internal/cmat"
)

// findReversed mirrors the tables of the elements whose phase runs the other way.
// One that shows no sign, being dead or in a fade, goes with the majority.
func (a *analysis) findReversed() {
	if unlikeness(centred(a.bases[0]), centred(conjugate(a.bases[0]))) < 0.2 || a.codes <= 2 {
		return
	}
	screened := screenAll(a.layout, a.views, a.bases, true).best()
	votes, majority := make([]int, a.elements), 0
	for element := range votes {
		gains, noise := screened.signature(element)
		forward, backward := cmat.Power(gains), 0.0
		for _, s := range screened {
			backward += cmat.Power(s.mirrored.Row(element))
		}
		if backward > max(4*forward, significant*noise) {
			votes[element] = 1
		} else if forward > max(4*backward, significant*noise) {
			votes[element] = -1
		}
		majority += votes[element]
	}
	for element, vote := range votes {
		if vote > 0 || vote == 0 && majority > 0 {
			a.bases[element] = conjugate(a.bases[element])
			a.find(element, Finding{Kind: Reversed, Described: true})
		}
	}
}

func (a *analysis) miswired(element int) bool {
	return slices.ContainsFunc(a.findings, func(f Finding) bool { return f.Path == a.path(element) && f.Kind == Swapped })
}

// findStrays looks for the codes of each weak element in what a linear fit leaves
// over: in another chain after a swap, and without their top bit if that is stuck.
// It changes the survey to allow for what it finds.
func (a *analysis) findStrays() {
	a.findSilent(a.bases)
	heardIn := slices.Repeat([]int{-1}, a.elements)
	for element, silent := range a.silent {
		if gains, _ := a.screened.best().signature(element); !silent && cmat.Power(gains) > a.typical/2 {
			continue
		}
		own, most := a.chain(element), 0.0
		for chain := range a.Chains {
			if share := a.explains(element, a.bases[element], chain); chain != own && share > most {
				heardIn[element], most = chain, share
			}
		}
		if a.codes < 4 {
			continue
		}
		if halved := withoutBit(a.bases[element], codeBits(a.codes)-1); a.explains(element, halved, own) > most {
			a.bases[element], heardIn[element] = halved, -1
		}
	}
	for element, chain := range heardIn {
		if chain < 0 || a.miswired(element) {
			continue
		}
		other := -1
		for candidate := chain * a.reach; candidate < (chain+1)*a.reach; candidate++ {
			if heardIn[candidate] == a.chain(element) && !a.miswired(candidate) && (other < 0 || a.antenna(candidate) == a.antenna(element)) {
				other = candidate
			}
		}
		if other < 0 {
			a.find(element, Finding{Kind: Swapped, Other: -1})
			continue
		}
		a.swap(element, other, false)
	}
}

func withoutBit(table driver.Table, bit int) driver.Table {
	stuck := make(driver.Table, len(table))
	for code := range stuck {
		stuck[code] = table[code&^(1<<bit)]
	}
	return stuck
}

// explains returns the share of a chain's rest that follows an element's codes
// through a table, or 0 if that could be chance.
func (a *analysis) explains(element int, table driver.Table, chain int) float64 {
	var explained, whole, power, chance float64
	best := a.screened.best()
	for _, s := range best {
		series := make([]complex128, len(s.Readings))
		for i, reading := range s.Readings {
			series[i] = response(table, reading.Setting[a.path(element)])
		}
		series = centred(series)
		size := max(cmat.Power(series), tiny)
		part := cmat.Power(cmat.MulVec(s.rests[chain], cmat.Adjoint, series)) / size
		explained, whole, power = explained+part, whole+s.rests[chain].Power(), power+part/size
		chance = 1 / float64(len(series))
	}
	if share := explained / max(whole, tiny); share > max(0.1, (2+8/float64(len(best)))*chance) && power > faint*faint*a.typical {
		return share
	}
	return 0
}

// swap records two swapped elements, and exchanges their codes in a copy of the views.
func (a *analysis) swap(one, other int, eitherChain bool) {
	a.noteSwap(one, other, Finding{EitherChain: eitherChain})
	p, q := a.path(one), a.path(other)
	a.views = slices.Clone(a.views)
	for v, view := range a.views {
		mended := *view
		mended.Readings = slices.Clone(view.Readings)
		for i, reading := range view.Readings {
			setting := slices.Clone(reading.Setting)
			setting[p], setting[q] = setting[q], setting[p]
			mended.Readings[i].Setting = setting
		}
		a.views[v] = &mended
	}
}

func (a *analysis) noteSwap(one, other int, finding Finding) {
	finding.Kind = Swapped
	for _, pair := range [2][2]int{{one, other}, {other, one}} {
		finding.Other = a.path(pair[1])
		a.find(pair[0], finding)
	}
}

// findStuckBits finds bits that should turn the phase by 20° or more, and do not.
func (a *analysis) findStuckBits() {
	step := func(table driver.Table, bit int) float64 {
		var sum complex128
		for code, x := range table {
			if code>>bit&1 == 1 {
				sum += x * cmplx.Conj(table[code&^(1<<bit)])
			}
		}
		return math.Abs(cmplx.Phase(sum))
	}
	if a.tooWeak {
		return
	}
	faded := a.faded()
	for element, nominal := range a.nominal {
		for bit := range codeBits(a.codes) {
			due := step(nominal, bit)
			if !a.silent[element] && due > 20*math.Pi/180 && step(a.model.of(a.model.tables, element), bit) < due/6 && !slices.Contains(faded, a.antenna(element)) {
				a.find(element, Finding{Kind: StuckBit, Bit: bit, Described: true})
			}
		}
	}
}
