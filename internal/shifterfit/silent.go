package shifterfit

import (
	"cmp"
	"math"
	"slices"

	"hbtest/driver"
	"hbtest/internal/cmat"
)

// Kind is a kind of fault.
type Kind string

// The kinds.
const (
	Dead  Kind = "dead"
	Stuck Kind = "stuck"
	// DeadOrStuck does not follow its codes; what it passes cannot be told from leakage.
	DeadOrStuck Kind = "dead or stuck"
	Swapped     Kind = "swapped"
	Reversed    Kind = "reversed"
	StuckBit    Kind = "stuck bit"
)

// Finding is the fault of one element.
type Finding struct {
	Kind Kind
	// Path is the element's place in a setting. Other is the place of the one that it
	// is swapped with, or -1 if that was not found.
	Path, Other int
	// Bit is the stuck one, from 0 for the lowest.
	Bit int
	// EitherChain marks a swap that may be in the other of two chains, and Suspected
	// one that phase errors of just the right size would mimic.
	EitherChain, Suspected bool
	// Described says that the tables allow for the fault.
	Described bool
}

func (a *analysis) find(element int, finding Finding) {
	finding.Path = a.path(element)
	a.findings = append(a.findings, finding)
}

// Ratios of powers.
const (
	// significant is a signature over its noise that chance does not reach.
	significant = 12
	// weak is the most, of the typical power, that a silent element shows through
	// noise, and faint the least that a sound one has of its peers'.
	weak, faint = 0.15, 0.01
)

// manyElements is where an end's own size starts to bury single elements in the noise.
const manyElements = 64

// findSilent finds the elements that do not follow their codes through the shapes.
func (a *analysis) findSilent(shapes []driver.Table) {
	a.screened = screenAll(a.layout, a.views, shapes, false)
	best := a.screened.best()
	powers, heard := make([]float64, a.elements), make([]bool, a.elements)
	signatures := make([]struct{ noise, looks float64 }, a.elements)
	var audible []float64
	for element := range powers {
		gains, noise := best.signature(element)
		powers[element] = cmat.Power(gains)
		signatures[element].noise, signatures[element].looks = noise, float64(len(gains))
		if heard[element] = powers[element] > significant*noise; heard[element] {
			audible = append(audible, powers[element])
		}
	}
	a.typical, a.silent, a.undecided = median(audible), make([]bool, a.elements), nil
	if a.tooWeak = a.drowned(best); a.tooWeak {
		return
	}
	for element, power := range powers {
		// Over the air an antenna may be in a fade, but then for all of its chains.
		var reference float64
		for _, peer := range a.peers(element) {
			reference = max(reference, powers[peer])
		}
		if best[0].Field != nil {
			reference = a.typical
		}
		a.silent[element] = power < faint*reference || !heard[element] && (power < weak*a.typical || audible == nil)
		// Among many antennas, seen from few, one is likely to fade into the noise.
		const tolerable = 0.01
		s := signatures[element]
		fades := float64(a.elements) * math.Pow(significant*s.noise/a.typical, s.looks)
		if best[0].Field == nil && audible != nil && reference <= significant*s.noise && fades > tolerable && a.elements > manyElements && a.silent[element] {
			a.silent[element], a.undecided = false, append(a.undecided, a.antenna(element))
		}
	}
}

// drowned reports whether noise alone could make a sound element seem silent. If
// none is heard, all that the chains read is taken to have passed the elements.
func (a *analysis) drowned(views screenings) bool {
	var noise, whole float64
	for _, s := range views {
		noise += median(s.thermal) * float64(s.Ports)
		for _, reading := range s.Readings {
			whole += cmat.Power(reading.Values) / float64(len(s.Readings)*a.Chains*a.AntennasPerChain())
		}
	}
	return weak*cmp.Or(a.typical, whole) < significant*noise
}

// median returns the upper one, or 0 of no values.
func median(values []float64) float64 {
	if len(values) == 0 {
		return 0
	}
	return slices.Sorted(slices.Values(values))[len(values)/2]
}

// livePeer returns an element on the same antenna that follows its codes, or -1.
func (a *analysis) livePeer(element int) int {
	for _, peer := range a.peers(element) {
		if !a.silent[peer] {
			return peer
		}
	}
	return -1
}

// varying returns, for each port, a value per view less its mean over the views.
func (all screenings) varying(at func(*screening) []complex128) (values []complex128) {
	for port := range all[0].Ports {
		series := make([]complex128, len(all))
		for v, s := range all {
			series[v] = at(s)[port]
		}
		values = append(values, centred(series)...)
	}
	return values
}

func (all screenings) varyingGains(element int) []complex128 {
	return all.varying(func(s *screening) []complex128 { return s.gains.Row(element) })
}

// airVaries reports whether the other end changed the field from view to view.
func (a *analysis) airVaries() bool {
	air := a.screened.air()
	if len(air) < 2 {
		return false
	}
	var varying, whole, noise float64
	for element := range a.elements {
		gains, added := air.signature(element)
		varying, whole, noise = varying+cmat.Power(air.varyingGains(element)), whole+cmat.Power(gains), noise+added
	}
	return varying > 0.02*whole && varying > 100*noise
}

// judgeSilent tells dead elements from stuck ones, by each chain's constants. What a
// stuck element passes changes with the other end's setting, and leakage does not.
func (a *analysis) judgeSilent() {
	varies := a.airVaries()
	for chain := range a.Chains {
		var silent []int
		for element := chain * a.reach; element < (chain+1)*a.reach; element++ {
			if a.silent[element] && !a.miswired(element) {
				silent = append(silent, element)
			}
		}
		if silent == nil || varies && a.judgeByPeers(chain, silent) {
			continue
		}
		passes, sure := a.passes(chain, varies)
		kind := DeadOrStuck
		if !passes {
			kind = Dead
		} else if sure && len(silent) == 1 {
			kind = Stuck
		}
		for _, element := range silent {
			a.find(element, Finding{Kind: kind, Described: kind == Dead})
		}
	}
}

// judgeByPeers measures what the silent elements of a chain pass, if other chains
// show the field at their antennas.
func (a *analysis) judgeByPeers(chain int, silent []int) bool {
	air := a.screened.air()
	constants := air.varying(func(s *screening) []complex128 { return s.constants.Row(chain) })
	if 2*len(silent) > len(constants)-air[0].Ports {
		return false
	}
	fields := cmat.New(len(constants), len(silent))
	for i, element := range silent {
		peer := a.livePeer(element)
		if peer < 0 {
			return false
		}
		fields.SetCol(i, air.varyingGains(peer))
	}
	for i, passed := range cmat.LeastSquares(fields, cmat.Wrap(len(constants), 1, constants)).Col(0) {
		kind := Dead
		if cmat.Abs2(passed) > 3*faint {
			kind = Stuck
		}
		a.find(silent[i], Finding{Kind: kind, Described: true})
	}
	return true
}

// passes reports whether a chain has a constant that may come from a stuck element,
// and whether leakage is ruled out as its cause.
func (a *analysis) passes(chain int, varies bool) (passes, sure bool) {
	if air := a.screened.air(); varies {
		var noise float64
		for _, s := range air {
			noise += s.constantNoise[chain] * float64(s.Ports)
		}
		return cmat.Power(air.varying(func(s *screening) []complex128 { return s.constants.Row(chain) })) > significant*noise, true
	}
	has := func(chain int) bool {
		var power, noise float64
		for _, s := range a.screened.best() {
			power, noise = power+cmat.Power(s.constants.Row(chain)), noise+s.constantNoise[chain]*float64(s.Ports)
		}
		return power > max(significant*noise, faint*faint*a.typical)
	}
	// Leakage would not spare every other chain.
	sure = a.Chains > 1
	for other := range a.Chains {
		sure = sure && (other == chain || !has(other))
	}
	return has(chain), sure
}

// allowForSilent gives dead elements no response and stuck ones a constant. Leakage
// is then all that is left of the constants, and the same in every view over the air.
func (a *analysis) allowForSilent(m *model) {
	m.oneLeakage = true
	for element, silent := range a.silent {
		if !silent {
			continue
		}
		m.frozen[element], m.bases[element] = true, make(driver.Table, a.codes)
		for _, finding := range a.findings {
			if finding.Path == a.path(element) && finding.Kind != Dead {
				m.bases[element] = slices.Repeat(driver.Table{1}, a.codes)
				m.oneLeakage = m.oneLeakage && finding.Described
			}
		}
	}
}

// faded lists the antennas whose gains the air shows to less than about a degree.
func (a *analysis) faded() (antennas []int) {
	const ample = 3000
	best := a.screened.best()
	for element := range a.elements {
		gains, noise := best.signature(element)
		power := cmat.Power(gains)
		if best[0].Field == nil && !a.silent[element] && power < weak*a.typical && power < ample*noise/float64(len(gains)) {
			antennas = append(antennas, a.antenna(element))
		}
	}
	slices.Sort(antennas)
	return slices.Compact(antennas)
}
